import * as seen from '../../schema/inference/evidence.ts';
import type { RowBuffer } from '../row-buffer.ts';
import { FLOAT, type Lane } from './lane.ts';

const QUOTE = 0x22;
const COMMA = 0x2c;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const INT64_MAX = Buffer.from('9223372036854775807');
/** A double holds every integer of this many digits. */
const SAFE_DIGITS = 15;

/** Writes `-123` as `"-123"`. */
export function writeInteger(bytes: Buffer, start: number, end: number, lane: Lane, out: RowBuffer): boolean {
  const target = out.bytes;
  let to = out.length;
  let at = start;
  target[to++] = QUOTE;
  if (bytes[at] === MINUS) target[to++] = bytes[at++]!;

  const digits = end - at;
  if (digits < 1 || (bytes[at] === ZERO && end - start > 1)) return false;
  if (digits >= INT64_MAX.length && !isWithinInt64(bytes, at, digits)) return false;
  for (; at < end; at++) {
    const byte = bytes[at]!;
    if (byte < ZERO || byte > NINE) return false;
    target[to++] = byte;
  }
  if (!lane.knows(digits > SAFE_DIGITS ? seen.INTEGER | seen.PAST_FLOAT : seen.INTEGER)) return false;
  target[to] = QUOTE;
  out.length = to + 1;
  return true;
}

/**
 * Writes `-12.50` as it is for FLOAT, and as `"-12.5"` for an exact type.
 * The mark in text is the column's and counts as evidence; in a JSON number it is a point.
 */
export function writeDecimal(
  bytes: Buffer,
  start: number,
  end: number,
  lane: Lane,
  out: RowBuffer,
  isText: boolean,
): boolean {
  const target = out.bytes;
  const isExact = lane.kind !== FLOAT;
  let to = out.length;
  let at = start;
  if (isExact) target[to++] = QUOTE;
  if (bytes[at] === MINUS) target[to++] = bytes[at++]!;

  const first = at;
  for (let byte; at < end && (byte = bytes[at]!) >= ZERO && byte <= NINE; at++) target[to++] = byte;
  let whole = at - first;
  const belowOne = bytes[first] === ZERO;
  // Thousands are told from decimals only by the other mark that follows them.
  const grouping = lane.mark === POINT ? COMMA : POINT;
  if (isText && at < end && bytes[at] === grouping) {
    if (whole < 1 || whole > 3 || belowOne) return false;
    for (; at + 4 < end && bytes[at] === grouping; whole += 3) {
      for (const last = (at += 1) + 3; at < last; at++) {
        if (bytes[at]! < ZERO || bytes[at]! > NINE) return false;
        target[to++] = bytes[at]!;
      }
    }
  }
  if (whole < 1 || whole > SAFE_DIGITS || (belowOne && whole > 1)) return false;

  let evidence = seen.INTEGER;
  let scale = 0;
  let decimals = 0;
  if (at < end) {
    const mark = bytes[at++]!;
    if (mark !== (isText ? lane.mark : POINT) || at === end) return false;
    target[to++] = POINT;
    let leadingZeros = 0;
    for (; at < end; at++) {
      const byte = bytes[at]!;
      if (byte < ZERO || byte > NINE) return false;
      target[to++] = byte;
      decimals++;
      if (byte === ZERO) continue;
      if (scale === 0) leadingZeros = decimals - 1;
      scale = decimals;
    }
    if (decimals > 38 || (belowOne ? scale - leadingZeros : whole + scale) > 17) return false;
    evidence = scale > 9 ? seen.FRACTION | seen.PAST_NUMERIC : seen.FRACTION;
    if (isText && !lane.markIsSet && decimals === 3 && whole <= 3 && !belowOne) {
      if (!lane.markSettled) return false;
      evidence = mark === POINT ? seen.UNSURE_POINT : seen.UNSURE_COMMA;
    } else if (isText) {
      evidence |= mark === POINT ? seen.POINT : seen.COMMA;
    }
  }
  if (!lane.knows(evidence)) return false;

  if (isExact) {
    const isNegativeZero = belowOne && scale === 0 && first > start;
    if (isNegativeZero || scale > lane.maxScale || (!belowOne && whole > lane.maxWhole)) return false;
    if (decimals > 0) to -= decimals - scale + (scale === 0 ? 1 : 0);
    target[to++] = QUOTE;
  }
  out.length = to;
  return true;
}

/**
 * Spells a number as `String` would, which takes ten times as long, and returns the length. It is 0 for a number with
 * more than nine whole digits or six decimals. No two texts of 15 digits are the same double, so this one is the shortest.
 */
export function spellShortNumber(number: number, bytes: Buffer): number {
  const size = Math.abs(number);
  const millionths = Math.round(size * 1e6);
  if (size >= 1e9 || millionths / 1e6 !== size) return 0;
  const whole = size | 0;
  let fraction = (millionths - whole * 1e6) | 0;

  let end = 0;
  if (number < 0) bytes[end++] = MINUS;
  end++;
  for (let power = 10; power <= whole; power *= 10) end++;
  for (let at = end, rest = whole; at === end || rest > 0; rest = (rest / 10) | 0) bytes[--at] = ZERO + (rest % 10);
  if (fraction > 0) bytes[end++] = POINT;
  for (; fraction > 0; fraction = (fraction % 100_000) * 10) bytes[end++] = ZERO + ((fraction / 100_000) | 0);
  return end;
}

function isWithinInt64(bytes: Buffer, start: number, digits: number): boolean {
  if (digits > INT64_MAX.length) return false;
  let n = 0;
  while (n < digits - 1 && bytes[start + n] === INT64_MAX[n]) n++;
  return bytes[start + n]! <= INT64_MAX[n]!;
}
