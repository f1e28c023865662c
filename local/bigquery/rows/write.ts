import * as z from 'zod';
import { BigQueryError, duplicate, invalid, notFound } from '../bigquery-error.ts';
import { getDataset } from '../catalog/datasets.ts';
import {
  describeLayout,
  inPartition,
  isIngestionTime,
  isPartitioned,
  layoutOf,
  layoutShape,
  PARTITION_TIME,
  partitionId,
  partitionStart,
} from '../catalog/partitioning.ts';
import { extendSchema } from '../catalog/schema-change.ts';
import type { Field } from '../catalog/schema.ts';
import { inBuffer } from '../catalog/streaming-buffer.ts';
import {
  addSizes,
  createTable,
  findTable,
  getStoredTable,
  measure,
  reshapeTable,
  saveTable,
  splitDecorator,
  tableKey,
  type Size,
  type Table,
  type TableReference,
} from '../catalog/table-catalog.ts';
import { instant, quoteName } from '../engine/quote.ts';
import type { Transaction } from '../engine/transaction.ts';
import { encryption } from '../requests.ts';
import { checkDefaults, withDefaults } from '../sql/column-defaults.ts';
import { conformColumns } from '../values/conform.ts';
import { checkConstraints } from './constraints.ts';
import type { Rows } from './stage-rows.ts';

const MAX_PARTITIONS_PER_JOB = 4000;

export const writeDisposition = z.enum(['WRITE_APPEND', 'WRITE_EMPTY', 'WRITE_TRUNCATE', 'WRITE_TRUNCATE_DATA']);

export const writeShape = layoutShape.extend({
  createDisposition: z.enum(['CREATE_IF_NEEDED', 'CREATE_NEVER']).optional(),
  writeDisposition: writeDisposition.default('WRITE_EMPTY'),
  schemaUpdateOptions: z.array(z.enum(['ALLOW_FIELD_ADDITION', 'ALLOW_FIELD_RELAXATION'])).optional(),
  destinationEncryptionConfiguration: encryption.optional(),
});

export interface Write extends z.output<typeof writeShape> {
  destinationTable: TableReference;
  destinationTableProperties?: Pick<Table, 'description' | 'friendlyName' | 'labels' | 'expirationTime'>;
  /** Set for a query, whose columns have no mode. */
  ignoreNullability?: boolean;
  /** Set when the rows bring their own `_PARTITIONTIME`. */
  keepPartitionTime?: boolean;
}

/** Writes a job's rows to its destination, by the job's dispositions. */
export async function writeRows(tx: Transaction, given: Rows, write: Write, location: string): Promise<Size> {
  getDataset(tx, write.destinationTable, location);
  const { partition } = splitDecorator(write.destinationTable);
  checkDefaults(given.fields);
  const table = await prepareDestination(tx, given.fields, write);
  const { fields } = table.schema;
  const rows = withDefaults(given, fields);

  await checkConstraints(tx, rows, fields);
  const incoming = shapeRows(table, rows, partition, write.keepPartitionTime);
  if (partition !== undefined) {
    const strays = await tx.number(`SELECT count(*) FROM ${incoming} WHERE NOT ${inPartition(table, partition)}`);
    if (strays)
      throw invalid(`Some rows belong to different partitions rather than destination partition ${partition}`);
  } else if (isPartitioned(table)) {
    const touched = await tx.number(`SELECT count(DISTINCT ${partitionId(table)}) FROM ${incoming}`);
    if (touched > MAX_PARTITIONS_PER_JOB) {
      const message = `Too many partitions produced by the job, allowed ${MAX_PARTITIONS_PER_JOB}, produced ${touched}`;
      throw new BigQueryError('resourcesExceeded', message);
    }
  }

  const size = await measure(tx, rows.relation, rows.fields);
  await tx.run(`INSERT INTO ${table.storage} SELECT *, NULL FROM ${incoming}`);
  saveTable(tx, { ...table, size: addSizes(table.size, size) });
  return size;
}

export async function deletePartition(tx: Transaction, table: Table, partition: string): Promise<void> {
  await tx.run(`DELETE FROM ${table.storage} WHERE ${inPartition(table, partition)} AND NOT ${inBuffer()}`);
  saveTable(tx, { ...table, size: await measure(tx, table.storage, table.schema.fields) });
}

