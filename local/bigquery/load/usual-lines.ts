import type { Field, FieldType } from '../catalog/schema.ts';
import { quoteName, quoteText } from '../engine/quote.ts';
import type { Transaction } from '../engine/transaction.ts';
import { findViolation } from '../rows/constraints.ts';
import { columnType, element, member, structOf, unlessNull } from '../values/column-types.ts';
import { fromText } from '../values/from-text.ts';

/** How programs usually write a type in JSON. Every text that `pattern` matches is a good value. */
interface Spelling {
  pattern: string;
  /** The type that DuckDB's reader is asked for, if it is not the column's. */
  readAs?: string;
  convert?: (value: string, field: Field) => string;
}

const MONTH_AND_DAY = String.raw`(0[1-9]|1[0-2])-(0[1-9]|1\d|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31`;
const LEAP_YEAR = String.raw`[1-9]\d(0[48]|[2468][048]|[13579][26])|([2468][048]|[13579][26])00`;
const DATE = String.raw`([1-9]\d{3}-(${MONTH_AND_DAY})|(${LEAP_YEAR})-02-29)`;
const TIME = String.raw`([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?`;

const SPELLINGS: Partial<Record<FieldType, Spelling>> = {
  STRING: { pattern: String.raw`"([^"\\]|\\.)*"` },
  INTEGER: { pattern: String.raw`-?\d{1,15}|"-?(\d{1,18}|[1-8]\d{18}|9[01]\d{17})"` },
  FLOAT: { pattern: String.raw`-?\d{1,18}(\.\d+)?([eE][+-]?\d\d?)?` },
  NUMERIC: {
    pattern: String.raw`"-?\d{1,29}(\.\d{1,9})?"`,
    readAs: 'VARCHAR',
    convert: (text, field) => fromText(field, text),
  },
  BOOLEAN: { pattern: 'true|false' },
  DATE: { pattern: `"${DATE}"` },
  TIME: { pattern: `"${TIME}"` },
  DATETIME: { pattern: `"${DATE}[ T]${TIME}"` },
  TIMESTAMP: {
    pattern: `"${DATE}[ T]${TIME}Z?"`,
    readAs: 'TIMESTAMP',
    convert: (value) => `make_timestamptz(epoch_us(${value}))`,
  },
};

/** For a type with no usual spelling, whose column may only be null or left out. DuckDB cannot read them all. */
const NO_SPELLING: Spelling = {
  pattern: String.raw`[^\s\S]`,
  readAs: 'VARCHAR',
  convert: (_, field) => `NULL::${columnType(field)}`,
};

/** DuckDB refuses a pattern that is much longer. */
const LONGEST_PATTERN = 20_000;

/**
 * The typed rows of NDJSON files in which every value has its usual spelling, and undefined for any others. One
 * pattern checks a whole line, which takes a quarter of the time that `stageJson` spends on its values one by one.
 * `files` holds the arguments that DuckDB's JSON readers take.
 */
export async function readUsualLines(tx: Transaction, files: string, fields: Field[]): Promise<string | undefined> {
  const pattern = objectPattern(fields);
  if (pattern.length > LONGEST_PATTERN) return undefined;
  const isUnusual = `json IS NULL OR NOT regexp_full_match(json, ${quoteText(pattern)})`;
  if (await tx.number(`SELECT 1 FROM read_json_objects(${files}) WHERE ${isUnusual} LIMIT 1`)) return undefined;

  const types = fields.map((field) => `${quoteText(field.name)}: ${quoteText(typeToRead(field))}`);
  const columns = fields.map((field) => `${convert(field, quoteName(field.name), 0)} AS ${quoteName(field.name)}`);
  const reader = `read_json(${files}, records = true, columns = {${types.join(', ')}})`;
  const relation = await tx.materialize(`SELECT ${columns.join(', ')} FROM ${reader}`);
  // The pattern takes members in any order, so it cannot tell that a required one is missing.
  return (await findViolation(tx, { relation, fields }, fields)) ? undefined : relation;
}

// The pattern sees only well-formed JSON, so it need not count the commas between members.
function objectPattern(fields: Field[]): string {
  const namesByValue = new Map<string, string[]>();
  for (const field of fields) {
    const value = valuePattern(field);
    if (!namesByValue.has(value)) namesByValue.set(value, []);
    namesByValue.get(value)!.push(field.name.replace(/[^\w\P{ASCII}]/gu, '\\$&'));
  }
  const members = [...namesByValue].map(([value, names]) => `"(${names.join('|')})": ?(null|${value})`);
  return String.raw`\{((${members.join('|')})(, ?)?)*\}`;
}

function valuePattern(field: Field): string {
  if (field.mode === 'REPEATED') {
    const item = `(${valuePattern(element(field))})`;
    return String.raw`\[(${item}(, ?${item})*)?\]`;
  }
  if (field.fields) return objectPattern(field.fields);
  return spellingOf(field).pattern;
}

const spellingOf = ({ type, maxLength, precision }: Field): Spelling =>
  (maxLength ?? precision) ? NO_SPELLING : (SPELLINGS[type] ?? NO_SPELLING);

function typeToRead(field: Field): string {
  if (field.mode === 'REPEATED') return `${typeToRead(element(field))}[]`;
  if (!field.fields) return spellingOf(field).readAs ?? columnType(field);
  return `STRUCT(${field.fields.map((child) => `${quoteName(child.name)} ${typeToRead(child)}`).join(', ')})`;
}

function convert(field: Field, value: string, depth: number): string {
  if (field.mode === 'REPEATED') {
    const item = `"$${depth}"`;
    const items = `list_transform(${value}, lambda ${item}: ${convert(element(field), item, depth + 1)})`;
    return `coalesce(${items}, []::${columnType(field)})`;
  }
  if (!field.fields) return spellingOf(field).convert?.(value, field) ?? value;
  const record = structOf(field.fields, (child) => convert(child, member(value, child.name), depth));
  return unlessNull(value, record);
}
