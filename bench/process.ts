import { spawn, type ChildProcess } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import type { Bench } from './bench.ts';

/** What a whole process took, with its start-up, its threads and the processes that it forked. */
export interface Usage {
  seconds: number;
  cpuSeconds: number;
  peakMiB: number;
}

export interface Started {
  child: ChildProcess & { stdout: Readable };
  /** Settles when the process has ended, and fails if it did. */
  usage: Promise<Usage>;
}

/** Starts a compiled program, in an environment that holds nothing of Google's but what `env` gives. */
export async function start(bench: Bench, program: string, args: string[], env = {}): Promise<Started> {
  const meter = pathToFileURL(await bench.compile('bench/programs/meter.ts')).href;
  const usageFile = join(bench.folder, `usage-${randomUUID()}.ndjson`);
  const started = performance.now();
  const child = spawn(process.execPath, ['--import', meter, program, ...args], {
    cwd: bench.folder,
    env: { PATH: process.env.PATH, METADATA_SERVER_DETECTION: 'none', BENCH_USAGE: usageFile, ...env },
    stdio: ['ignore', 'pipe', 'inherit'],
  });

  const usage = once(child, 'exit').then(async ([status]) => {
    if (status !== 0) throw new Error(`${program} ended with status ${status}.`);
    const seconds = (performance.now() - started) / 1000;
    const lines = (await readFile(usageFile, 'utf8')).trim().split('\n');
    const sum = (key: keyof Usage): number => lines.reduce((all, line) => all + (JSON.parse(line) as Usage)[key], 0);
    return { seconds, cpuSeconds: sum('cpuSeconds'), peakMiB: sum('peakMiB') };
  });
  return { child, usage };
}
