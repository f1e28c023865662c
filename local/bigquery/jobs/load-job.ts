import type { ObjectStore } from '../../storage/object-store.ts';
import { BigQueryError, invalid, notFound, unsupported } from '../bigquery-error.ts';
import { getDataset, locationOf } from '../catalog/datasets.ts';
import { checkSchema, type Field } from '../catalog/schema.ts';
import { findTable, tableKey } from '../catalog/table-catalog.ts';
import { isEngineError } from '../engine/engine-errors.ts';
import type { Catalog, Transaction } from '../engine/transaction.ts';
import { readAvro } from '../load/avro.ts';
import { readCsv } from '../load/csv.ts';
import { readNdjson } from '../load/ndjson.ts';
import { readParquet } from '../load/parquet.ts';
import { loadShape, type FormatReader, type Load, type Staged } from '../load/load-settings.ts';
import { FILE, linkSources, readingError, type SourceFile } from '../load/source-files.ts';
import { parseRequest } from '../requests.ts';
import { goodRows, ORIGIN, PROBLEM } from '../rows/stage-rows.ts';
import { writeRows } from '../rows/write.ts';
import type { Outcome, Work } from './job.ts';

const ERRORS_LISTED = 5;

interface BadRecord {
  /** The index of its file. */
  file: number;
  message: string;
}

const FORMATS = new Map<string, { read: FormatReader; hasSchema?: boolean }>([
  ['CSV', { read: readCsv }],
  ['NEWLINE_DELIMITED_JSON', { read: readNdjson }],
  ['AVRO', { read: readAvro, hasSchema: true }],
  ['PARQUET', { read: readParquet, hasSchema: true }],
]);

export function loadJob(settings: unknown, catalog: Catalog, objects: ObjectStore): Work {
  const load = parseRequest(loadShape, settings);
  const format = FORMATS.get(load.sourceFormat);
  if (!format) throw unsupported(`the source format ${load.sourceFormat}`);
  if (format.hasSchema && load.schema)
    throw unsupported(`a schema on a load of ${load.sourceFormat}, which has its own`);
  if (load.fileSetSpecType?.endsWith('MANIFEST')) throw unsupported('loading the files that a manifest lists');
  checkSchema(load.schema?.fields ?? []);
  getDataset(catalog, load.destinationTable);
  return {
    location: locationOf(catalog, load.destinationTable),
    run: (tx, location) => run(tx, load, objects, location),
  };
}

async function run(tx: Transaction, load: Load, objects: ObjectStore, location: string): Promise<Outcome> {
  getDataset(tx, load.destinationTable, location);
  const { read, hasSchema } = FORMATS.get(load.sourceFormat)!;
  const declared = hasSchema ? undefined : schemaFor(tx, load);
  const files = await linkSources(tx, objects, load.sourceUris);
  const staged = await read(tx, files, load, declared).catch((error: unknown) => {
    throw isEngineError(error) ? unreadable(error, files) : error;
  });
  // No table has been touched yet.
  await tx.commitStaged();

  const bad = await badRecords(tx, staged);
  const errors = bad.first.map(({ file, message }) =>
    invalid(readingError(message, files[file]!), files[file]!.uri).toProto(),
  );
  if (bad.count > load.maxBadRecords) {
    const message = `${errors[0]!.message}; too many errors, giving up. Errors: ${bad.count}; max bad: ${load.maxBadRecords}.`;
    throw new BigQueryError('invalid', message, errors[0]!.location, errors);
  }

  const relation = bad.count > 0 ? goodRows(staged.rows) : staged.rows;
  const written = await writeRows(tx, { relation, fields: staged.fields }, load, location);
  const statistics = {
    inputFiles: String(files.length),
    inputFileBytes: String(files.reduce((total, { size }) => total + size, 0)),
    outputRows: String(written.rows),
    outputBytes: String(written.bytes),
    badRecords: String(bad.count),
  };
  return { statistics: { load: statistics }, errors };
}

/** Undefined when it is to be detected. */
function schemaFor(catalog: Catalog, load: Load): Field[] | undefined {
  if (load.schema?.fields.length) return load.schema.fields;
  const table = findTable(catalog, load.destinationTable);
  const mayChange = load.writeDisposition === 'WRITE_TRUNCATE' || Boolean(load.schemaUpdateOptions?.length);
  if (table?.schema.fields.length && !(load.autodetect && mayChange)) return table.schema.fields;
  if (!table && load.createDisposition === 'CREATE_NEVER') throw notFound(`Table ${tableKey(load.destinationTable)}`);
  if (!load.autodetect) throw invalid('No schema specified on job or table.');
  return undefined;
}

function unreadable(error: Error, files: SourceFile[]): BigQueryError {
  const detail = error.message.split('\n')[0]!;
  const file = files.findLast(({ path }) => detail.includes(path));
  const message = file ? detail.replaceAll(file.path, file.uri) : detail;
  return invalid(`Error while reading data, error message: ${message}`, file?.uri);
}

async function badRecords(tx: Transaction, { rows, origins }: Staged): Promise<{ count: number; first: BadRecord[] }> {
  const count = origins ? await tx.number(`SELECT count(${PROBLEM}) FROM ${rows}`) : 0;
  if (count === 0) return { count, first: [] };
  const found = await tx.run<[bigint, bigint, string, string]>(`
    SELECT ${FILE}, position, ${PROBLEM}[1], ${PROBLEM}[2]
    FROM (SELECT ${FILE}, ${ORIGIN}, row_number() OVER (PARTITION BY ${FILE} ORDER BY ${ORIGIN}) AS position FROM ${origins})
    JOIN (SELECT ${ORIGIN}, ${PROBLEM} FROM ${rows} WHERE ${PROBLEM} IS NOT NULL) USING (${ORIGIN})
    ORDER BY ${ORIGIN} LIMIT ${ERRORS_LISTED}`);
  const first = found.map(([file, position, field, message]) => ({
    file: Number(file),
    message: `Row ${position}: ${message}${field && ` Field: ${field};`}`,
  }));
  return { count, first };
}
