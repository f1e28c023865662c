import { createWriteStream } from 'node:fs';
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import * as z from 'zod';
import { writeContainer, type Block } from '../avro/container.ts';
import { avroWriter } from '../avro/writer.ts';
import { invalid, unsupported } from '../bigquery-error.ts';
import type { Field, FieldType } from '../catalog/schema.ts';
import { quoteName, quoteText } from '../engine/quote.ts';
import type { Transaction } from '../engine/transaction.ts';
import { delimiter } from '../requests.ts';
import { readCells } from '../rows/read.ts';
import type { Rows } from '../rows/stage-rows.ts';
import { csvLine, csvText, jsonLine } from './text-files.ts';

const COMPRESSIONS = {
  CSV: ['GZIP'],
  NEWLINE_DELIMITED_JSON: ['GZIP'],
  AVRO: ['DEFLATE', 'SNAPPY'],
  PARQUET: ['SNAPPY', 'GZIP', 'ZSTD'],
};
/** Without logical types, Avro has these as their text or their number of microseconds. */
const PLAIN_AVRO: Partial<Record<FieldType, FieldType>> = { TIMESTAMP: 'INTEGER', DATE: 'STRING', TIME: 'STRING' };

export const formatShape = z.object({
  destinationFormat: z.enum(['CSV', 'NEWLINE_DELIMITED_JSON', 'AVRO', 'PARQUET']).default('CSV'),
  compression: z.string().default('NONE'),
  fieldDelimiter: delimiter.default(','),
  printHeader: z.boolean().default(true),
  useAvroLogicalTypes: z.boolean().default(false),
});

export type Format = z.output<typeof formatShape>;

export function checkCompression({ destinationFormat, compression }: Format): void {
  if (compression !== 'NONE' && !COMPRESSIONS[destinationFormat].includes(compression)) {
    throw invalid(`Compression ${compression} is not supported for ${destinationFormat}.`);
  }
}

const allOf = (fields: Field[]): Field[] => fields.flatMap((field) => [field, ...allOf(field.fields ?? [])]);

export function checkColumns(fields: Field[], { destinationFormat: format }: Format): void {
  for (const { name, type, mode } of allOf(fields)) {
    if (format === 'CSV' && (type === 'RECORD' || mode === 'REPEATED')) {
      throw invalid(`Operation cannot be performed on a nested schema. Field: ${name}`);
    }
    if (format === 'AVRO' && (type === 'RANGE' || type === 'INTERVAL' || !/^[A-Za-z_]\w*$/.test(name))) {
      throw invalid(`The ${type} field ${name} cannot be exported as Avro.`);
    }
    if (format === 'PARQUET' && ['BIGNUMERIC', 'GEOGRAPHY', 'RANGE', 'INTERVAL'].includes(type)) {
      throw unsupported(`exporting the ${type} field ${name} as Parquet`);
    }
  }
}

/** Returns the path of a scratch file. */
export async function writeFile(tx: Transaction, rows: Rows, format: Format): Promise<string> {
  const { destinationFormat, compression } = format;
  const path = await tx.scratchFile();
  if (destinationFormat === 'PARQUET') {
    const columns = rows.fields.map(({ name }) => quoteName(name));
    const codec = compression === 'NONE' ? 'UNCOMPRESSED' : compression;
    await tx.run(
      `COPY (SELECT ${columns.join(', ')} FROM ${rows.relation}) TO ${quoteText(path)} (FORMAT PARQUET, COMPRESSION ${codec})`,
    );
  } else {
    const chunks = destinationFormat === 'AVRO' ? avroChunks(tx, rows, format) : textChunks(tx, rows, format);
    await pipeline(chunks, compression === 'GZIP' ? createGzip() : new PassThrough(), createWriteStream(path));
  }
  return path;
}

async function* textChunks(tx: Transaction, rows: Rows, format: Format): AsyncGenerator<string> {
  const { fields } = rows;
  const { fieldDelimiter, printHeader } = format;
  const isCsv = format.destinationFormat === 'CSV';
  if (isCsv && printHeader)
    yield csvLine(
      fields.map(({ name }) => name),
      fieldDelimiter,
    );
  for await (const batch of readCells(tx, rows)) {
    const lines = batch.map((cells) =>
      isCsv
        ? csvLine(
            fields.map((field, index) => csvText(field, cells[index]!)),
            fieldDelimiter,
          )
        : jsonLine(fields, cells),
    );
    yield lines.join('');
  }
}

function avroChunks(tx: Transaction, rows: Rows, { compression, useAvroLogicalTypes }: Format): AsyncGenerator<Buffer> {
  const plain = (field: Field): Field => ({
    ...field,
    type: PLAIN_AVRO[field.type] ?? field.type,
    fields: field.fields?.map(plain),
  });
  const { schema, encode } = avroWriter(useAvroLogicalTypes ? rows.fields : rows.fields.map(plain));
  async function* blocks(): AsyncGenerator<Block> {
    for await (const batch of readCells(tx, rows)) yield { count: batch.length, data: encode(batch) };
  }
  return writeContainer(schema, compression === 'NONE' ? 'null' : compression.toLowerCase(), blocks());
}
