import type { DuckDBValue } from '@duckdb/node-api';
import { findField, type Field } from '../catalog/schema.ts';
import { firstOf, inBatches, quoteName } from '../engine/quote.ts';
import type { Transaction } from '../engine/transaction.ts';
import { firstProblem, fromJson, jsonProblem, problemAt, unknownKey, type JsonRules } from '../values/from-json.ts';
import { fromText } from '../values/from-text.ts';
import { withMembers } from './json-members.ts';

/** The columns that a staged table has besides its fields: where a row came from, and what is wrong with it. */
export const ORIGIN = '"$origin"';
export const PROBLEM = '"$problem"';

/** Typed rows: `relation` is SQL for a table with a column for each field. */
export interface Rows {
  relation: string;
  fields: Field[];
}

export interface RowProblem {
  origin: string;
  field: string;
  message: string;
}

/** How to get a field from its input, and what to say of it. Each is SQL. */
export interface Reading {
  input: string;
  /** The input as text, where it costs less to get beside the input than from it. */
  text?: string;
  value(input: string, text: string): string;
  problem(input: string, value: string): string;
}

/** Converts `source`, which has ORIGIN and PROBLEM columns, into a relation of good and bad rows alike. */
export async function stage(tx: Transaction, source: string, fields: Field[], readings: Reading[]): Promise<string> {
  const batches = inBatches(readings.map((reading, index) => ({ ...reading, column: quoteName(fields[index]!.name) })));
  if (batches.length === 1) return tx.materialize(conversion(source, batches[0]!));

  const kept = await tx.materialize(`FROM ${source}`);
  const parts: string[] = [];
  for (const batch of batches) parts.push(await tx.materialize(conversion(kept, batch)));
  const columns = parts.map((part) => `${part}.* EXCLUDE (${ORIGIN}, ${PROBLEM})`);
  const problem = firstProblem(parts.map((part) => `${part}.${PROBLEM}`));
  return tx.materialize(`SELECT ${columns.join(', ')}, ${parts[0]}.${ORIGIN}, ${problem} AS ${PROBLEM}
    FROM ${parts.join(' POSITIONAL JOIN ')}`);
}

function conversion(source: string, readings: (Reading & { column: string })[]): string {
  const input = (index: number): string => `"$${index}in"`;
  const text = (index: number): string => `"$${index}text"`;
  const inputs = readings.map(
    (reading, index) =>
      `${reading.input} AS ${input(index)}${reading.text ? `, ${reading.text} AS ${text(index)}` : ''}`,
  );
  const values = readings.map((reading, index) => `${reading.value(input(index), text(index))} AS ${reading.column}`);
  const problems = readings.map((reading, index) => reading.problem(input(index), reading.column));
  return `SELECT ${readings.map(({ column }) => column).join(', ')}, ${ORIGIN}, ${firstProblem([PROBLEM, ...problems])} AS ${PROBLEM}
    FROM (SELECT *, ${values.join(', ')} FROM (SELECT ${ORIGIN}, ${PROBLEM}, ${inputs.join(', ')} FROM ${source}))`;
}

/** Stages `lines`, a relation with ORIGIN and a `json` column that is NULL where a line is malformed. */
export async function stageJson(
  tx: Transaction,
  lines: string,
  fields: Field[],
  rules: JsonRules,
  defaultOf?: (field: Field) => { sql: string },
): Promise<string> {
  // Keys match whatever their case. Knowing the spellings in use lets one parse of a line find all its values.
  const keys = (
    await tx.run<[string]>(`SELECT to_json(key) FROM (SELECT DISTINCT unnest(json_keys(json)) AS key FROM ${lines})`)
  ).map(([key]) => JSON.parse(key) as string);
  const known = keys.filter((key) => findField(fields, key));
  const inputs = new Map<Field, number[]>(fields.map((field) => [field, []]));
  for (const [index, key] of known.entries()) inputs.get(findField(fields, key)!)!.push(index + 1);
  const from = (list: string, field: Field): string => firstOf(inputs.get(field)!.map((index) => `${list}[${index}]`));

  const hasUnknown = known.length < keys.length && !rules.ignoreUnknownValues;
  const source = `(SELECT ${ORIGIN}, items, texts,
    CASE WHEN json IS NULL OR NOT starts_with(json, '{') THEN ${problemAt('', "'The row is not a JSON object.'")}
      ${hasUnknown ? `ELSE ${unknownKey(fields, 'list_transform(json_keys(json), lambda k: lower(k))')}` : ''}
    END AS ${PROBLEM} FROM ${withMembers(lines, known)})`;
  const readings = fields.map((field): Reading => {
    const fallback = field.defaultValueExpression && defaultOf?.(field).sql;
    const ifAbsent = (json: string, then: string, otherwise: string): string =>
      fallback ? `CASE WHEN ${json} IS NULL THEN ${then} ELSE ${otherwise} END` : otherwise;
    const { length: spellings } = inputs.get(field)!;
    const isPlain = spellings === 1 && field.mode !== 'REPEATED' && !['RECORD', 'RANGE', 'JSON'].includes(field.type);
    return {
      input: spellings > 0 ? from('items', field) : 'NULL::JSON',
      text: isPlain ? from('texts', field) : undefined,
      value: (json, text) => ifAbsent(json, fallback!, isPlain ? fromText(field, text) : fromJson(field, json, rules)),
      problem: (json, value) => ifAbsent(json, 'NULL', jsonProblem(field, json, value, rules)),
    };
  });
  return stage(tx, source, fields, readings);
}

export async function stagedProblems(tx: Transaction, staged: string, limit: number): Promise<RowProblem[]> {
  const rows = await tx.run<[DuckDBValue, string, string]>(
    `SELECT ${ORIGIN}, ${PROBLEM}[1], ${PROBLEM}[2] FROM ${staged} WHERE ${PROBLEM} IS NOT NULL LIMIT ${limit}`,
  );
  return rows.map(([origin, field, message]) => ({ origin: String(origin), field, message }));
}

export const goodRows = (staged: string): string => `(FROM ${staged} WHERE ${PROBLEM} IS NULL)`;
