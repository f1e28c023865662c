import * as z from 'zod';
import { schemaShape, type Field } from '../catalog/schema.ts';
import { tableReferenceShape, tableSettingsShape } from '../catalog/table-catalog.ts';
import type { Transaction } from '../engine/transaction.ts';
import { count, delimiter, refused } from '../requests.ts';
import { writeDisposition, writeShape } from '../rows/write.ts';
import type { SourceFile } from './source-files.ts';

const MAX_URIS = 10_000;

export const loadShape = writeShape.extend({
  sourceUris: z.array(z.string()).min(1).max(MAX_URIS, `a load job takes at most ${MAX_URIS} source URIs`),
  sourceFormat: z.string().default('CSV'),
  destinationTable: tableReferenceShape,
  destinationTableProperties: tableSettingsShape
    .pick({ description: true, friendlyName: true, labels: true })
    .optional(),
  writeDisposition: writeDisposition.default('WRITE_APPEND'),
  schema: schemaShape.optional(),
  autodetect: z.boolean().default(false),
  maxBadRecords: count.default(0),
  ignoreUnknownValues: z.boolean().default(false),

  skipLeadingRows: count.optional(),
  fieldDelimiter: delimiter.optional(),
  quote: z.string().max(1).default('"'),
  encoding: z.enum(['UTF-8', 'ISO-8859-1', 'UTF-16BE', 'UTF-16LE', 'UTF-32BE', 'UTF-32LE']).default('UTF-8'),
  allowQuotedNewlines: z.boolean().default(false),
  allowJaggedRows: z.boolean().default(false),
  preserveAsciiControlCharacters: z.boolean().default(false),
  nullMarker: z.string().optional(),
  nullMarkers: z.array(z.string()).optional(),

  decimalTargetTypes: z.array(z.enum(['NUMERIC', 'BIGNUMERIC', 'STRING'])).default([]),
  useAvroLogicalTypes: z.boolean().default(false),
  parquetOptions: z.object({ enableListInference: z.boolean().optional() }).optional(),

  fileSetSpecType: z.string().optional(),
  hivePartitioningOptions: refused,
  referenceFileSchemaUri: refused,
  jsonExtension: refused,
  sourceColumnMatch: refused,
  timeZone: refused,
  dateFormat: refused,
  datetimeFormat: refused,
  timeFormat: refused,
  timestampFormat: refused,
});

export type Load = z.output<typeof loadShape>;

export interface Staged {
  fields: Field[];
  /** Good and bad rows alike, as `stage` leaves them. */
  rows: string;
  /** A table that gives each ORIGIN its FILE. Left out when every row is known to be good. */
  origins?: string;
}

/** `fields` is the schema of the job or of its table, if either has one. */
export type FormatReader = (tx: Transaction, files: SourceFile[], load: Load, fields?: Field[]) => Promise<Staged>;