/** SQL for `rows` with the table's columns, followed by `_PARTITIONTIME`. */
export function shapeRows(table: Table, rows: Rows, partition?: string, keepPartitionTime = false): string {
  const { fields } = table.schema;
  const time = keepPartitionTime && partition === undefined ? PARTITION_TIME : ingestionTime(table, partition);
  const names = [...fields.map(({ name }) => quoteName(name)), PARTITION_TIME];
  const columns = [...conformColumns(rows.fields, fields), time].map((column, index) => `${column} AS ${names[index]}`);
  return `(SELECT ${columns.join(', ')} FROM ${rows.relation})`;
}

/** SQL for the `_PARTITIONTIME` of a row written now. */
export function ingestionTime(table: Table, partition?: string): string {
  if (!isIngestionTime(table)) return 'NULL::TIMESTAMPTZ';
  const start = partition === undefined ? undefined : partitionStart(partition);
  return `date_trunc('${table.timePartitioning!.type}', ${instant(start ?? Date.now())})`;
}

/** The table to insert into: created, emptied or widened as the job asks, but not yet saved. */
async function prepareDestination(tx: Transaction, fields: Field[], write: Write): Promise<Table> {
  const { reference, partition } = splitDecorator(write.destinationTable);
  const { writeDisposition: disposition, schemaUpdateOptions: options = [] } = write;
  const replacesTable = disposition === 'WRITE_TRUNCATE' && partition === undefined;
  if (options.length > 0 && (replacesTable || disposition === 'WRITE_EMPTY')) {
    throw invalid(
      'Schema update options should only be specified with WRITE_APPEND or WRITE_TRUNCATE_DATA disposition, ' +
        'or with WRITE_TRUNCATE disposition on a table partition.',
    );
  }

  const encryptionConfiguration = write.destinationEncryptionConfiguration;
  if (!findTable(tx, reference)) {
    if (write.createDisposition === 'CREATE_NEVER') throw notFound(`Table ${tableKey(reference)}`);
    const settings = { ...layoutOf(write), ...write.destinationTableProperties, encryptionConfiguration };
    return createTable(tx, reference, { ...settings, schema: { fields } });
  }

  const table = { ...getStoredTable(tx, reference), ...(replacesTable && { encryptionConfiguration }) };
  checkAgreement(table, write);
  const scope = partition === undefined ? 'true' : inPartition(table, partition);
  if (disposition === 'WRITE_EMPTY' && (await tx.number(`SELECT 1 FROM ${table.storage} WHERE ${scope} LIMIT 1`))) {
    throw duplicate(`Table ${table.id}`);
  }

  const schema =
    replacesTable || table.schema.fields.length === 0
      ? fields
      : extendSchema(table.id, table.schema.fields, fields, {
          allowAddition: options.includes('ALLOW_FIELD_ADDITION'),
          allowRelaxation: options.includes('ALLOW_FIELD_RELAXATION'),
          ignoreNullability: write.ignoreNullability,
        });
  if (!disposition.startsWith('WRITE_TRUNCATE')) return reshapeTable(tx, table, schema);
  if (partition === undefined) {
    return { ...(await reshapeTable(tx, table, schema, 'false')), size: { rows: 0, bytes: 0 }, buffered: [] };
  }
  // Overwriting a partition leaves its streaming buffer in place.
  const rest = await reshapeTable(tx, table, schema, `NOT ${scope} OR ${inBuffer()}`);
  return { ...rest, size: await measure(tx, rest.storage, schema) };
}

function checkAgreement(table: Table, write: Write): void {
  const asked = isPartitioned(write)
    ? layoutOf(write)
    : { ...layoutOf(table), clustering: write.clustering ?? table.clustering };
  if (describeLayout(asked) !== describeLayout(table)) {
    throw invalid(
      `Incompatible table partitioning specification. Expects partitioning specification ${describeLayout(table)}, ` +
        `but input partitioning specification is ${describeLayout(asked)}`,
    );
  }
  const key = write.destinationEncryptionConfiguration?.kmsKeyName;
  if (key && key !== table.encryptionConfiguration?.kmsKeyName) {
    throw invalid(`The Cloud KMS key of the job is not that of table ${table.id}. Only WRITE_TRUNCATE can change it.`);
  }
  const description = write.destinationTableProperties?.description;
  if (description !== undefined && table.description !== undefined && description !== table.description) {
    throw invalid(`The description in destinationTableProperties differs from that of table ${table.id}.`);
  }
}
