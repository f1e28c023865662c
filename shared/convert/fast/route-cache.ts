import type { Destination } from '../../destinations/types.ts';
import type { CellBatch } from '../../formats/types.ts';
import type { ValueSettings } from '../../schema/values/reading.ts';
import { isUsualInUtc } from './times.ts';

const MAX_ROUTES = 10_000;
const MAX_KEY_BYTES = 512;
/** Neither is a byte of UTF-8, so they end a cell's part of a key. */
const WHOLE = 0xff;
const SHORTENED = 0xfe;
/** How much of `2024-01-31T13:45:00` a date pattern reads, by its finest unit. */
const BYTES_READ = Object.entries({ ss: 19, mm: 16, HH: 13, dd: 10, MM: 7, yy: 4 });

/**
 * Remembers the tables of rows by the bytes of their placeholders' cells, so that most rows need no strings made. Of a
 * usual date or time, only the part counts that its pattern reads, and so there are about as many keys as tables.
 */
export class RouteCache {
  private readonly byHash = new Map<number, { key: Uint8Array; destination: Destination }>();
  /** For each placeholder, 0 if all of its cell counts. */
  private readonly bytesRead: number[];
  private readonly localIsUtc: boolean;
  /** Of the row that was looked up last. The length is 0 if its key is too long to keep. */
  private readonly key = new Uint8Array(MAX_KEY_BYTES);
  private length = 0;
  private hash = 0;

  constructor(patterns: readonly (string | undefined)[], { nullValues = [], timeZone }: ValueSettings) {
    const dateMayBeNull = nullValues.some((text) => /^\d{4}-/.test(text));
    this.bytesRead = patterns.map(
      (pattern = '') => (!dateMayBeNull && BYTES_READ.find(([unit]) => pattern.includes(unit))?.[1]) || 0,
    );
    this.localIsUtc = !timeZone;
  }

  /** `row` is the index of the row's first cell, and `positions` are those of its placeholders within it. */
  find(batch: CellBatch, row: number, positions: readonly number[]): Destination | undefined {
    this.readKey(batch, row, positions);
    const { key, length } = this;
    const found = this.byHash.get(this.hash);
    if (found?.key.length !== length) return undefined;
    for (let at = 0; at < length; at++) if (found.key[at] !== key[at]) return undefined;
    return found.destination;
  }

  /** Keeps the table of the row that `find` was last asked about. */
  remember(destination: Destination): void {
    if (this.length === 0 || this.byHash.size >= MAX_ROUTES) return;
    this.byHash.set(this.hash, { key: this.key.slice(0, this.length), destination });
  }

  clear(): void {
    this.byHash.clear();
  }

  private readKey({ bytes, starts, ends, flags }: CellBatch, row: number, positions: readonly number[]): void {
    const { key, bytesRead } = this;
    let length = (this.length = 0);
    let hash = 0;
    for (let n = 0; n < positions.length; n++) {
      const cell = row + positions[n]!;
      const start = starts[cell]!;
      const isShortened = bytesRead[n]! > 0 && isUsualInUtc(bytes, start, ends[cell]!, this.localIsUtc);
      const end = isShortened ? Math.min(start + bytesRead[n]!, ends[cell]!) : ends[cell]!;
      if (length + end - start + 2 > MAX_KEY_BYTES) return;
      // An empty cell is null, and a quoted empty one is not.
      key[length++] = flags[cell]!;
      for (let at = start; at < end; at++) key[length++] = bytes[at]!;
      key[length++] = isShortened ? SHORTENED : WHOLE;
    }
    for (let at = 0; at < length; at++) hash = (Math.imul(hash, 131) + key[at]!) & 0x3fffffff;
    this.length = length;
    this.hash = hash;
  }
}
