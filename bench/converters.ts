import { createReadStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Bench } from './bench.ts';
import type { DataFile } from './data.ts';
import { start, type Usage } from './process.ts';
import type { FileRouteName } from './programs/bench.config.ts';

const CONFIG = fileURLToPath(new URL('programs/bench.config.ts', import.meta.url));

/** `bqio inspect FILE --out`, with any further flags. */
export function inspect(bench: Bench, file: DataFile, ...flags: string[]): () => Promise<Usage> {
  return async () =>
    convert(bench, file, await bench.command(), (output) => ['inspect', file.path, ...flags, '--out', output]);
}

/** The same under a route of the benchmark's config. */
export function inspectAs(bench: Bench, file: DataFile, route: FileRouteName): () => Promise<Usage> {
  return inspect(bench, file, '--config', CONFIG, '--as', route);
}

/** A program in bench/programs that takes an input, an output and any further arguments. */
export function peer(bench: Bench, file: DataFile, name: string, ...more: string[]): () => Promise<Usage> {
  return async () =>
    convert(bench, file, await bench.compile(`bench/programs/${name}.ts`), (output) => [file.path, output, ...more]);
}

async function convert(
  bench: Bench,
  file: DataFile,
  program: string,
  args: (output: string) => string[],
): Promise<Usage> {
  const output = join(bench.folder, 'output.ndjson');
  const { child, usage } = await start(bench, program, args(output));
  child.stdout.resume();
  await usage;

  const rows = await countLines(output);
  if (rows !== file.rows) throw new Error(`${program} wrote ${rows} rows of ${file.rows}.`);
  await rm(output);
  return usage;
}

async function countLines(path: string): Promise<number> {
  let lines = 0;
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
    for (let at = chunk.indexOf(0x0a); at >= 0; at = chunk.indexOf(0x0a, at + 1)) lines++;
  }
  return lines;
}
