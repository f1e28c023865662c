import Table from 'cli-table3';
import type { Problem } from '../shared/errors.ts';

export { count, grouped } from '../shared/count.ts';

const LONGEST_VALUE = 80;
const NARROWEST_WRAP = 30;

/** Results go to stdout. */
export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value));
}

/** Everything else goes to stderr. */
export function note(text: string): void {
  process.stderr.write(`${text}\n`);
}

/** Control characters in users' text, and those that reverse its direction, are shown, and never passed to the terminal. */
export function visible(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    const escaped = JSON.stringify(character).slice(1, -1);
    return escaped === character ? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}` : escaped;
  });
}

export function shortened(text: string, most: number): string {
  return text.length > most ? `${text.slice(0, most).toWellFormed()}…` : text;
}

export interface TableLook {
  alignRight?: boolean[];
  /** The column whose text is wrapped to what the others leave of the terminal's width. */
  wraps?: number;
}

export function table(head: string[], rows: string[][], { alignRight = [], wraps }: TableLook = {}): string {
  const cells = rows.map((row) => row.map(visible));
  const widths = columnWidths([head, ...cells]);
  const room = Math.max(
    NARROWEST_WRAP,
    (terminalWidth() ?? 160) - tableWidth(widths.filter((_, i) => i !== wraps)) - 3,
  );
  const wrap = (text: string): string => text.replace(new RegExp(`(?=.{${room + 1}})(.{1,${room}}) `, 'gu'), '$1\n');

  const colAligns = head.map((_, i) => (alignRight[i] ? 'right' : 'left'));
  const drawn = new Table({ head: head.map(visible), colAligns, style: { head: [], border: [], compact: true } });
  for (const row of cells) drawn.push(row.map((text, i) => (i === wraps ? wrap(text) : text)));
  return drawn.toString();
}

export function columnWidths(rows: string[][]): number[] {
  return rows[0]!.map((_, i) => rows.reduce((widest, row) => Math.max(widest, row[i]!.length), 0));
}

/** With its borders and padding. */
export const tableWidth = (widths: number[]): number => widths.reduce((sum, width) => sum + width + 3, 1);

/** Undefined when the output goes to a file or a pipe, unless `COLUMNS` says otherwise. */
export function terminalWidth(): number | undefined {
  return process.stdout.columns || Number(process.env.COLUMNS) || undefined;
}

/** A command that can be pasted into a shell, whatever its arguments hold. */
export function commandLine(command: string, ...words: string[]): string {
  return ['bqio', command, ...(words[0]?.startsWith('-') ? ['--'] : []), shellWords(...words)].join(' ').trimEnd();
}

export function shellWords(...words: string[]): string {
  return words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(' ');
}

/** As in `line 42, column "shipped", value "soon": It is not a date.` */
export function describeProblem({ part, member, sheet, line, column, value, message }: Problem): string {
  const place = [
    part,
    member !== undefined && `member "${member}"`,
    sheet !== undefined && `sheet "${sheet}"`,
    line !== undefined && `${sheet === undefined ? 'line' : 'row'} ${line}`,
    column !== undefined && `column "${column}"`,
    value !== undefined && `value "${shortened(value, LONGEST_VALUE)}"`,
  ].filter(Boolean);
  return visible(place.length > 0 ? `${place.join(', ')}: ${message}` : message);
}
