import * as z from 'zod';
import { invalid } from '../bigquery-error.ts';
import { int64, refused } from '../requests.ts';

// prettier-ignore
const TYPES = [
  'STRING', 'BYTES', 'INTEGER', 'FLOAT', 'NUMERIC', 'BIGNUMERIC', 'BOOLEAN', 'TIMESTAMP', 'DATE', 'TIME', 'DATETIME',
  'GEOGRAPHY', 'JSON', 'INTERVAL', 'RANGE', 'RECORD',
] as const;
const ALIASES: Record<string, FieldType> = {
  INT64: 'INTEGER',
  FLOAT64: 'FLOAT',
  BOOL: 'BOOLEAN',
  STRUCT: 'RECORD',
  DECIMAL: 'NUMERIC',
  BIGDECIMAL: 'BIGNUMERIC',
};
const NAME = /^[\p{L}\p{N}\p{Pc}\p{Pd}\p{M}\p{Zs}\t&%=+:'<>#|]{1,300}$/u;
const RESERVED =
  /^(_TABLE_|_FILE_|_PARTITION|_ROW_TIMESTAMP|__ROOT__|_COLIDENTIFIER|_CHANGE_(SEQUENCE_NUMBER|TYPE|TIMESTAMP))/i;
const MAX_COLUMNS = 10_000;
const MAX_DEPTH = 15;

export type FieldType = (typeof TYPES)[number];

export interface Field {
  name: string;
  type: FieldType;
  mode: 'NULLABLE' | 'REQUIRED' | 'REPEATED';
  fields?: Field[];
  description?: string;
  policyTags?: { names?: string[] };
  defaultValueExpression?: string;
  maxLength?: string;
  precision?: string;
  scale?: string;
  rangeElementType?: { type: 'DATE' | 'DATETIME' | 'TIMESTAMP' };
}

const upperCase = z.string().toUpperCase();
export const fieldType = upperCase.transform((name) => ALIASES[name] ?? name).pipe(z.enum(TYPES));

const fieldShape: z.ZodType<Field> = z.object({
  name: z.string(),
  type: fieldType,
  mode: upperCase.pipe(z.enum(['NULLABLE', 'REQUIRED', 'REPEATED'])).default('NULLABLE'),
  fields: z.lazy(() => z.array(fieldShape)).optional(),
  description: z.string().max(1024).optional(),
  policyTags: z.object({ names: z.array(z.string()).max(1).optional() }).optional(),
  maxLength: int64.optional(),
  precision: int64.optional(),
  scale: int64.optional(),
  rangeElementType: z.object({ type: upperCase.pipe(z.enum(['DATE', 'DATETIME', 'TIMESTAMP'])) }).optional(),
  defaultValueExpression: z.string().max(1024).optional(),
  collation: refused,
  timestampPrecision: refused,
});

export const schemaShape = z.object({ fields: z.array(fieldShape).default([]) });

const indexes = new WeakMap<Field[], Map<string, Field>>();

/** Ignores case, as BigQuery does. Indexed, because a table may have 10,000 columns. */
export function findField(fields: Field[], name: string): Field | undefined {
  if (!indexes.has(fields)) indexes.set(fields, new Map(fields.map((field) => [field.name.toLowerCase(), field])));
  return indexes.get(fields)!.get(name.toLowerCase());
}

export function checkSchema(fields: Field[]): void {
  const columns = checkFields(fields, 0);
  if (columns > MAX_COLUMNS) throw invalid(`Too many total leaf fields: ${columns}, max allowed: ${MAX_COLUMNS}`);
}

function checkFields(fields: Field[], depth: number): number {
  if (depth > MAX_DEPTH) throw invalid(`The schema is nested more than ${MAX_DEPTH} records deep.`);
  let columns = 0;
  for (const field of fields) {
    if (findField(fields, field.name) !== field) throw invalid(`Field ${field.name} already exists in schema`);
    checkField(field);
    columns += 1 + (field.type === 'RECORD' ? checkFields(field.fields!, depth + 1) : 0);
  }
  return columns;
}

function checkField({ name, type, fields, rangeElementType, maxLength, precision, scale }: Field): void {
  if (!NAME.test(name)) {
    throw invalid(`Invalid field name "${name}". Fields must contain the allowed characters, and be at most 300 long.`);
  }
  if (RESERVED.test(name)) throw invalid(`Invalid field name "${name}". It starts with a reserved prefix.`);
  if (type === 'RECORD' && !fields?.length) throw invalid(`Field ${name} is type RECORD but has no schema`);
  if (type !== 'RECORD' && fields?.length) throw invalid(`Field ${name} is type ${type} but has subfields`);
  if (type === 'RANGE' && !rangeElementType) throw invalid(`Field ${name} is type RANGE but has no rangeElementType`);
  if (maxLength && (Number(maxLength) < 1 || (type !== 'STRING' && type !== 'BYTES'))) {
    throw invalid(`Field ${name} of type ${type} cannot have maxLength ${maxLength}`);
  }
  if (!precision && !scale) return;
  const [maxWhole, maxScale] = type === 'NUMERIC' ? [29, 9] : type === 'BIGNUMERIC' ? [38, 38] : [0, 0];
  const fraction = Number(scale ?? 0);
  const whole = Number(precision) - fraction;
  if (!(whole >= 1 && whole <= maxWhole && fraction >= 0 && fraction <= maxScale)) {
    throw invalid(`Field ${name} of type ${type} cannot have precision ${precision} and scale ${fraction}`);
  }
}

/** The fields that dotted `paths` name, in the schema's order. */
export function selectFields(fields: Field[], paths: string[], prefix = ''): Field[] {
  const wanted = new Map<Field, string[]>();
  for (const path of paths) {
    const [name, ...rest] = path.split('.');
    const field = findField(fields, name!);
    if (!field || (rest.length > 0 && !field.fields)) throw invalid(`Field ${prefix}${path} not found in the table`);
    wanted.set(field, [...(wanted.get(field) ?? []), rest.join('.')]);
  }
  return fields.flatMap((field) => {
    const inner = wanted.get(field);
    if (!inner) return [];
    if (inner.includes('')) return [field];
    return [{ ...field, fields: selectFields(field.fields!, inner, `${prefix}${field.name}.`) }];
  });
}
