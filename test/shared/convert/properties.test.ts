import assert from 'node:assert/strict';
import fc from 'fast-check';
import sinon from 'sinon';
import { spellShortNumber } from '../../../shared/convert/fast/numbers.ts';
import { FastPaths } from '../../../shared/convert/fast/paths.ts';
import { RouteCache } from '../../../shared/convert/fast/route-cache.ts';
import { InputError } from '../../../shared/errors.ts';
import { readJson, writeJson } from '../../../shared/schema/values/json-text.ts';
import { convertAll } from './convert-all.ts';

const check = (numRuns, ...args) => fc.assert(fc.asyncProperty(...args), { seed: 20_240_608, numRuns });
const oneOf = (...choices) => fc.constantFrom(...choices);
const joined = (...parts) => fc.tuple(...parts).map((texts) => texts.join(''));
const textOf = (units, minLength, maxLength) =>
  fc.array(oneOf(...units), { minLength, maxLength, size: 'max' }).map((texts) => texts.join(''));
const mostly = (usual, odd, weight = 8) => fc.oneof({ arbitrary: usual, weight }, odd);

const digits = (most) => textOf([...'00123456789'], 1, most);
const whole = joined(
  mostly(oneOf('', '', '-'), oneOf('+', ' ')),
  mostly(
    fc.nat(2000).map(String),
    fc.oneof(digits(20), oneOf('9223372036854775807', '9223372036854775808', '9007199254740993')),
    4,
  ),
);
const decimal = (mark) => joined(whole, mostly(joined(oneOf(mark), mostly(digits(4), digits(20))), oneOf('', 'e2')));
const day = joined(
  mostly(oneOf('2024', '2023'), oneOf('0000', '0001', '1900', '9999')),
  mostly(oneOf('-01-01', '-02-28', '-06-15', '-12-31'), oneOf('-02-29', '-04-31', '-13-01', '-00-10', '-1-1')),
);
const local = joined(
  day,
  mostly(oneOf('T00:00:00', ' 13:45:10', 'T23:59:59'), oneOf('T24:00:00', 'T10:60:00', 't10:00:00', ' 10:00')),
  mostly(oneOf('', '.5', '.000', '.123456'), oneOf('.', '.1234567', '.1234560')),
);
const yearLast = (separator, dayFirst) =>
  fc
    .tuple(
      mostly(oneOf('13', '31', '1', '03', '28'), oneOf('0', '32', '30')),
      oneOf('1', '03', '12', '02', '10'),
      mostly(oneOf('2024'), oneOf('24', '0000', '20245')),
    )
    .map(([d, m, y]) => (dayFirst ? [d, m, y] : [m, d, y]).join(separator));
const clock = mostly(
  oneOf(' 1:45 PM', ' 12:00 am', ' 13:45:10', ' 2:30', ' 12:59:59 PM'),
  oneOf(' 13:00 PM', ' 0:10 AM', ' 24:00', ' 1:60', ' 1:4x', ' 1:45PM', ' 1:45:00Z', ' '),
);
const grouped = (group, mark) =>
  joined(
    mostly(oneOf('1', '-12', '123'), oneOf('0', '1234', '')),
    mostly(oneOf(`${group}234`, `${group}234${group}000`, ''), oneOf(`${group}23`, `${group}2x4`)),
    mostly(oneOf(`${mark}50`, `${mark}125`), oneOf('', mark)),
  );
/** As people write them, each under the type that it may be declared as. */
const WRITTEN = [
  ['DATE', yearLast('.', true)],
  ['DATETIME', joined(yearLast('/', false), clock)],
  ['TIMESTAMP', joined(yearLast('-', true), clock)],
  ['FLOAT', grouped(',', '.')],
  ['NUMERIC', grouped('.', ',')],
];
/** The spellings of each kind of column, with their near misses. */
const KINDS = {
  INTEGER: whole,
  FLOAT: decimal('.'),
  NUMERIC: decimal('.'),
  BIGNUMERIC: decimal(','),
  BOOLEAN: mostly(oneOf('true', 'false'), oneOf('TRUE', 'False', 'tru', 'falsy', '1')),
  DATE: mostly(day, oneOf('13/01/2024', '02/03/2024')),
  DATETIME: local,
  TIMESTAMP: joined(local, mostly(oneOf('Z', ' UTC', '+01:00', '-05:30'), oneOf('', '+14:00', '+15:00', '+01'))),
  TIME: oneOf('10:00:00', '9:05', '23:59:59.5'),
  STRING: textOf(['a', 'B', 'é', '😀', ' ', '7', ',', '"', '\\', '\n', '\t'], 0, 7),
};
const kind = oneOf(...Object.keys(KINDS));
const surprise = fc.oneof(oneOf('', 'NA', ' NA', 'NaN', '-', '0'), ...Object.values(KINDS));
const spelling = (type) => mostly(KINDS[type], surprise, 20);
const cellColumn = fc.oneof(
  { arbitrary: kind.map((type) => ({ type, cells: spelling(type) })), weight: 2 },
  oneOf(...WRITTEN).map(([type, cells]) => ({ type, cells: mostly(cells, surprise, 30) })),
);

