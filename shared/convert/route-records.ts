import type { Router } from '../destinations/router.ts';
import type { Destination, Row } from '../destinations/types.ts';
import type { Survey } from '../schema/inference/survey.ts';
import { Placeholders, routing } from './placeholders.ts';
import type { Formatted, Records } from './records.ts';
import { Rejection } from './rejection.ts';
import { checkRow } from './row-checks.ts';
import type { ConvertOptions } from './types.ts';
import type { UserRow } from './user-row.ts';

/** A row that user code has made, and its table. */
export interface RoutedRow {
  destination: Destination;
  row: UserRow;
}

/** A bare destination stands for the record as it is in the batch. */
export type Routed = Destination | RoutedRow[] | Rejection;

/** By record, what user code made of it. A template's tables are chosen afresh, so there it is the bare rows. */
type Memo = (Routed | UserRow[] | true)[];

/** Runs `format` and the row checks, and chooses the tables for the records of a batch. */
export class RecordRouter {
  private readonly placeholders: Placeholders | undefined;
  /** User code sees a record once in a pass, even when its batch is converted again. */
  private memo: Memo = [];
  private records: Records | undefined;
  private readonly hasChecks: boolean;

  constructor(
    private readonly router: Router,
    private readonly options: ConvertOptions,
    private readonly survey: Survey,
  ) {
    const { rowChecks = {} } = options.mapping;
    this.hasChecks = Object.keys(rowChecks).length > 0 && !options.converted;
    if (router.kind === 'template') this.placeholders = new Placeholders(router, survey);
  }

  /** Routes the first `length` records. */
  route(records: Records, length: number): Routed[] {
    const { lines } = records.batch;
    if (records === this.records) this.placeholders?.forget();
    else [this.records, this.memo] = [records, []];
    const { memo } = this;

    const routed = new Array<Routed>(length);
    for (let i = 0; i < length; i++) {
      this.survey.line = lines[i]!;
      routed[i] = records.fault(i) ?? this.routeRecord(records, i, memo);
    }
    return routed;
  }

  private routeRecord(records: Records, i: number, memo: Memo): Routed {
    const { router } = this;
    const { format } = this.options.mapping;
    if (format && router.kind !== 'template') return (memo[i] ??= this.formatAndRoute(records, i, router)) as Routed;
    if (router.kind === 'functions') return (memo[i] ??= this.askFunctions(router, records, i)) as Routed;
    if (format) {
      const rows = (memo[i] ??= rowsOf(this.format(records, i))) as UserRow[] | Rejection;
      return rows instanceof Rejection ? rows : routeRows(rows, (row) => this.placeholders!.routeRow(row));
    }
    if (this.hasChecks && (memo[i] ??= this.check(records, i)) !== true) return memo[i] as Rejection;
    return router.kind === 'fixed' ? router.destination : this.fillTemplate(records, i);
  }

  private check(records: Records, i: number): Rejection | true {
    const plain = records.plain(i);
    if (plain instanceof Rejection) return plain;
    return checkRow(plain.record as Row, this.options.mapping, this.options.context) ?? true;
  }

  private format(records: Records, i: number): Formatted | Rejection {
    const { mapping, context } = this.options;
    const formatted = records.format(i, mapping.format!, context);
    if (formatted instanceof Rejection || !this.hasChecks) return formatted;
    return formatted.returned.map((row) => checkRow(row, mapping, context)).find(Boolean) ?? formatted;
  }

  private formatAndRoute(records: Records, i: number, router: Exclude<Router, { kind: 'template' }>): Routed {
    const formatted = this.format(records, i);
    if (formatted instanceof Rejection) return formatted;
    const { rows, returned, record } = formatted;
    return routeRows(rows, (_, n) =>
      router.kind === 'fixed' ? router.destination : routing(() => router.route(returned[n]!, record)),
    );
  }

  private askFunctions(router: Extract<Router, { kind: 'functions' }>, records: Records, i: number): Routed {
    const { mapping, context } = this.options;
    // The function may change an object that it is given, and bytes it cannot.
    const row = records.batch.kind === 'objects' ? records.row(i) : undefined;
    if (row instanceof Rejection) return row;
    const plain = records.plain(i);
    if (plain instanceof Rejection) return plain;
    const { record } = plain;
    if (typeof record !== 'object' || record === null || Array.isArray(record)) return records.members(i) as Rejection;

    const failed = this.hasChecks && checkRow(record, mapping, context);
    if (failed) return failed;
    const destination = routing(() => router.route(record, record));
    return row && !(destination instanceof Rejection) ? [{ destination, row }] : destination;
  }

  private fillTemplate(records: Records, i: number): Routed {
    const { batch, header } = records;
    const placeholders = this.placeholders!;
    if (batch.kind === 'cells') return placeholders.routeCells(batch, i, header!);
    if (batch.kind === 'objects') {
      const row = records.row(i);
      return row instanceof Rejection ? row : routeRows([row], () => placeholders.routeRow(row));
    }
    const peeked = placeholders.routeJson(batch, i);
    if (peeked) return peeked;
    const members = records.members(i);
    return members instanceof Rejection ? members : placeholders.routeMembers(members);
  }
}

function rowsOf(formatted: Formatted | Rejection): UserRow[] | Rejection {
  return formatted instanceof Rejection ? formatted : formatted.rows;
}

function routeRows(rows: UserRow[], route: (row: UserRow, n: number) => Destination | Rejection): Routed {
  const routed = new Array<RoutedRow>(rows.length);
  for (let n = 0; n < rows.length; n++) {
    const destination = route(rows[n]!, n);
    if (destination instanceof Rejection) return destination;
    routed[n] = { destination, row: rows[n]! };
  }
  return routed;
}

export function destinationsOf(routed: readonly Routed[]): Set<Destination> {
  const destinations = new Set<Destination>();
  let last: Routed | undefined;
  for (const record of routed) {
    if (record === last || record instanceof Rejection) continue;
    if (!Array.isArray(record)) destinations.add(record);
    else for (const { destination } of record) destinations.add(destination);
    last = record;
  }
  return destinations;
}
