import * as z from 'zod';
import type { ObjectStore } from '../../storage/object-store.ts';
import { StorageError } from '../../storage/storage-error.ts';
import { invalid, notFound } from '../bigquery-error.ts';
import { locationOf } from '../catalog/datasets.ts';
import { getStoredTable, measure, tableReferenceShape } from '../catalog/table-catalog.ts';
import type { Catalog, Transaction } from '../engine/transaction.ts';
import { checkColumns, checkCompression, formatShape, writeFile } from '../extract/write-file.ts';
import { parseRequest, refused } from '../requests.ts';
import { settledRows } from '../rows/read.ts';
import type { Outcome, Work } from './job.ts';

const MAX_SINGLE_FILE_BYTES = 2 ** 30;
/** Far smaller than Google's, so that a reader of shards meets several on a laptop too. */
const SHARD_ROWS = 10_000;
const MAX_SHARDS = 100;
const URI = /^gs:\/\/([^/*]+)\/([^*]+|[^*]*\*[^*/]*)$/;

const uriShape = z.string().regex(URI, 'must be gs://bucket/name, with at most one "*", in the file name');

const extractShape = formatShape.extend({
  sourceTable: tableReferenceShape,
  sourceModel: refused,
  destinationUri: uriShape.optional(),
  destinationUris: z.array(uriShape).max(500).default([]),
});

type Extract = z.output<typeof extractShape>;

export function extractJob(settings: unknown, catalog: Catalog, objects: ObjectStore): Work {
  const extract = parseRequest(extractShape, settings);
  checkCompression(extract);
  const destinationUris =
    extract.destinationUris.length > 0 ? extract.destinationUris : [extract.destinationUri ?? []].flat();
  if (
    destinationUris.length !== 1 &&
    !(destinationUris.length > 1 && destinationUris.every((uri) => uri.includes('*')))
  ) {
    throw invalid('An extract job needs one destination URI, or several that each have a wildcard.');
  }
  return {
    location: locationOf(catalog, extract.sourceTable),
    run: (tx, location) => run(tx, { ...extract, destinationUris }, objects, location),
  };
}

async function run(tx: Transaction, extract: Extract, objects: ObjectStore, location: string): Promise<Outcome> {
  const { sourceTable, destinationUris: uris } = extract;
  const table = getStoredTable(tx, sourceTable, location);
  const { relation: stored, fields } = settledRows(table, sourceTable);
  if (fields.length === 0) throw invalid(`Cannot export table ${table.id}: it has no schema.`);
  checkColumns(fields, extract);

  // Google promises no order, so a reader that counts on one must fail here too, even with two rows.
  const relation = await tx.materialize(`FROM ${stored} ORDER BY row_number() OVER () DESC`);
  const size = await measure(tx, relation, fields);
  const isSharded = uris[0]!.includes('*');
  if (!isSharded && size.bytes > MAX_SINGLE_FILE_BYTES) {
    throw invalid(
      `Table ${table.id} too large to be exported to a single file. Specify a uri including a * to shard export.`,
    );
  }
  const perShard = Math.max(SHARD_ROWS, Math.ceil(size.rows / (isSharded ? MAX_SHARDS : 1)));
  const counts = uris.map(() => 0);
  for (let shard = 0; shard < uris.length || shard * perShard < size.rows; shard++) {
    const which = shard % uris.length;
    const rows = { relation: `(FROM ${relation} LIMIT ${perShard} OFFSET ${shard * perShard})`, fields };
    const uri = uris[which]!.replace('*', String(counts[which]!++).padStart(12, '0'));
    await upload(objects, uri, await writeFile(tx, rows, extract));
  }
  return { statistics: { extract: { destinationUriFileCounts: counts.map(String), inputBytes: String(size.bytes) } } };
}

async function upload(objects: ObjectStore, uri: string, path: string): Promise<void> {
  const [, bucket, name] = URI.exec(uri)!;
  try {
    await objects.importFile(bucket!, name!, path);
  } catch (error) {
    if (!(error instanceof StorageError)) throw error;
    throw error.status === 404 ? notFound(`URI ${uri}`) : invalid(error.message);
  }
}