const FORMATS = [
  (record) => record,
  (record) => ({ ...record, k: `${record.k}`.toUpperCase(), n: 1.5, copy: record.c0 }),
  ({ c0, ...rest }) => [
    { ...rest, c0: typeof c0 === 'string' ? `${c0} `.slice(0, -1) : c0, list: [c0], within: { c0 } },
  ],
];

const routes = fc.record({
  declared: fc.nat(4),
  field: oneOf({}, {}, { mode: 'REQUIRED' }, { defaultValueExpression: 'NULL' }),
  newColumns: oneOf('add', 'add', 'ignore', 'reject'),
  to: oneOf('d.t', 'd.t', 'd.t_{k}'),
  format: oneOf(undefined, undefined, undefined, ...FORMATS),
  input: oneOf(
    {},
    {},
    {},
    { decimal: ',' },
    { nullValues: ['NA', '0'] },
    { timeZone: 'America/New_York' },
    { dateOrder: 'DMY' },
  ),
});

/** Declares the first few columns, or none. */
function routeOf({ declared, field, ...route }, fields) {
  const schema = fields.slice(0, declared).map((column, c) => ({ name: `c${c}`, ...field, ...column }));
  return { ...route, ...(declared > 0 && { schema: [{ name: 'k', type: 'STRING' }, ...schema] }) };
}

