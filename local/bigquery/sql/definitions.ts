import * as z from 'zod';
import { invalid } from '../bigquery-error.ts';
import type { Field } from '../catalog/schema.ts';
import type { TableSettings } from '../catalog/table-catalog.ts';
import type { Transaction } from '../engine/transaction.ts';
import { encryption, int64, labels, parseRequest } from '../requests.ts';
import { coerce } from './casts.ts';
import { checkDefaults } from './column-defaults.ts';
import { evaluate } from './evaluate.ts';
import { readExpression } from './expression.ts';
import { readOperand } from './operand.ts';
import type { Scope } from './scope.ts';
import { Cursor, lacking } from './token-cursor.ts';
import { readType, type Type, type Value } from './types.ts';

/** What an OPTIONS list may set, in the terms of a table's or a dataset's resource. A NULL clears a setting. */
export interface Options extends Pick<
  TableSettings,
  'description' | 'friendlyName' | 'labels' | 'expirationTime' | 'requirePartitionFilter' | 'encryptionConfiguration'
> {
  location?: string;
  partitionExpirationMs?: string;
}

const text = z.string();
const OPTIONS: Record<string, [key: keyof Options, type: string, shape: z.ZodType]> = {
  description: ['description', 'STRING', text],
  friendly_name: ['friendlyName', 'STRING', text],
  location: ['location', 'STRING', text],
  kms_key_name: ['encryptionConfiguration', 'STRING', z.preprocess((kmsKeyName) => ({ kmsKeyName }), encryption)],
  labels: [
    'labels',
    'ARRAY<STRUCT<STRING, STRING>>',
    z.preprocess((pairs: string[][]) => Object.fromEntries(pairs), labels),
  ],
  expiration_timestamp: ['expirationTime', 'TIMESTAMP', text.transform((micros) => String(BigInt(micros) / 1000n))],
  require_partition_filter: ['requirePartitionFilter', 'BOOL', z.stringbool()],
  partition_expiration_days: [
    'partitionExpirationMs',
    'FLOAT64',
    text.transform((days) => String(Math.round(Number(days) * 86_400_000))),
  ],
};

export const TABLE_OPTIONS = Object.keys(OPTIONS).filter((name) => name !== 'location');

/** An OPTIONS list, if one comes next. Its values are expressions, which are computed when the statement runs. */
export function readOptions(scope: Scope, allowed: string[]): (tx: Transaction) => Promise<Options> {
  const { cursor } = scope.context;
  const readOption = (): { name: string; value: Value } => {
    const name = readOptionName(cursor, allowed);
    return {
      name,
      value: coerce(readExpression(scope), readType(new Cursor(OPTIONS[name]![1])), `The option ${name}`),
    };
  };
  const given = cursor.take('OPTIONS (') ? cursor.listUntil(')', readOption) : [];
  return async (tx) => {
    const options: Record<string, unknown> = {};
    for (const { name, value } of given) {
      const [[key, , shape], cell] = [OPTIONS[name]!, await evaluate(tx, value)];
      options[key] = cell === null ? undefined : parseRequest(shape, cell);
    }
    return options;
  };
}

function readOptionName(cursor: Cursor, allowed: string[]): string {
  const name = cursor.identifier().toLowerCase();
  if (!allowed.includes(name)) throw lacking(`the option ${name}`);
  cursor.expect('=');
  return name;
}

export function withOptions<Settings extends TableSettings>(table: Settings, options: Options): Settings {
  const { partitionExpirationMs: expirationMs, ...others } = options;
  if (!('partitionExpirationMs' in options)) return { ...table, ...others };
  if (!table.timePartitioning) throw invalid('partition_expiration_days needs a table that is partitioned by time.');
  return { ...table, ...others, timePartitioning: { ...table.timePartitioning, expirationMs } };
}

/** A column's OPTIONS list, if one comes next. */
export function readColumnOptions(cursor: Cursor): Pick<Field, 'description'> {
  if (!cursor.take('OPTIONS (')) return {};
  const descriptions = cursor.listUntil(')', () => {
    readOptionName(cursor, ['description']);
    if (cursor.take('NULL')) return undefined;
    if (cursor.peek().kind !== 'string') throw cursor.unexpected('a string');
    return cursor.next().text;
  });
  return { description: descriptions.at(-1) };
}

/** The length, or the precision and scale, that may follow a type. */
export function readLimits(cursor: Cursor, type: Type): Type {
  if (!cursor.take('(')) return type;
  const [first, scale] = cursor.listUntil(')', () => parseRequest(int64, cursor.next().text));
  return { ...type, ...(type.type.endsWith('NUMERIC') ? { precision: first, scale } : { maxLength: first }) };
}

export const readDefault = (scope: Scope): string => scope.context.cursor.textOf(() => readOperand(scope));

export function readColumnDefinition(scope: Scope): Field {
  const { cursor } = scope.context;
  const annotate = (given: Type): Type => {
    const type = readLimits(cursor, given);
    cursor.refuse('COLLATE', 'PRIMARY KEY', 'REFERENCES');
    const defaultValueExpression = cursor.take('DEFAULT') && readDefault(scope);
    const mode = cursor.take('NOT NULL') && type.mode !== 'REPEATED' ? 'REQUIRED' : type.mode;
    return { ...type, defaultValueExpression, mode, ...readColumnOptions(cursor) };
  };
  cursor.refuse('PRIMARY KEY', 'FOREIGN KEY');
  const name = cursor.identifier();
  const field = { ...readType(cursor, annotate), name };
  checkDefaults([field]);
  return field;
}
