import { isDeepStrictEqual } from 'node:util';
import { ConfigError, InputError, LimitError, type Problem } from '../errors.ts';
import type { Part } from '../formats/types.ts';
import { formatDataset, formatTable } from '../google/table-names.ts';
import { NULL_PARTITION, parseLayout, partitionColumn } from '../schema/table-layout.ts';
import { parseSchema } from '../schema/table-schema.ts';
import { isDatasetId, isTableId, parseTableSpec } from '../schema/table-spec.ts';
import type { TableSpec } from '../schema/types.ts';
import { setting } from '../settings.ts';
import { fileStem, formatTime, safeName, parseTemplate, type Placeholder, type TemplatePart } from './template.ts';
import type { Context, Destination, DynamicDestinations, Mapping, Row, To } from './types.ts';
import { describeThrow } from './user-error.ts';

export const MAX_DESTINATIONS = 1000;
const MAX_REMEMBERED_KEYS = 10_000;

/** Sends rows to tables. It answers with the same object for the same table. */
export type Router =
  | { kind: 'fixed'; destination: Destination }
  | {
      kind: 'template';
      /** `route` takes these columns' values: as text, or for one with a date pattern in ISO form and UTC. */
      columns: Placeholder[];
      route(values: readonly (string | null)[]): Destination;
    }
  | { kind: 'functions'; route(row: Row, record: unknown): Destination };

/** The row chooses no table that it may go to. */
export class RouteError extends Error {
  override name = 'RouteError';

  constructor(readonly problem: Problem) {
    super(problem.message);
  }
}

export function isDynamic(to: To): to is DynamicDestinations {
  return typeof to === 'object' && 'getDestination' in to;
}

export function createRouter(mapping: Mapping, context: Context): Router {
  return createRouters(mapping, context)();
}

/** The router for each file, sheet or member of one input. Together they answer with the same object for the same table. */
export function createRouters(mapping: Mapping, context: Context): (part?: Part) => Router {
  const { to } = mapping;
  const admit = admission(mapping);
  return (part) =>
    isDynamic(to)
      ? functionRouter(to, mapping, contextOf(part, context), admit)
      : templateRouter(to, mapping, contextOf(part, context), admit, part);
}

/** Each of a set of files is seen under its own name. */
export function contextOf(part: Part | undefined, context: Context): Context {
  return part?.part === undefined ? context : { ...context, object: part.part, captures: part.captures ?? {} };
}

type Admit = (destination: Destination) => Destination;

function templateRouter(spec: TableSpec, mapping: Mapping, context: Context, admit: Admit, within?: Part): Router {
  const template = parseTemplate(spec, mapping.project);
  const known = new Map(Object.entries(context.captures));
  if (context.object !== undefined) known.set('_file', fileStem(context.object));
  if (within?.member !== undefined) known.set('_member', fileStem(within.member));
  if (within?.sheet !== undefined) known.set('_sheet', safeName(within.sheet));
  const fromRow = template.placeholders.filter(({ name }) => !known.has(name));

  const route = (values: readonly (string | null)[]): Destination => {
    const fill = (part: TemplatePart, fits: (text: string) => boolean, what: string): string => {
      const pieces = part.map((piece) => {
        if (typeof piece === 'string') return piece;
        const value = known.get(piece.name) ?? values[fromRow.indexOf(piece)] ?? '';
        const text = piece.pattern ? formatTime(value, piece.pattern) : value.trim();
        if (text && fits(text)) return text;
        throw unfit(piece, value, what, !known.has(piece.name));
      });
      return pieces.join('');
    };
    const { projectId, partition } = template;
    const datasetId = fill(template.datasetId, isDatasetId, 'dataset name (letters, digits and _)');
    const tableId = fill(template.tableId, isTableId, 'table name (letters, digits, _, - and spaces)');
    if (!isTableId(tableId)) throw new RouteError({ message: 'The table name would be over 1,024 bytes long.' });
    const isNull = (piece: string | Placeholder): boolean =>
      typeof piece !== 'string' && values[fromRow.indexOf(piece)] === null;
    const decorator = partition && {
      partition:
        partitionColumn(mapping.layout) && partition.some(isNull)
          ? NULL_PARTITION
          : fill(partition, (text) => /^-?\d+$/.test(text), 'partition (digits)'),
    };
    const table = { projectId, datasetId, tableId, ...decorator };
    return admit({ table, layout: mapping.layout, declared: mapping.schema });
  };

  if (fromRow.length > 0) {
    const remember = memo(route);
    const idOf = (values: readonly (string | null)[]): unknown =>
      values.length === 1 ? values[0] : JSON.stringify(values);
    return { kind: 'template', columns: fromRow, route: (values) => remember(idOf(values), values) };
  }
  try {
    return { kind: 'fixed', destination: route([]) };
  } catch (error) {
    if (error instanceof RouteError) throw new InputError(error.message, { value: error.problem.value });
    throw error;
  }
}

