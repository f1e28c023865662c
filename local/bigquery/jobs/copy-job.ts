import * as z from 'zod';
import { invalid, unsupported } from '../bigquery-error.ts';
import { locationOf } from '../catalog/datasets.ts';
import { describeLayout, isIngestionTime, isPartitioned, layoutOf } from '../catalog/partitioning.ts';
import { findField } from '../catalog/schema.ts';
import {
  findTable,
  getStoredTable,
  splitDecorator,
  tableReferenceShape,
  type Table,
} from '../catalog/table-catalog.ts';
import { unionOf } from '../engine/quote.ts';
import type { Catalog, Transaction } from '../engine/transaction.ts';
import { parseRequest } from '../requests.ts';
import { settledRows } from '../rows/read.ts';
import { writeDisposition, writeRows, writeShape } from '../rows/write.ts';
import { columnDefinitions } from '../values/column-types.ts';
import type { Outcome, Work } from './job.ts';

const MAX_SOURCES = 1200;

const copyShape = writeShape.pick({ createDisposition: true, destinationEncryptionConfiguration: true }).extend({
  sourceTable: tableReferenceShape.optional(),
  sourceTables: z.array(tableReferenceShape).max(MAX_SOURCES).default([]),
  destinationTable: tableReferenceShape,
  writeDisposition: writeDisposition.exclude(['WRITE_TRUNCATE_DATA']).default('WRITE_EMPTY'),
  operationType: z.string().default('COPY'),
});

type Copy = z.output<typeof copyShape>;

export function copyJob(settings: unknown, catalog: Catalog): Work {
  const copy = parseRequest(copyShape, settings);
  if (copy.operationType !== 'COPY') throw unsupported(`the copy operation ${copy.operationType}`);
  const sourceTables = copy.sourceTable ? [copy.sourceTable, ...copy.sourceTables] : copy.sourceTables;
  if (sourceTables.length === 0) throw invalid('A copy job needs sourceTable or sourceTables.');
  return {
    location: locationOf(catalog, copy.destinationTable),
    run: (tx, location) => run(tx, { ...copy, sourceTables }, location),
  };
}

async function run(tx: Transaction, copy: Copy, location: string): Promise<Outcome> {
  const sources = copy.sourceTables.map((reference) => getStoredTable(tx, reference, location));
  const first = sources[0]!;
  const odd = sources.find((table) => shapeOf(table) !== shapeOf(first));
  if (odd) throw invalid(`Tables ${first.id} and ${odd.id} must have the same schema, partitioning and clustering.`);
  const { fields } = first.schema;
  if (fields.length === 0) throw invalid(`Cannot copy table ${first.id}: it has no schema.`);
  const destination = findTable(tx, copy.destinationTable);
  if (destination && !isPartitioned(first) && isPartitioned(destination) && !isIngestionTime(destination)) {
    throw invalid(`Failed to copy Non partitioned table to Column partitioned table: not supported.`);
  }

  const replaces = copy.writeDisposition === 'WRITE_TRUNCATE' && !splitDecorator(copy.destinationTable).partition;
  const kept = replaces ? [] : (destination?.schema.fields ?? []);
  const defaulted = kept.find((field) => field.defaultValueExpression && !findField(fields, field.name));
  if (defaulted) throw invalid(`Cannot copy to a table whose extra column ${defaulted.name} has a default value.`);

  // Set aside first, since the destination may be one of the sources.
  const parts = sources.map((table, index) => `FROM ${settledRows(table, copy.sourceTables[index]!).relation}`);
  const relation = await tx.materialize(unionOf(parts));
  const wholeTables = copy.sourceTables.every((reference) => splitDecorator(reference).partition === undefined);
  const layout = wholeTables || !destination ? layoutOf(first) : {};
  const write = { ...copy, ...layout, keepPartitionTime: isIngestionTime(first) };
  const { rows, bytes } = await writeRows(tx, { relation, fields }, write, location);
  // Google says that a copy across regions takes its source's expiry, and is silent on others. This is the harsher case.
  const { expirationTime } = first;
  if (expirationTime && (replaces || !destination)) {
    tx.put('table', { ...getStoredTable(tx, copy.destinationTable), expirationTime });
  }
  return { statistics: { copy: { copiedRows: String(rows), copiedLogicalBytes: String(bytes) } } };
}

const shapeOf = (table: Table): string =>
  JSON.stringify([
    columnDefinitions(table.schema.fields),
    table.schema.fields.map(({ mode }) => mode),
    describeLayout(table),
  ]);
