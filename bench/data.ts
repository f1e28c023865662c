import { stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import ExcelJS from 'exceljs';
import type { Bench } from './bench.ts';

export interface DataFile {
  path: string;
  rows: number;
  /** Such as `1,000,000 rows, 110 MB`. */
  size: string;
}

const NAMES = ['Ann Lee', 'Bo Kim', 'Carlos Díaz', 'Dana White', 'Eli Stone', 'Femi Ade', 'Zoë Müller', '田中 花子'];
const CITIES = ['Oslo', 'Lagos', 'Lima', 'New York', 'São Paulo', 'Toronto', 'Perth', 'Washington, D.C.'];
const NOTES = [
  '',
  '',
  'birthday present',
  'repeat order from the spring sale',
  'call before delivery',
  'fragile, this way up',
  'paid on the second reminder',
  'collect from the shop',
  'leave at the side door',
  'fits a 12" box',
];
const FIRST_SECOND = Date.UTC(2010, 0, 1) / 1000;
const SECONDS = Date.UTC(2025, 0, 1) / 1000 - FIRST_SECOND;

/** How a file writes its cells, from the plain form. */
interface Spelling {
  delimiter: string;
  number(plain: string): string;
  /** From `2024-01-31` or `2024-01-31T13:45:00Z`. */
  moment(iso: string): string;
}

const SPELLINGS = {
  iso: { delimiter: ',', number: (plain) => plain, moment: (iso) => iso },
  european: {
    delimiter: ';',
    number: (plain) => plain.replace('.', ','),
    moment: (iso) => iso.replace(/(\d+)-(\d+)-(\d+)/, '$3.$2.$1').replace(/T(.*)Z/, ' $1'),
  },
  us: {
    delimiter: ',',
    number: (plain) => plain.replace(/^\d(?=\d{3}\.)/, '$&,'),
    moment(iso) {
      const [year, month, day, hour, minute] = iso.split(/\D/) as [string, string, string, string?, string?];
      const clock = hour ? ` ${Number(hour) % 12 || 12}:${minute} ${Number(hour) < 12 ? 'AM' : 'PM'}` : '';
      return `${Number(month)}/${Number(day)}/${year}${clock}`;
    },
  },
} satisfies Record<string, Spelling>;

const ORDER_COLUMNS = 'id placed year store customer city zip quantity price discount paid due note'.split(' ');

/** Orders in no order: `year` has 15 values and `store` has 1,000. */
export function ordersCsv(
  bench: Bench,
  rowsAtFullScale = 500_000,
  style: keyof typeof SPELLINGS = 'iso',
): Promise<DataFile> {
  const spelling: Spelling = SPELLINGS[style];
  const header = `${ORDER_COLUMNS.join(spelling.delimiter)}\n`;
  return generate(bench, `orders-${style}.csv`, rowsAtFullScale, header, (row, random) =>
    order(row, random, spelling).join(spelling.delimiter),
  );
}

/** As many orders side by side as make that many columns. */
export function wideCsv(bench: Bench, columns = 500, rowsAtFullScale = 13_000): Promise<DataFile> {
  const wide = (cells: (n: number) => string[]): string =>
    Array.from({ length: Math.ceil(columns / ORDER_COLUMNS.length) }, (_, n) => cells(n))
      .flat()
      .slice(0, columns)
      .join();
  const header = `${wide((n) => ORDER_COLUMNS.map((name) => `${name}_${n}`))}\n`;
  return generate(bench, `${columns}-columns.csv`, rowsAtFullScale, header, (row, random) =>
    wide(() => order(row, random, SPELLINGS.iso)),
  );
}

function order(row: number, random: Random, { delimiter, number, moment }: Spelling): string[] {
  const placed = timestamp(random);
  const cells = [
    row + 1,
    moment(placed),
    placed.slice(0, 4),
    random(1000),
    pick(NAMES, random),
    pick(CITIES, random),
    String(random(100_000)).padStart(5, '0'),
    1 + random(500),
    number((random(1_000_000) / 100).toFixed(2)),
    random(5) === 0 ? '' : number(String(random(10_000) / 10_000)),
    random(3) > 0,
    moment(timestamp(random).slice(0, 10)),
    pick(NOTES, random),
  ];
  const needsQuotes = (cell: string): boolean => cell.includes(delimiter) || cell.includes('"');
  return cells.map(String).map((cell) => (needsQuotes(cell) ? `"${cell.replaceAll('"', '""')}"` : cell));
}

/** Events with ids past 2^53, nested objects, arrays, nulls and a key that only some have. */
export function eventsNdjson(bench: Bench): Promise<DataFile> {
  return generate(bench, 'events.ndjson', 200_000, '', (row, random) => {
    const rest = JSON.stringify({
      at: timestamp(random),
      user: {
        name: pick(NAMES, random),
        verified: random(2) === 0,
        place: { city: pick(CITIES, random), lat: random(1_800_000) / 1e4, lon: random(3_600_000) / 1e4 },
      },
      tags: Array.from({ length: random(4) }, () => `tag${random(50)}`),
      items: Array.from({ length: 1 + random(4) }, () => ({
        sku: `SKU-${random(100_000)}`,
        count: 1 + random(9),
        price: random(100_000) / 100,
      })),
      note: pick(NOTES, random) || null,
      coupon: random(10) === 0 ? `C${random(1000)}` : undefined,
    });
    return `{"id":${2n ** 62n + BigInt(row)},${rest.slice(1)}`;
  });
}

/** Orders as Excel stores them: numbers, dates as formatted numbers, and text in a table of shared strings. */
export async function ordersWorkbook(bench: Bench): Promise<DataFile> {
  const rows = Math.ceil(1_000_000 * bench.options.scale);
  const path = join(bench.folder, `${rows}-orders.xlsx`);
  const workbook = new ExcelJS.stream.xlsx.WorkbookWriter({ filename: path, useSharedStrings: true, useStyles: true });
  const sheet = workbook.addWorksheet('Orders');
  const random = seededRandom();
  sheet.addRow(['id', 'placed', 'customer', 'city', 'quantity', 'price', 'paid']).commit();
  for (let row = 1; row <= rows; row++) {
    const placed = new Date(timestamp(random).slice(0, 10));
    const amounts = [1 + random(500), random(1_000_000) / 100];
    sheet.addRow([row, placed, pick(NAMES, random), pick(CITIES, random), ...amounts, random(3) > 0]).commit();
    // The writer has no back-pressure, so its zip stream needs turns of its own.
    if (row % 1000 === 0) await setImmediate();
  }
  await workbook.commit();
  return dataFile(path, rows);
}

/** A whole number from 0 up to, but not including, `limit`. */
type Random = (limit: number) => number;

function generate(
  bench: Bench,
  name: string,
  rowsAtFullScale: number,
  header: string,
  line: (row: number, random: Random) => string,
): Promise<DataFile> {
  const rows = Math.ceil(rowsAtFullScale * bench.options.scale);
  const path = join(bench.folder, `${rows}-${name}`);
  function* blocks(): Generator<string> {
    const random = seededRandom();
    yield header;
    for (let first = 0; first < rows; first += 1000) {
      yield Array.from({ length: Math.min(1000, rows - first) }, (_, i) => `${line(first + i, random)}\n`).join('');
    }
  }
  return bench.once(path, async () => {
    await writeFile(path, blocks());
    return dataFile(path, rows);
  });
}

async function dataFile(path: string, rows: number): Promise<DataFile> {
  const megabytes = Math.round((await stat(path)).size / 1e6);
  return { path, rows, size: `${rows.toLocaleString('en')} rows, ${megabytes.toLocaleString('en')} MB` };
}

/** Xorshift, so that every run reads the same data. */
function seededRandom(): Random {
  let state = 2_463_534_242;
  return (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % limit;
  };
}

function pick(choices: string[], random: Random): string {
  return choices[random(choices.length)]!;
}

function timestamp(random: Random): string {
  return new Date((FIRST_SECOND + random(SECONDS)) * 1000).toISOString().replace('.000', '');
}
