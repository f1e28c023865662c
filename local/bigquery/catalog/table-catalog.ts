import * as z from 'zod';
import { BigQueryError, duplicate, invalid, notFound } from '../bigquery-error.ts';
import { inBatches } from '../engine/quote.ts';
import { uniqueName, type Catalog, type Transaction } from '../engine/transaction.ts';
import { encryption, int64, labels, refused } from '../requests.ts';
import { columnDefinitions, rowBytes } from '../values/column-types.ts';
import { conformColumns } from '../values/conform.ts';
import { datasetKey, getDataset, type DatasetReference } from './datasets.ts';
import { checkLayout, layoutShape, PARTITION_TIME } from './partitioning.ts';
import { listRoutines } from './routines.ts';
import { checkSchema, schemaShape, type Field } from './schema.ts';
import { STREAMED_AT, type Buffered } from './streaming-buffer.ts';

export const tableReferenceShape = z.object({ projectId: z.string(), datasetId: z.string(), tableId: z.string() });

/** `tableId` may end in a partition decorator. */
export type TableReference = z.output<typeof tableReferenceShape>;

export const tableSettingsShape = layoutShape.extend({
  schema: schemaShape.default({ fields: [] }),
  description: z.string().max(16_384).optional(),
  friendlyName: z.string().optional(),
  labels: labels.optional(),
  expirationTime: int64.optional(),
  requirePartitionFilter: z.boolean().optional(),
  encryptionConfiguration: encryption.optional(),
  view: z.object({ query: z.string(), useLegacySql: z.boolean().default(true) }).optional(),
  materializedView: refused,
  externalDataConfiguration: refused,
});

export type TableSettings = z.output<typeof tableSettingsShape>;

export interface Size {
  rows: number;
  bytes: number;
}

export interface Table extends TableSettings {
  id: string;
  tableReference: TableReference;
  location: string;
  etag: string;
  creationTime: string;
  lastModifiedTime: string;
  /** The DuckDB table. Its name is made up, since DuckDB ignores case and BigQuery does not. */
  storage: string;
  /** Of all rows, those in the streaming buffer too. */
  size: Size;
  buffered: Buffered[];
  /** When insertAll or the Write API last wrote to it. */
  lastStreamed?: number;
}

const TABLE_ID = /^[\p{L}\p{M}\p{N}\p{Pc}\p{Pd}\p{Zs}]+$/u;

export function splitDecorator(reference: TableReference): { reference: TableReference; partition?: string } {
  const at = reference.tableId.indexOf('$');
  if (at < 0) return { reference };
  return {
    reference: { ...reference, tableId: reference.tableId.slice(0, at) },
    partition: reference.tableId.slice(at + 1),
  };
}

export const tableKey = (reference: TableReference): string =>
  `${datasetKey(reference)}.${splitDecorator(reference).reference.tableId}`;

/** As SQL spells it, and the messages about SQL. */
export const dottedName = ({ tableReference: { projectId, datasetId, tableId } }: Table): string =>
  `${projectId}.${datasetId}.${tableId}`;

const hasExpired = ({ expirationTime }: Table): boolean => Number(expirationTime) <= Date.now();

export function findTable(catalog: Catalog, reference: TableReference): Table | undefined {
  const table = catalog.get('table', tableKey(reference));
  return table && !hasExpired(table) ? table : undefined;
}

export function getTable(catalog: Catalog, reference: TableReference, location?: string): Table {
  getDataset(catalog, reference, location);
  const table = findTable(catalog, reference);
  if (!table) throw notFound(`Table ${tableKey(reference)}${location ? ` was not found in location ${location}` : ''}`);
  return table;
}

/** For all that works on stored rows, which a view does not have. */
export function getStoredTable(catalog: Catalog, reference: TableReference, location?: string): Table {
  const table = getTable(catalog, reference, location);
  if (table.view) throw invalid(`${table.id} is not allowed for this operation because it is currently a VIEW.`);
  return table;
}

export function listTables(catalog: Catalog, dataset: DatasetReference): Table[] {
  const { id } = getDataset(catalog, dataset);
  return catalog.list('table').filter((table) => datasetKey(table.tableReference) === id && !hasExpired(table));
}