const csvFiles = fc.array(cellColumn, { minLength: 1, maxLength: 3 }).chain((types) => {
  const row = fc.tuple(oneOf('a', 'b'), ...types.map(({ cells }) => cells));
  return fc.tuple(fc.array(row, { minLength: 4, maxLength: 14 }), routes, fc.boolean()).map(([rows, route, always]) => {
    const quote = (cell) => (always || /[",\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
    const text = [['k', ...types.map((_, c) => `c${c}`)], ...rows].map((cells) => cells.map(quote).join()).join('\n');
    const input = { ...route.input, delimiter: ',', header: true, skipRows: 0, escape: '"' };
    const fields = types.map(({ type }) => ({ type }));
    return { text, count: rows.length, route: routeOf({ ...route, input }, fields) };
  });
});

/** A field, and the JSON texts of values that mostly fit it. */
const { shape } = fc.letrec((tie) => ({
  shape: fc.oneof({ maxDepth: 2 }, tie('scalar'), tie('scalar'), tie('record'), tie('array')),
  scalar: kind.map((type) => {
    const isBare = (text) => type !== 'STRING' && /^(?:-?[\d.e]+|true|false)$/.test(text);
    const bare = spelling(type).map((text) => (isBare(text) ? text : JSON.stringify(text)));
    const odd = oneOf('null', '[]', '{}', '[[1]]', '"12"', '"\\u00e9"', '"\\ud800"', '"\\x"', 'nul', '');
    return { field: { type }, texts: mostly(bare, odd, 20) };
  }),
  record: fc.array(tie('shape'), { minLength: 1, maxLength: 2 }).map((shapes) => ({
    field: { type: 'RECORD', fields: shapes.map(({ field }, c) => ({ name: `c${c}`, ...field })) },
    texts: membersOf(shapes).map((members) => `{${members.join()}}`),
  })),
  array: fc.oneof(tie('scalar'), tie('record')).map(({ field, texts }) => ({
    field: { ...field, mode: 'REPEATED', defaultValueExpression: undefined },
    texts: fc.array(texts, { maxLength: 2 }).map((items) => `[${items.join(', ')}]`),
  })),
}));

function membersOf(shapes) {
  const key = (c) => mostly(oneOf(`"c${c}":`, `"c${c}" : `), oneOf(`"C${c}":`, '"c0":', '"\\u00630":', '"x":'), 20);
  const members = fc.tuple(...shapes.map(({ texts }, c) => joined(key(c), texts)));
  return members.chain((all) => mostly(fc.constant(all), fc.shuffledSubarray(all)));
}

const jsonFiles = fc.array(shape, { minLength: 1, maxLength: 3 }).chain((shapes) => {
  const key = mostly(oneOf('"k":"a"', '"k":"b"'), oneOf('"k":7', '"k":"\\u0061"', '"k":null', '"k":"a","K":"b"'));
  const line = fc.tuple(key, membersOf(shapes), fc.nat(3)).map(([k, all, at]) => `{${all.toSpliced(at, 0, k).join()}}`);
  return fc.tuple(fc.array(line, { minLength: 4, maxLength: 12 }), routes).map(([lines, route]) => {
    const fields = shapes.map(({ field }) => field);
    const input = { ...route.input, format: 'ndjson' };
    return { text: lines.join('\n'), count: lines.length, route: routeOf({ ...route, input }, fields) };
  });
});

/** All that a conversion gives, with one spelling for each escape. */
async function outcomeOf({ text, route }) {
  try {
    const { written, bad, destinations, warnings, recordsRead } = await convertAll(text, route);
    const rows = written.map((row) => ({ ...row, text: writeJson(readJson(row.text)) }));
    return { rows, bad, destinations: destinations.map(({ columnFor, ...rest }) => rest), warnings, recordsRead };
  } catch (error) {
    if (error instanceof InputError) return error.problem;
    throw error;
  }
}

/** Timestamps and days near one another, so that many share a table, with the near misses of each. */
const datedFiles = fc
  .tuple(
    fc.array(mostly(fc.oneof(KINDS.TIMESTAMP, local, day), oneOf('', '""', '2024', '2024-', '2024-01', 'NA')), {
      minLength: 20,
      maxLength: 40,
    }),
    oneOf('t_{c:yyyy}', 't_{c:yyMM}', 't_{c:dd}', 't_{c:yyyyMMddHH}', 't_{c:mm}_{c:ss}', 't${c:yyyyMMdd}', 't${c}'),
    oneOf({}, { timeZone: 'Asia/Tokyo' }, { nullValues: ['NA'] }, { nullValues: ['2024-01-01'] }),
  )
  .map(([cells, table, input]) => ({
    text: `k,c\n${cells.map((cell) => `a,${cell}\n`).join('')}`,
    route: {
      to: `d.${table}`,
      schema: 'k:STRING,c:TIMESTAMP',
      timePartitioning: { field: 'c' },
      input: { ...input, delimiter: ',', header: true, skipRows: 0 },
    },
  }));

describe('the shortcuts of the fast paths', () => {
  afterEach(() => sinon.restore());

  it('sends each row to the table that it would have had with no route remembered', async () => {
    let hits = 0;
    await check(200, datedFiles, async (file) => {
      sinon.stub(RouteCache.prototype, 'remember');
      const afresh = await outcomeOf(file);
      sinon.restore();
      const find = sinon.spy(RouteCache.prototype, 'find');
      assert.deepEqual(await outcomeOf(file), afresh);
      hits += find.returnValues.filter(Boolean).length;
      sinon.restore();
    });
    assert.ok(hits > 500, `only ${hits} routes were remembered`);
  });

  it('spells a short number as String does, and leaves the others', () => {
    const bytes = Buffer.alloc(32);
    const spell = (number) => bytes.toString('latin1', 0, spellShortNumber(number, bytes));
    const short = fc
      .tuple(fc.integer({ min: 1 - 1e9, max: 1e9 - 1 }), digits(6))
      .map((parts) => Number(parts.join('.')));
    fc.assert(
      fc.property(short, (number) => spell(number) === String(number)),
      { seed: 1, numRuns: 20_000 },
    );
    fc.assert(
      fc.property(fc.double(), (number) => ['', String(number)].includes(spell(number))),
      { seed: 1, numRuns: 5000 },
    );
    const edges = [-0, 1e-6, -0.05, 999_999_999.999999, 1e9, 1e-7, 0.1 + 0.2, NaN, Infinity];
    assert.deepEqual(edges.map(spell), ['0', '0.000001', '-0.05', '999999999.999999', '', '', '', '', '']);
  });
});

describe('converting generated files', () => {
  const { write, writeRow } = FastPaths.prototype;
  afterEach(() => Object.assign(FastPaths.prototype, { write, writeRow }));

  for (const [format, files] of Object.entries({ CSV: csvFiles, JSON: jsonFiles })) {
    it(`gives the same rows and errors for ${format} on the fast path as on the general one`, async () => {
      let fastRows = 0;
      await check(800, files, async (file) => {
        Object.assign(FastPaths.prototype, { write: () => false, writeRow: () => false });
        const general = await outcomeOf(file);
        for (const [name, fast] of Object.entries({ write, writeRow })) {
          FastPaths.prototype[name] = function (...args) {
            return fast.apply(this, args) && ++fastRows > 0;
          };
        }
        assert.deepEqual(await outcomeOf(file), general);
      });
      assert.ok(fastRows > 500, `only ${fastRows} rows took the fast path`);
    });

    it(`makes each record of ${format} one row or one bad row`, () =>
      check(150, files, async (file) => {
        const { rows, bad, destinations, recordsRead, message } = await outcomeOf(file);
        fc.pre(message === undefined);
        const indexes = [...rows, ...bad].map(({ index }) => index).sort((a, b) => a - b);
        const counted = destinations.reduce((sum, destination) => sum + destination.rows, bad.length);
        assert.deepEqual([indexes, recordsRead, counted], [[...Array(file.count).keys()], file.count, file.count]);
      }));
  }
});
