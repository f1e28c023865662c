import { RouteError, type Router } from '../destinations/router.ts';
import type { Destination } from '../destinations/types.ts';
import type { CellBatch, JsonBatch } from '../formats/types.ts';
import { nameOfKey } from '../schema/column-names.ts';
import { readingEvidenceOf } from '../schema/inference/evidence.ts';
import type { Survey } from '../schema/inference/survey.ts';
import type { Field } from '../schema/types.ts';
import { readTime } from '../schema/values/encode-time.ts';
import { describe, standsForNull } from '../schema/values/encode-value.ts';
import { isRealDay, spellMoment } from '../schema/values/time-spellings.ts';
import { Refusal, textOf, type Members, type Value } from '../schema/values/value.ts';
import { peekMembers } from './fast/peek-members.ts';
import { RouteCache } from './fast/route-cache.ts';
import type { Header } from './header.ts';
import { Rejection } from './rejection.ts';
import type { UserRow } from './user-row.ts';

const MAX_REMEMBERED = 10_000;
const TIMESTAMP: Field = { name: '', type: 'TIMESTAMP', mode: 'NULLABLE' };
const ISO_MOMENT = /^(\d{4})-(\d\d)-(\d\d)[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?(Z| UTC|\+00:00)?$/;

type TemplateRouter = Extract<Router, { kind: 'template' }>;

/** Fills a table template from a record's columns. */
export class Placeholders {
  private readonly names: string[];
  private readonly distinctNames: number;
  private readonly nameByKey = new Map<string, string>();
  private readonly cache: RouteCache;
  /** Whether the template formats an hour, a minute or a second. */
  private readonly usesClock: boolean;
  private positions: number[] | undefined;
  private readonly isWanted = (key: string): boolean => this.names.includes(this.nameOf(key));

  constructor(
    private readonly router: TemplateRouter,
    private readonly survey: Survey,
  ) {
    this.names = router.columns.map(({ name }) => nameOfKey(name).toLowerCase());
    this.distinctNames = new Set(this.names).size;
    const patterns = router.columns.map(({ pattern }) => pattern);
    this.cache = new RouteCache(patterns, survey.settings);
    this.usesClock = /HH|mm|ss/.test(patterns.join());
  }

  /** Call when the way to read dates may have changed. */
  forget(): void {
    this.cache.clear();
  }

  routeMembers(members: Members): Destination | Rejection {
    const values: Value[] = this.names.map(() => null);
    for (const [key, value] of members) {
      const name = this.nameOf(key);
      this.names.forEach((wanted, n) => wanted === name && (values[n] ??= value));
    }
    return this.route(values);
  }

  routeRow(row: UserRow): Destination | Rejection {
    return this.routeMembers(row.pick(this.isWanted));
  }

  routeCells(batch: CellBatch, i: number, header: Header): Destination | Rejection {
    const positions = (this.positions ??= this.names.map((name) =>
      header.keys.findIndex((key) => this.nameOf(key) === name),
    ));
    if (positions.includes(-1)) return this.routeMembers(header.members(batch, i));
    return this.cache.find(batch, i * header.width, positions) ?? this.routeAnew(batch, i, header, positions);
  }

  private routeAnew(batch: CellBatch, i: number, header: Header, positions: number[]): Destination | Rejection {
    const destination = this.route(positions.map((c) => header.value(batch, i, c)));
    if (!(destination instanceof Rejection)) this.cache.remember(destination);
    return destination;
  }

  /** Reads a record only as far as its placeholders. Undefined if all of it must be read, to say what is wrong. */
  routeJson(batch: JsonBatch, i: number): Destination | undefined {
    const members = peekMembers(batch, i, this.isWanted, this.distinctNames);
    const destination = members && this.routeMembers(members);
    return destination instanceof Rejection ? undefined : destination;
  }

  private route(values: Value[]): Destination | Rejection {
    const texts: (string | null)[] = [];
    for (const [n, { name, pattern }] of this.router.columns.entries()) {
      const text = pattern ? this.readTime(name, values[n]!) : this.readText(values[n]!);
      if (text instanceof Refusal) return new Rejection().add(name, values[n]!, text);
      texts.push(text);
    }
    return routing(() => this.router.route(texts));
  }

  private readText(value: Value): string | null | Refusal {
    if (value === null) return null;
    if (typeof value === 'string' && this.survey.settings.nullValues?.includes(value.trim())) return null;
    if (typeof value === 'boolean') return String(value);
    return (
      textOf(value) ?? new Refusal(`A table's name takes one value from this column, and found ${describe(value)}.`)
    );
  }

  private readTime(name: string, value: Value): string | null | Refusal {
    const { settings, placeholders } = this.survey;
    const day = this.usesClock || settings.nullValues ? undefined : dayInUtc(textOf(value), settings.timeZone);
    if (day) return day;

    const written = standsForNull(value, TIMESTAMP, settings) ? null : this.readText(value);
    if (typeof written !== 'string') return written;
    const text = written.trim();
    const moment = spellMoment(text);
    // A day on its own is in no time zone.
    const field: Field = moment && !moment.clock ? { ...TIMESTAMP, type: 'DATE' } : TIMESTAMP;
    const profile = placeholders.child(name);
    profile.note(readingEvidenceOf(text, field, settings));
    return readTime(text, field === TIMESTAMP ? 'TIMESTAMP' : 'DATE', profile.reading, settings);
  }

  private nameOf(key: string): string {
    let name = this.nameByKey.get(key);
    if (name === undefined) {
      name = nameOfKey(key).toLowerCase();
      if (this.nameByKey.size < MAX_REMEMBERED) this.nameByKey.set(key, name);
    }
    return name;
  }
}

/** Calls a router. A row that can go nowhere is a bad row. */
export function routing(route: () => Destination): Destination | Rejection {
  try {
    return route();
  } catch (error) {
    if (error instanceof RouteError) return new Rejection(error.problem);
    throw error;
  }
}

/** Timestamps seldom recur, but their days do. This finds the day of the usual spelling without reading it in full. */
function dayInUtc(text = '', timeZone: string | undefined): string | undefined {
  const [, year, month, day, utc] = ISO_MOMENT.exec(text) ?? [];
  return (utc || !timeZone) && isRealDay(Number(year), Number(month), Number(day)) ? text.slice(0, 10) : undefined;
}
