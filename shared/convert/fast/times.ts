import * as seen from '../../schema/inference/evidence.ts';
import { isRealDay } from '../../schema/values/time-spellings.ts';
import type { TimeZone } from '../../schema/values/time-zones.ts';
import type { RowBuffer } from '../row-buffer.ts';
import { DATE, DATETIME, TIMESTAMP, type Lane } from './lane.ts';
import { ISO, ISO_VIEW, respellYearLast, setPair } from './year-last.ts';

const SPACE = 0x20;
const QUOTE = 0x22;
const PLUS = 0x2b;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const COLON = 0x3a;
const T = 0x54;
const Z = 0x5a;
const UTC = Buffer.from(' UTC').readInt32LE();
const DATE_LENGTH = '2024-01-31'.length;
const SECOND_LENGTH = '2024-01-31T13:45:00'.length;
const NOT_DIGITS = 10_000;
const NO_OFFSET = 1 << 20;

/** Writes a date or a time, whether its year comes first or last. */
export function writeMoment(
  bytes: Buffer,
  view: DataView,
  start: number,
  end: number,
  lane: Lane,
  out: RowBuffer,
): boolean {
  if (bytes[start + 7] === MINUS) return writeIso(bytes, view, start, end, lane, out);
  const length = respellYearLast(bytes, start, end, lane);
  return length > 0 && writeIso(ISO, ISO_VIEW, 0, length, lane, out);
}

/** Whether the text is a real day in ISO form, alone or with a time that is in UTC. */
export function isUsualInUtc(bytes: Buffer, start: number, end: number, localIsUtc: boolean): boolean {
  if (end - start === DATE_LENGTH) return hasDay(bytes, start);
  if (end - start < SECOND_LENGTH || !hasDay(bytes, start) || !hasClock(bytes, start)) return false;
  const point = start + SECOND_LENGTH;
  const isZoned = bytes[end - 1] === Z;
  const last = isZoned ? end - 2 : end - 1;
  if (last >= point && (bytes[point] !== POINT || last === point || last > point + 6)) return false;
  for (let at = point + 1; at <= last; at++) if (bytes[at]! < ZERO || bytes[at]! > NINE) return false;
  return isZoned || localIsUtc;
}

function hasDay(bytes: Buffer, start: number): boolean {
  const year = pair(bytes, start) * 100 + pair(bytes, start + 2);
  if (year >= NOT_DIGITS || bytes[start + 4] !== MINUS || bytes[start + 7] !== MINUS) return false;
  const month = pair(bytes, start + 5);
  return month <= 12 && isRealDay(year, month, pair(bytes, start + 8));
}

function hasClock(bytes: Buffer, start: number): boolean {
  const gap = bytes[start + 10];
  if ((gap !== T && gap !== SPACE) || bytes[start + 13] !== COLON || bytes[start + 16] !== COLON) return false;
  return pair(bytes, start + 11) <= 23 && pair(bytes, start + 14) <= 59 && pair(bytes, start + 17) <= 59;
}

/** Writes `2024-01-31`, or that with `T13:45:00`, up to six decimals, and `Z`, `UTC` or `+01:00`. */
function writeIso(bytes: Buffer, view: DataView, start: number, end: number, lane: Lane, out: RowBuffer): boolean {
  const length = end - start;
  if (lane.kind === DATE ? length !== DATE_LENGTH : length < SECOND_LENGTH) return false;
  if (!hasDay(bytes, start)) return false;

  const { bytes: target, view: targetView } = out;
  const to = out.length + 1;
  target[to - 1] = QUOTE;
  targetView.setInt32(to, view.getInt32(start, true), true);
  targetView.setInt32(to + 4, view.getInt32(start + 4, true), true);
  targetView.setInt16(to + 8, view.getInt16(start + 8, true), true);
  if (lane.kind !== DATE) return writeClock(bytes, view, start, end, lane, out);
  if (!lane.knows(seen.DATE)) return false;
  target[to + DATE_LENGTH] = QUOTE;
  out.length = to + DATE_LENGTH + 1;
  return true;
}

