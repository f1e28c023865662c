import { open } from 'node:fs/promises';
import { invalid } from '../bigquery-error.ts';
import { ORIGIN, PROBLEM, stageJson } from '../rows/stage-rows.ts';
import { detectJsonSchema, SAMPLE_ROWS } from './autodetect.ts';
import type { FormatReader } from './load-settings.ts';
import { ORIGIN_COLUMNS, pathList, type SourceFile } from './source-files.ts';
import { readUsualLines } from './usual-lines.ts';

const MAX_ROW_BYTES = 100 * 1024 * 1024;
const BLOCK_BYTES = 1024 * 1024;

export const readNdjson: FormatReader = async (tx, files, load, declared) => {
  if (load.encoding !== 'UTF-8') throw invalid('JSON files must be encoded in UTF-8.');
  const source = await readerArguments(files);
  const sample = `SELECT json FROM ${linesOf(source)} WHERE json IS NOT NULL LIMIT ${SAMPLE_ROWS}`;
  const fields = declared ?? detectJsonSchema((await tx.run<[string]>(sample)).map(([line]) => line));
  const usual = await readUsualLines(tx, source, fields);
  if (usual) return { fields, rows: usual };

  const rules = { wire: 'load', ignoreUnknownValues: load.ignoreUnknownValues } as const;
  // Numbering the lines keeps DuckDB to one thread, and only a bad line needs its number.
  const rows = await stageJson(tx, linesOf(source, `NULL AS ${ORIGIN}`), fields, rules);
  if ((await tx.number(`SELECT count(${PROBLEM}) FROM ${rows}`)) === 0) return { fields, rows };
  return { fields, rows: await stageJson(tx, linesOf(source), fields, rules), origins: linesOf(source) };
};

/** A relation of the files' lines, with NULL for each that is not JSON. Each use reads the files, to spare memory. */
export async function readLines(files: SourceFile[]): Promise<string> {
  return linesOf(await readerArguments(files));
}

const linesOf = (source: string, origin = ORIGIN_COLUMNS): string =>
  `(SELECT ${origin}, json FROM read_json_objects(${source}))`;

async function readerArguments(files: SourceFile[]): Promise<string> {
  let longest = 0;
  for (const file of files) longest = Math.max(longest, await longestLine(file));
  return `${pathList(files)}, format = 'newline_delimited', ignore_errors = true, hive_partitioning = false,
    maximum_object_size = ${Math.min(longest, MAX_ROW_BYTES)}`;
}

/** An upper bound. DuckDB sets aside twice the longest that it is told to allow. */
async function longestLine({ path }: SourceFile): Promise<number> {
  const file = await open(path);
  try {
    const block = Buffer.allocUnsafe(BLOCK_BYTES);
    let [longest, run] = [0, 0];
    for (let length; (length = (await file.read(block)).bytesRead);) {
      run = block.subarray(0, length).includes('\n') ? 0 : run + length;
      longest = Math.max(longest, run);
    }
    return longest + 2 * BLOCK_BYTES;
  } finally {
    await file.close();
  }
}
