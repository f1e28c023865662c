import { CLOSE_BRACE, COLON, OPEN_BRACE, QUOTE } from '../../formats/ascii.ts';
import { MAX_DEPTH, MAX_RECORD_VALUES } from '../../formats/limits.ts';
import { Numeral, type Value } from '../../schema/values/value.ts';
import { needsText, type Given, type Origin } from '../user-values.ts';
import { FAILED, findQuote, skipSpace } from './json-scan.ts';

const MINUS = 0x2d;
const NINE = 0x39;
const E = 0x65;
const PLUS = 0x2b;
const SAFE_LENGTH = 15;
const MAX_WIDE_NUMBERS = 8;
const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d+)?$/i;

/** The numbers of a record that user code is given as text. */
class WideNumbers implements Origin {
  readonly texts: string[] = [];

  find(text: string): Value | undefined {
    return this.texts.includes(text) ? new Numeral(text) : undefined;
  }
}

/**
 * A JSON record for user code, by the engine's own parser. That rounds wide numbers and keeps the last of a repeated
 * key, so a scan puts the first in quotes and counts the keys. Undefined where the general parser has to decide.
 */
export function parseRecord(bytes: Buffer, view: DataView, start: number, end: number): Given | undefined {
  if (end - start > MAX_RECORD_VALUES) return undefined;
  let [keys, depth, copied, text] = [0, 0, start, ''];
  let wide: WideNumbers | undefined;
  let hasNumberAsString = false;

  for (let at = start; at < end; at++) {
    const byte = bytes[at]!;
    if (byte === QUOTE) {
      const first = at + 1;
      at = findQuote(bytes, view, first, end);
      if (at === FAILED) return undefined;
      hasNumberAsString ||= isNumeric(bytes[first]!) && isNumeric(bytes[at - 1]!);
    } else if (byte === COLON) keys++;
    else if (isNumeric(byte)) {
      const from = at;
      let hasExponent = false;
      for (let next; at + 1 < end && isInNumber((next = bytes[at + 1]!)); at++) hasExponent ||= next > NINE;
      if (at - from < SAFE_LENGTH && !hasExponent) continue;

      const number = bytes.toString('latin1', from, at + 1);
      if (!JSON_NUMBER.test(number) || bytes[skipSpace(bytes, at + 1, end)] === COLON) return undefined;
      if (!needsText(number)) continue;
      if ((wide ??= new WideNumbers()).texts.push(number) > MAX_WIDE_NUMBERS) return undefined;
      text += `${bytes.toString('utf8', copied, from)}"${number}"`;
      copied = at + 1;
    } else if ((byte | 0x20) === CLOSE_BRACE) depth--;
    else if ((byte | 0x20) === OPEN_BRACE && ++depth > MAX_DEPTH) return undefined;
  }
  text += bytes.toString('utf8', copied, end);
  // Where the same digits stand twice, one may be a string, and only their keys tell them apart.
  if (hasNumberAsString && wide?.texts.some((number) => occursTwice(number, text))) return undefined;

  try {
    const record: unknown = JSON.parse(text);
    return countKeys(record) === keys ? { record, origin: wide } : undefined;
  } catch {
    return undefined;
  }
}

function isNumeric(byte: number): boolean {
  return byte >= MINUS && byte <= NINE;
}

function isInNumber(byte: number): boolean {
  return isNumeric(byte) || (byte | 0x20) === E || byte === PLUS;
}

function occursTwice(part: string, text: string): boolean {
  return text.includes(part, text.indexOf(part) + 1);
}

function countKeys(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 0;
  let count = 0;
  if (Array.isArray(value)) for (const item of value) count += countKeys(item);
  else for (const key in value) count += 1 + countKeys((value as Record<string, unknown>)[key]);
  return count;
}