function writeClock(bytes: Buffer, view: DataView, start: number, end: number, lane: Lane, out: RowBuffer): boolean {
  if (!hasClock(bytes, start)) return false;

  const { bytes: target, view: targetView } = out;
  const first = out.length + 1;
  target[first + 10] = T;
  targetView.setInt32(first + 11, view.getInt32(start + 11, true), true);
  targetView.setInt32(first + 15, view.getInt32(start + 15, true), true);
  let to = first + SECOND_LENGTH;
  target[to++] = POINT;
  targetView.setInt32(to, 0x30303030, true);
  targetView.setInt16(to + 4, 0x3030, true);

  let at = start + SECOND_LENGTH;
  let hasFraction = false;
  if (at < end && bytes[at] === POINT) {
    let digits = 0;
    for (let byte; ++at < end && (byte = bytes[at]!) >= ZERO && byte <= NINE; digits++) {
      if (digits === 6) return false;
      target[to + digits] = byte;
      hasFraction ||= byte !== ZERO;
    }
    if (digits === 0) return false;
  }
  to += 6;

  if (at === end) {
    if (!lane.knows(seen.DATETIME)) return false;
    if (lane.kind === TIMESTAMP && lane.zone && !shiftFromZone(target, first, lane.zone)) return false;
  } else {
    const offset = readOffset(bytes, view, at, end);
    if (offset === NO_OFFSET || lane.kind === DATETIME || !lane.knows(seen.ZONED)) return false;
    if (offset !== 0 && !shift(target, first, offset)) return false;
  }
  if (lane.kind === TIMESTAMP) target[to++] = Z;
  else if (!hasFraction) to = first + SECOND_LENGTH;
  target[to] = QUOTE;
  out.length = to + 1;
  return true;
}

/** Minutes ahead of UTC. */
function readOffset(bytes: Buffer, view: DataView, at: number, end: number): number {
  const sign = bytes[at];
  if (end - at === 1) return sign === Z ? 0 : NO_OFFSET;
  if (end - at === 4) return view.getInt32(at, true) === UTC ? 0 : NO_OFFSET;
  if (end - at !== 6 || (sign !== PLUS && sign !== MINUS) || bytes[at + 3] !== COLON) return NO_OFFSET;
  const [hours, minutes] = [pair(bytes, at + 1), pair(bytes, at + 4)];
  if (hours > 14 || minutes > 59) return NO_OFFSET;
  return sign === PLUS ? hours * 60 + minutes : 0 - hours * 60 - minutes;
}

/** The same for a time in this zone, on a day when its clocks do not change. */
function shiftFromZone(target: Buffer, first: number, zone: TimeZone): boolean {
  const year = pair(target, first) * 100 + pair(target, first + 2);
  const offset =
    year < 1970 ? undefined : zone.steadyOffset(Date.UTC(year, pair(target, first + 5) - 1, pair(target, first + 8)));
  return offset !== undefined && offset % 60_000 === 0 && shift(target, first, offset / 60_000);
}

/** Moves the time written at `first` to UTC, unless that could take it into another month. */
function shift(target: Buffer, first: number, offset: number): boolean {
  const minutes = pair(target, first + 11) * 60 + pair(target, first + 14) - offset;
  const days = Math.floor(minutes / 1440);
  const day = pair(target, first + 8) + days;
  if (day < 1 || (days > 0 && day > 28)) return false;
  const inDay = minutes - days * 1440;
  setPair(target, first + 8, day);
  setPair(target, first + 11, Math.floor(inDay / 60));
  setPair(target, first + 14, inDay % 60);
  return true;
}

/** The number that two digits make, or one too large for any part of a date. */
function pair(bytes: Buffer, at: number): number {
  const tens = bytes[at]! - ZERO;
  const ones = bytes[at + 1]! - ZERO;
  return tens >>> 0 > 9 || ones >>> 0 > 9 ? NOT_DIGITS : tens * 10 + ones;
}
