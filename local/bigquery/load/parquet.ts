import type { DuckDBType, DuckDBTypeId } from '@duckdb/node-api';
import { unsupported } from '../bigquery-error.ts';
import { checkSchema, type Field, type FieldType } from '../catalog/schema.ts';
import { duckdb } from '../engine/duckdb.ts';
import { quoteName } from '../engine/quote.ts';
import type { Transaction } from '../engine/transaction.ts';
import { PROBLEM } from '../rows/stage-rows.ts';
import { columnType, member, structOf, unlessNull } from '../values/column-types.ts';
import { fromText } from '../values/from-text.ts';
import { decimalTarget } from './decimal-target.ts';
import type { FormatReader, Load } from './load-settings.ts';
import { pathList, type SourceFile } from './source-files.ts';

interface Column {
  field: Field;
  sql: string;
}

const Id = duckdb.DuckDBTypeId;
const TYPES: [FieldType, DuckDBTypeId[]][] = [
  ['STRING', [Id.VARCHAR]],
  ['BYTES', [Id.BLOB, Id.UUID]],
  ['BOOLEAN', [Id.BOOLEAN]],
  ['INTEGER', [Id.TINYINT, Id.SMALLINT, Id.INTEGER, Id.BIGINT, Id.UTINYINT, Id.USMALLINT, Id.UINTEGER, Id.UBIGINT]],
  ['FLOAT', [Id.FLOAT, Id.DOUBLE]],
  ['DATE', [Id.DATE]],
  ['TIME', [Id.TIME, Id.TIME_TZ]],
  ['TIMESTAMP', [Id.TIMESTAMP, Id.TIMESTAMP_TZ, Id.TIMESTAMP_MS, Id.TIMESTAMP_NS]],
];

/** The schema is that of the last file, as at Google. */
export const readParquet: FormatReader = async (tx, files, load) => {
  const last = files.reduce((a, b) => (b.uri > a.uri ? b : a));
  const required = await requiredColumns(tx, last);
  const described = await tx.describe(`FROM read_parquet(${pathList([last])}, hive_partitioning = false)`);
  const columns = described.map(({ name, type }) => convert(name, type, quoteName(name), load));
  const fields = columns.map(({ field }): Field =>
    required.has(field.name) && field.mode === 'NULLABLE' ? { ...field, mode: 'REQUIRED' } : field,
  );
  checkSchema(fields);

  const list = columns.map(({ field, sql }) => `${sql} AS ${quoteName(field.name)}`);
  const rows = await tx.materialize(`SELECT ${list.join(', ')}, NULL::VARCHAR[] AS ${PROBLEM}
    FROM read_parquet(${pathList(files)}, hive_partitioning = false)`);
  return { fields, rows, origins: rows };
};

async function requiredColumns(tx: Transaction, file: SourceFile): Promise<Set<string>> {
  const [, ...nodes] = await tx.run<[string, string, bigint | null, bigint | null]>(
    `SELECT name, repetition_type, num_children, precision FROM parquet_schema(${pathList([file])})`,
  );
  const required = new Set<string>();
  let descendants = 0;
  for (const [name, repetition, children, precision] of nodes) {
    // DuckDB would read it as a double.
    if (Number(precision) > 38) throw unsupported(`Parquet decimals of more than 38 digits, as in column ${name}`);
    if (descendants > 0) descendants--;
    else if (repetition === 'REQUIRED') required.add(name);
    descendants += Number(children);
  }
  return required;
}

function convert(name: string, type: DuckDBType, value: string, load: Load, depth = 0): Column {
  const field = (kind: FieldType, fields?: Field[]): Field => ({ name, type: kind, mode: 'NULLABLE', fields });
  const record = (members: Column[]): Column => {
    const fields = members.map((column) => column.field);
    return {
      field: field('RECORD', fields),
      sql: unlessNull(
        value,
        structOf(fields, (_, index) => members[index]!.sql),
      ),
    };
  };

  if (type.typeId === Id.STRUCT) {
    return record(
      type.entryNames.map((key, index) => convert(key, type.entryTypes[index]!, member(value, key), load, depth)),
    );
  }
  if (type.typeId === Id.LIST) {
    const item = `"$${depth}"`;
    const repeated = (as: string, { field: inner, sql }: Column): Column => ({
      field: { ...inner, name: as, mode: 'REPEATED' },
      sql: `coalesce(list_transform(${value}, lambda ${item}: ${sql}), [])`,
    });
    const element = convert('element', type.valueType, item, load, depth + 1);
    if (load.parquetOptions?.enableListInference) {
      if (element.field.mode === 'REPEATED') throw unsupported(`a Parquet list of lists, as in column ${name}`);
      return repeated(name, element);
    }
    // Without inference, the groups in which Parquet wraps a list show as records.
    const entry = { field: field('RECORD', [element.field]), sql: structOf([element.field], () => element.sql) };
    return record([repeated('list', entry)]);
  }
  if (type.typeId === Id.DECIMAL) {
    const target = field(decimalTarget(load, type.width, type.scale));
    const text = `${value}::VARCHAR`;
    return {
      field: target,
      sql: target.type === 'NUMERIC' ? `${value}::${columnType(target)}` : fromText(target, text),
    };
  }
  const [kind] = TYPES.find(([, ids]) => ids.includes(type.typeId)) ?? [];
  if (!kind) throw unsupported(`the Parquet type of column ${name}, ${type.toString()}`);
  return { field: field(kind), sql: `${value}::${columnType(field(kind))}` };
}
