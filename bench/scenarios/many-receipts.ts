import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { startLocalServices } from '../../local/services.ts';
import { ObjectStore } from '../../local/storage/object-store.ts';
import { LOCAL_BUCKETS, LOCAL_PROJECT } from '../../shared/local-names.ts';
import { listingOf } from '../../shared/state/entry.ts';
import { receiptName, type Receipt } from '../../shared/state/receipt.ts';
import { digest } from '../../shared/state/work-bucket.ts';
import type { Bench } from '../bench.ts';
import { environmentOf } from '../function-load.ts';
import { start, type Usage } from '../process.ts';
import { compare, target } from '../compare.ts';

const EVERY = 5 * 60_000;

/** `bqio report` as against a deployment: the services run in this process, so the usage is the command's alone. */
export async function manyReceipts(bench: Bench): Promise<string> {
  const many = Math.ceil(100_000 * bench.options.scale);
  const page = join(bench.folder, 'report.html');
  const usages = {
    'a tenth': await reportOn(bench, Math.ceil(many / 10), page),
    all: await reportOn(bench, many, page),
  };
  return [
    `bqio report over ${many.toLocaleString('en')} receipts, for a page of ${Math.round((await stat(page)).size / 1000)} kB`,
    compare(usages, 'a tenth'),
    target('the peak', usages.all.peakMiB, 200, ' MiB'),
  ].join('\n');
}

async function reportOn(bench: Bench, receipts: number, page: string): Promise<Usage> {
  const dataDir = join(bench.folder, `receipts-${receipts}`);
  const objects = new ObjectStore(join(dataDir, 'storage'));
  for (let n = 0; n < receipts; n++) {
    const [name, receipt] = [receiptName(digest(n)), receiptOf(n)];
    const content = objects.contents.draft();
    content.append(Buffer.from(JSON.stringify(receipt)));
    const attributes = { metadata: listingOf(receipt, name) };
    objects.put({ bucket: LOCAL_BUCKETS.work, name, attributes }, content.finish());
  }

  const services = await startLocalServices({ dataDir });
  try {
    const env = {
      ...environmentOf(services),
      GOOGLE_CLOUD_PROJECT: LOCAL_PROJECT,
      BQIO_WORK_BUCKET: LOCAL_BUCKETS.work,
    };
    const program = await bench.command();
    const { child, usage } = await start(bench, program, ['report', '--cloud', '--out', page, '--json'], env);
    const { records } = (await json(child.stdout)) as { records: number };
    if (records !== receipts) throw new Error(`The report counts ${records} records of ${receipts}.`);
    return await usage;
  } finally {
    await services.close();
  }
}

/** A file every five minutes, on ten routes. One in a hundred is rejected. */
function receiptOf(n: number): Receipt {
  const origin = { bucket: LOCAL_BUCKETS.landing, object: `orders/${n}.csv`, generation: '1' };
  const found = { route: `files.shop${n % 10}`, rowsRead: 500, errors: [], warnings: [] };
  const outcome: Pick<Receipt, 'status' | 'reason' | 'rowsLoaded' | 'rowsRejected' | 'tables'> =
    n % 100 === 0
      ? { status: 'rejected', reason: 'Too many bad rows.', rowsLoaded: 0, rowsRejected: 500, tables: [] }
      : { status: 'loaded', rowsLoaded: 500, rowsRejected: 0, tables: [{ table: 'p:d.t', rows: 500, jobIds: [] }] };
  return { version: 1, ...origin, ...found, ...outcome, time: new Date(Date.now() - n * EVERY).toISOString() };
}