function unfit({ name }: Placeholder, value: string, what: string, isColumn: boolean): Error {
  const why = value.trim() ? `cannot be part of a ${what}` : `is missing, and is needed for the ${what}`;
  const message = `The value for {${name}} ${why}.`;
  return isColumn
    ? new RouteError({ column: name, value, message: `${message} Correct it, or derive a usable one in format.` })
    : new InputError(`${message} Upload the object under another name.`, { value });
}

function functionRouter(to: DynamicDestinations, mapping: Mapping, context: Context, admit: Admit): Router {
  const resolve = (key: unknown): Destination => {
    const { table, layout } = calling('getTable', () => {
      const chosen = immediate(to.getTable(key, context));
      const described = typeof chosen === 'object' && chosen !== null && 'table' in chosen ? chosen : { table: chosen };
      const own = parseLayout({ ...described });
      const { timePartitioning, rangePartitioning, ...unpartitioned } = mapping.layout;
      const inherited = (own.timePartitioning ?? own.rangePartitioning) ? unpartitioned : mapping.layout;
      return { table: parseTableSpec(described.table, mapping.project), layout: { ...inherited, ...own } };
    });
    const declared = calling('getSchema', () => {
      const schema = immediate(to.getSchema?.(key, context));
      return schema == null ? mapping.schema : parseSchema(schema);
    });
    return admit({ table, layout, declared });
  };

  const [byValue, byContent] = [memo(resolve), memo(resolve)];
  // A spread would cost more than the rest of a row's routing.
  const { route, object, captures, side, runTime, lastRunTime } = context;
  const contextWith = (record: unknown): Context & { record: unknown } => ({
    route,
    object,
    captures,
    side,
    runTime,
    lastRunTime,
    record,
  });

  return {
    kind: 'functions',
    route(row, record) {
      let key: unknown;
      let id: unknown;
      try {
        key = immediate(to.getDestination(row, contextWith(record)));
        id = typeof key === 'object' ? identify(key) : key;
      } catch (error) {
        throw failure('getDestination', error);
      }
      if (key === undefined) {
        throw new RouteError({
          message:
            'getDestination returned undefined. Its first argument is the row that format returned; a field that format left out is in context.record.',
        });
      }
      return (typeof key === 'object' ? byContent : byValue)(id, key);
    },
  };
}

function identify(key: object | null): string {
  return JSON.stringify(key, (_, value: unknown) => {
    if (typeof value === 'bigint') return `${value}n`;
    return value instanceof Map || value instanceof Set ? [...value] : value;
  });
}

function immediate<T>(value: T): T {
  if (!(value instanceof Promise)) return value;
  value.catch(() => {});
  throw new ConfigError('it returned a promise, but must answer at once; use sideInputs for look-ups');
}

function calling<T>(name: string, call: () => T): T {
  try {
    return call();
  } catch (error) {
    throw failure(name, error);
  }
}

function failure(name: string, error: unknown): RouteError {
  return new RouteError({ message: `${name} failed: ${describeThrow(error)}` });
}

/** Many keys may share a table, so the keys remembered need a bound of their own. */
function memo<Key>(resolve: (key: Key) => Destination): (id: unknown, key: Key) => Destination {
  const remembered = new Map<unknown, Destination>();
  return (id, key) => {
    let destination = remembered.get(id);
    if (!destination) {
      if (remembered.size >= MAX_REMEMBERED_KEYS) remembered.clear();
      remembered.set(id, (destination = resolve(key)));
    }
    return destination;
  };
}

/** Holds destinations to the allowed datasets and count, and keeps one object for each table. */
function admission({ datasets, path }: Mapping): Admit {
  const admitted = new Map<string, Destination>();
  return (destination) => {
    const name = formatTable(destination.table);
    const first = admitted.get(name);
    if (first) {
      if (isDeepStrictEqual(first.declared, destination.declared)) return first;
      throw new RouteError({ value: name, message: 'getSchema gave two schemas for one table. Give it one.' });
    }
    const dataset = formatDataset(destination.table);
    if (datasets && !datasets.includes(dataset)) {
      throw new RouteError({ value: dataset, message: "The dataset is not in the config's datasets. Add it there." });
    }
    if (admitted.size >= MAX_DESTINATIONS) {
      throw new LimitError(
        `The rows go to more than 1,000 tables. Choose a coarser ${setting(path, 'to')}, or one table with partitioning or clustering.`,
      );
    }
    admitted.set(name, destination);
    return destination;
  };
}
