import { BACKSLASH, CLOSE_BRACKET, COMMA, OPEN_BRACKET, QUOTE, SPACE } from '../../formats/ascii.ts';
import * as seen from '../../schema/inference/evidence.ts';
import { Numeral } from '../../schema/values/value.ts';
import { CellTexts } from '../cell-texts.ts';
import type { Column } from '../column.ts';
import type { RowBuffer } from '../row-buffer.ts';
import type { Table } from '../tables.ts';
import { ARRAY, isUnsafe, OBJECT, type Token, type UserRow } from '../user-row.ts';
import type { CellWriter } from './cells.ts';
import { Keys, type Key } from './json-keys.ts';
import { RECORD, TEXT, type Lane, type Lanes } from './lane.ts';
import { spellShortNumber } from './numbers.ts';
import { Scalars } from './scalars.ts';

/** Longer than any number or time that a fast path reads. */
const MAX_SPELLING = 64;
/** Past this, the engine copies text quicker than a loop does. */
const MAX_LOOPED = 100;

/**
 * The fast path for rows that user code has made. A cell that comes back unchanged is written from its bytes, and any
 * other value as it would be from JSON. Each method reads the row's next value, and returns false for the general path.
 */
export class FastUserRows {
  private readonly roots = new Map<Column, Keys>();
  /** Reads a value once it has been spelt out in bytes. */
  private readonly spelt: Scalars;
  private row!: UserRow;
  private cells: CellTexts | undefined;
  private has: Uint8Array = new Uint8Array(0);

  constructor(
    private readonly lanes: Lanes,
    private readonly cellWriter: CellWriter,
    private readonly out: RowBuffer,
    private readonly ignored: ReadonlySet<string>,
    private readonly nullValues: readonly string[] | undefined,
  ) {
    this.spelt = new Scalars(out);
    this.spelt.readFrom(Buffer.alloc(2 * MAX_SPELLING));
  }

  /** Keys remember the positions of their cells, which another header changes. */
  startPart(): void {
    this.roots.clear();
  }

  /** Writes the row's members. */
  write(row: UserRow, { root, has }: Table): boolean {
    let keys = this.roots.get(root);
    if (!keys) this.roots.set(root, (keys = new Keys(root, this.lanes, this.ignored)));
    this.row = row;
    this.cells = row.origin instanceof CellTexts ? row.origin : undefined;
    this.has = has;
    row.at = 0;
    return this.members(keys);
  }

  private members(keys: Keys): boolean {
    const { row, cells, has, out } = this;
    const { tokens } = row;
    if (tokens[row.at++] !== OBJECT) return false;
    const object = ++keys.column.objects;
    let missing = keys.required;

    for (let key = keys.start; !row.ends();) {
      const name = tokens[row.at++] as string;
      const next = key.next?.name === name ? key.next : (key.next = keys.named(name));
      if (!next) return false;
      const { lane } = (key = next);
      if (!lane) {
        row.skip();
        continue;
      }
      const { column } = lane;
      if (column.namedIn === object || has[column.id] !== 1) return false;
      column.namedIn = object;

      const value = tokens[row.at];
      if (value === null) {
        if (lane.spellsNull) out.write(`${column.prefix}null`);
        row.at++;
        continue;
      }
      if (lane.isRequired) missing--;
      const c =
        cells && typeof value === 'string' ? cells.position(value, (key.cell ??= cells.header.positionOf(name))) : -1;
      if (c >= 0) row.at++;
      if (
        !(c >= 0 ? this.cellWriter.write(cells!.header, cells!.batch, cells!.i, c, lane) : this.member(keys, key, lane))
      )
        return false;
    }
    return missing === 0;
  }

  private member(keys: Keys, key: Key, lane: Lane): boolean {
    const { row, out } = this;
    const before = out.length;
    lane.open(out, MAX_SPELLING);
    if (!lane.repeated) return this.value(keys, key, lane);

    if (row.tokens[row.at++] !== ARRAY) return false;
    out.bytes[out.length++] = OPEN_BRACKET;
    const first = out.length;
    while (!row.ends()) {
      lane.makeRoom(out, MAX_SPELLING);
      if (out.length > first) out.bytes[out.length++] = COMMA;
      const item = row.tokens[row.at];
      const isCell = typeof item === 'string' && this.cells && this.cells.position(item, -1) >= 0;
      if (!(isCell ? this.slowly(key, lane) : this.value(keys, key, lane))) return false;
    }
    return out.length > first ? out.put(CLOSE_BRACKET) : lane.closeEmptyArray(out, before);
  }

  private value(keys: Keys, key: Key, lane: Lane): boolean {
    const { row, out } = this;
    if (lane.kind === RECORD) {
      const open = out.length;
      if (!this.members(keys.within(key))) return false;
      out.closeObject(open);
      return true;
    }
    const value = row.tokens[row.at];
    const isWritten = typeof value === 'string' ? this.string(value, key, lane) : this.literal(value, lane);
    return isWritten ? ++row.at > 0 : this.slowly(key, lane);
  }

  private literal(value: Token | undefined, lane: Lane): boolean {
    if (typeof value === 'boolean' || typeof value === 'bigint') return this.word(String(value), lane);
    if (typeof value !== 'number') return false;
    const length = spellShortNumber(value, this.spelt.bytes);
    return length > 0 ? this.spelt.jsonWord(lane, 0, length) : !isUnsafe(value) && this.word(String(value), lane);
  }

  private string(text: string, key: Key, lane: Lane): boolean {
    if (!this.cells && this.row.origin?.find(text, key.name) instanceof Numeral) return this.word(text, lane);
    if (this.nullValues?.includes(text.trim())) return false;
    if (lane.kind !== TEXT) return this.spell(text) && this.spelt.jsonString(lane, 0, text.length);
    return text.length <= lane.maxBytes && lane.knows(seen.TEXT) && this.text(text);
  }

  private word(text: string, lane: Lane): boolean {
    return this.spell(text) && this.spelt.jsonWord(lane, 0, text.length);
  }

  private spell(text: string): boolean {
    if (text.length > MAX_SPELLING) return false;
    const { bytes } = this.spelt;
    let bits = 0;
    for (let at = 0; at < text.length; at++) bits |= bytes[at] = text.charCodeAt(at);
    return bits < 0x80;
  }

  private text(text: string): boolean {
    const { out } = this;
    if (text.length <= MAX_LOOPED) {
      out.reserve(text.length + 2);
      const { bytes } = out;
      let at = 0;
      let to = out.length;
      bytes[to++] = QUOTE;
      for (let unit; at < text.length && isPlain((unit = text.charCodeAt(at))); at++) bytes[to++] = unit;
      if (at === text.length) {
        bytes[to] = QUOTE;
        out.length = to + 1;
        return true;
      }
    }
    if (!text.isWellFormed()) return false;
    out.write(JSON.stringify(text));
    return true;
  }

  private slowly(key: Key, lane: Lane): boolean {
    return lane.writeFamiliar(this.out, this.row.read(key.name));
  }
}

function isPlain(unit: number): boolean {
  return unit >= SPACE && unit < 0x80 && unit !== QUOTE && unit !== BACKSLASH;
}
