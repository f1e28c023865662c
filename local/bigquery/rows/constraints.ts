import { invalid } from '../bigquery-error.ts';
import { findField, type Field } from '../catalog/schema.ts';
import { firstOf, inBatches, quoteName, quoteText } from '../engine/quote.ts';
import type { Transaction } from '../engine/transaction.ts';
import { scalarText } from '../values/cell-values.ts';
import { member, unlessNull } from '../values/column-types.ts';
import { fromText } from '../values/from-text.ts';
import { EARLIEST_MICROS, LATEST_MICROS } from '../values/timestamp.ts';
import type { Rows } from './stage-rows.ts';

/** Throws unless the rows keep to the modes, ranges and sizes of `schema`, which DuckDB's types do not hold. */
export async function checkConstraints(tx: Transaction, rows: Rows, schema: Field[]): Promise<void> {
  const violation = await findViolation(tx, rows, schema);
  if (violation) throw invalid(violation);
}

export async function findViolation(tx: Transaction, rows: Rows, schema: Field[]): Promise<string | undefined> {
  for (const checks of inBatches(fieldChecks(schema, rows.fields, quoteName, ''))) {
    const [found] = await tx.run<[string | null]>(`SELECT any_value(${firstOf(checks)}) FROM ${rows.relation}`);
    if (found![0]) return found![0];
  }
  return undefined;
}

function fieldChecks(schema: Field[], present: Field[], access: (name: string) => string, prefix: string): string[] {
  return schema.flatMap((field) => {
    const given = findField(present, field.name);
    return given ? valueChecks(field, given, access(field.name), prefix + field.name) : [];
  });
}

function valueChecks(field: Field, given: Field, value: string, path: string): string[] {
  const failIf = (condition: string, message: string): string =>
    `CASE WHEN ${condition} THEN ${quoteText(message)} END`;
  if (field.mode === 'REPEATED') {
    const item = `"$${path.length}"`;
    const checks = [
      failIf(`${item} IS NULL`, `Array cannot have a null element; error in writing field ${path}`),
      ...valueChecks({ ...field, mode: 'NULLABLE' }, given, item, path),
    ];
    return [`list_any_value(list_transform(${value}, lambda ${item}: ${firstOf(checks)}))`];
  }

  const checks = field.mode === 'REQUIRED' ? [failIf(`${value} IS NULL`, `Required field ${path} cannot be null`)] : [];
  if (['DATE', 'DATETIME', 'TIMESTAMP'].includes(field.type)) {
    const outside = `epoch_us(${value}) NOT BETWEEN ${EARLIEST_MICROS} AND ${LATEST_MICROS}`;
    checks.push(failIf(outside, `A value of field ${path} is outside the years 1 to 9999`));
  }
  if (field.maxLength ?? field.precision) {
    const misfit = `${value} IS NOT NULL AND (${fromText(field, scalarText(field.type, value))}) IS NULL`;
    checks.push(failIf(misfit, `A value does not fit the length or precision of field ${path}`));
  }
  const inner = field.fields
    ? fieldChecks(field.fields, given.fields ?? [], (name) => member(value, name), `${path}.`)
    : [];
  return inner.length > 0 ? [...checks, unlessNull(value, firstOf(inner))] : checks;
}
