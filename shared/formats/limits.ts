import { grouped } from '../count.ts';

const MIB = 1024 * 1024;

/** One record as it stands in the file. A record is held whole, so this bounds a reader's memory. */
export const MAX_ROW_BYTES = 16 * MIB;

/** BigQuery's own limit for a table. */
export const MAX_COLUMNS = 10_000;

/** Objects and arrays within one JSON record. BigQuery's own limit for a JSON value. */
export const MAX_DEPTH = 500;

/** Numbers, strings, arrays and objects within one record. Each takes far more memory than its text. */
export const MAX_RECORD_VALUES = 500_000;

/** What a gzip file, a workbook or all of an archive may inflate to, unless the caller allows less. */
export const MAX_INFLATED_BYTES = 16 * 1024 * MIB;

/** What has to be held whole: a zip file within another file, or JSON that is stored a column at a time. */
export const MAX_HELD_BYTES = 64 * MIB;

/** Files and folders in a zip file, and the room that their names and comments take. */
export const MAX_MEMBERS = 10_000;
export const MAX_DIRECTORY_BYTES = 8 * MIB;

/** An archive may hold archives, but those may not. */
export const MAX_NESTING = 2;

/** A workbook's table of texts, which is held while its sheets are read. */
export const MAX_SHARED_STRING_BYTES = 128 * MIB;

/** Sixteen times what Excel allows, since other writers do not keep to that. */
export const MAX_SHEET_ROWS = 2 ** 24;

/** Subtotals in one table, whose lines are remembered from one pass to the next. */
export const MAX_TOTALS = 1_000_000;

export const MAX_XML_DEPTH = 100;

export function describeSize(bytes: number): string {
  if (bytes % (1024 * MIB) === 0) return `${bytes / (1024 * MIB)} GiB`;
  return bytes % MIB === 0 ? `${bytes / MIB} MiB` : `${grouped(bytes)} bytes`;
}
