import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import type { Receipt } from '../../shared/state/receipt.ts';
import type { Bench } from '../bench.ts';
import { compare, target } from '../compare.ts';
import { inspect } from '../converters.ts';
import { ordersCsv, wideCsv, type DataFile } from '../data.ts';
import { start, type Usage } from '../process.ts';

export async function localLoad(bench: Bench): Promise<string> {
  const file = await ordersCsv(bench);
  const usages = await bench.race({ 'bqio load': load(bench, file), 'bqio inspect': inspect(bench, file) });
  return [
    `a file into the local BigQuery (${file.size})`,
    compare(usages, 'bqio inspect'),
    target(
      'time over that of the conversion alone',
      usages['bqio load'].seconds / usages['bqio inspect'].seconds,
      3.85,
    ),
  ].join('\n');
}

export async function localColumns(bench: Bench): Promise<string> {
  const [some, most] = [await wideCsv(bench, 2500, 100), await wideCsv(bench, 10_000, 100)];
  const usages = await bench.race({ '2,500 columns': load(bench, some), '10,000 columns': load(bench, most) });
  return [
    `${most.rows} wide rows into the local BigQuery`,
    compare(usages, '2,500 columns'),
    target('time for four times the columns', usages['10,000 columns'].seconds / usages['2,500 columns'].seconds, 4),
  ].join('\n');
}

/** `bqio load` into a new data folder, with the start and the end of its local services. */
function load(bench: Bench, file: DataFile): () => Promise<Usage> {
  return async () => {
    const data = await mkdtemp(join(bench.folder, 'data-'));
    const args = ['load', file.path, '--table', 'bench.orders', '--data', data, '--json'];
    const { child, usage } = await start(bench, await bench.command(), args);
    const { rowsLoaded } = (await json(child.stdout)) as Receipt;
    await usage;
    if (rowsLoaded !== file.rows) throw new Error(`bqio load loaded ${rowsLoaded} rows of ${file.rows}.`);
    await rm(data, { recursive: true });
    return usage;
  };
}