export async function createTable(tx: Transaction, reference: TableReference, settings: TableSettings): Promise<Table> {
  const { location, defaultTableExpirationMs } = getDataset(tx, reference);
  if (!TABLE_ID.test(reference.tableId) || Buffer.byteLength(reference.tableId) > 1024) {
    throw invalid(`Invalid table ID "${reference.tableId}".`);
  }
  if (findTable(tx, reference)) throw duplicate(`Table ${tableKey(reference)}`);
  // A query's own result may have a pseudo-column, such as _TABLE_SUFFIX, under its name.
  const isResult = reference.datasetId.startsWith('_results_');
  checkSchema(
    settings.schema.fields.map((field) =>
      isResult && /^_/.test(field.name) ? { ...field, name: `result${field.name}` } : field,
    ),
  );
  checkLayout(settings, settings.schema.fields);
  for (const table of tx.list('table').filter(hasExpired)) await dropTable(tx, table);

  const now = Date.now();
  return tx.put('table', {
    ...settings,
    id: tableKey(reference),
    tableReference: reference,
    location,
    etag: uniqueName('e'),
    creationTime: String(now),
    lastModifiedTime: String(now),
    expirationTime:
      settings.expirationTime ?? (defaultTableExpirationMs && String(now + Number(defaultTableExpirationMs))),
    storage: await createStorage(tx, settings.schema.fields),
    size: { rows: 0, bytes: 0 },
    buffered: [],
  });
}

export function saveTable(tx: Transaction, table: Table): Table {
  return tx.put('table', { ...table, etag: uniqueName('e'), lastModifiedTime: String(Date.now()) });
}

export async function dropTable(tx: Transaction, table: Table): Promise<void> {
  await tx.run(`DROP TABLE ${table.storage}`);
  tx.remove('table', table.id);
}

export async function dropDataset(tx: Transaction, reference: DatasetReference, withContents: boolean): Promise<void> {
  const id = datasetKey(reference);
  const tables = listTables(tx, reference);
  const routines = listRoutines(tx, reference);
  if (tables.length + routines.length > 0 && !withContents) {
    throw new BigQueryError('resourceInUse', `Dataset ${id} is still in use`);
  }
  for (const routine of routines) tx.remove('routine', routine.id);
  for (const table of tables) await dropTable(tx, table);
  tx.remove('dataset', id);
}

/** The table with another schema, not yet saved. Of its rows, those for which `keep` is true remain. */
export async function reshapeTable(tx: Transaction, table: Table, fields: Field[], keep = 'true'): Promise<Table> {
  checkSchema(fields);
  checkLayout(table, fields);
  const before = table.schema.fields;
  if (keep === 'true' && String(columnDefinitions(fields)) === String(columnDefinitions(before))) {
    return { ...table, schema: { fields } };
  }
  const storage = await createStorage(tx, fields);
  if (keep !== 'false') {
    const columns = [...conformColumns(before, fields), PARTITION_TIME, STREAMED_AT];
    await tx.run(`INSERT INTO ${storage} SELECT ${columns.join(', ')} FROM ${table.storage} WHERE ${keep}`);
  }
  await tx.run(`DROP TABLE ${table.storage}`);
  return { ...table, schema: { fields }, storage };
}

async function createStorage(tx: Transaction, fields: Field[]): Promise<string> {
  const name = uniqueName('rows');
  const columns = [...columnDefinitions(fields), `${PARTITION_TIME} TIMESTAMPTZ`, `${STREAMED_AT} BIGINT`];
  await tx.run(`CREATE TABLE ${name} (${columns.join(', ')})`);
  return name;
}

export async function measure(tx: Transaction, relation: string, fields: Field[]): Promise<Size> {
  const size = { rows: 0, bytes: 0 };
  for (const batch of fields.length > 0 ? inBatches(fields) : [[]]) {
    const [totals] = await tx.run(`SELECT count(*), coalesce(sum(${rowBytes(batch)}), 0) FROM ${relation}`);
    size.rows = Number(totals![0]);
    size.bytes += Number(totals![1]);
  }
  return size;
}

export const addSizes = (a: Size, b: Size): Size => ({ rows: a.rows + b.rows, bytes: a.bytes + b.bytes });
