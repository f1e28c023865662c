import assert from 'node:assert/strict';
import fc from 'fast-check';
import sinon from 'sinon';
import { Transaction } from '../../../local/bigquery/engine/transaction.ts';
import { schemaOf, useBigQuery } from './start.ts';

const oneOf = (...choices) => fc.constantFrom(...choices);
const quoted = (...texts) => texts.map((text) => `"${text}"`);

const DAYS = ['2024-02-29', '2000-02-29', '1000-01-01', '9999-12-31', '2023-04-30'];
const ODD_DAYS = ['2023-02-29', '1900-02-29', '2024-04-31', '0000-01-01', '0001-01-01', '2024-13-01', '2024-1-1'];
const TIMES = ['00:00:00', '23:59:59.999999', '10:00:00.5'];
const ODD_TIMES = ['24:00:00', '10:60:00', '10:00:60', '10:00:00.1234567', '10:00', '10:00:00+01:00'];
const MOMENTS = [...DAYS.map((day) => `${day}T${TIMES[1]}`), ...TIMES.map((time) => `${DAYS[0]} ${time}`)];
const ODD_MOMENTS = [...ODD_DAYS.map((day) => `${day}T10:00:00`), ...ODD_TIMES.map((time) => `${DAYS[0]}T${time}`)];

/** For each type, JSON in its usual spellings, and then JSON that is nearly so. */
const SPELLINGS = {
  STRING: [
    quoted('', 'é😀', 'null', String.raw`a\"b\\`, String.raw`\u0000\n\ud83d\ude00`),
    ['1', '"\\ud800"', '"\\x"', '"\t"'],
  ],
  INTEGER: [
    ['0', '-0', '999999999999999', ...quoted('007', '-1', '9199999999999999999', '-8999999999999999999')],
    ['1.5', '1e2', '01', '9007199254740993', ...quoted('9223372036854775807', '9223372036854775808', '1.0', '')],
  ],
  FLOAT: [
    ['0', '-0', '-0.0', '0.1', '1e-99', '1.5E+20', '999999999999999999', '0.12345678901234567890123'],
    ['1e999', '1.', '123456789012345678901234567890', 'NaN', ...quoted('NaN', '1.5', 'x')],
  ],
  NUMERIC: [
    quoted('0', '-1.5', `${'9'.repeat(29)}.999999999`),
    ['1.5', ...quoted('9'.repeat(30), '0.1234567895', '1e2')],
  ],
  BOOLEAN: [
    ['true', 'false'],
    ['1', 'TRUE', ...quoted('true', 'maybe')],
  ],
  DATE: [quoted(...DAYS), quoted(...ODD_DAYS, MOMENTS[0])],
  TIME: [quoted(...TIMES), quoted(...ODD_TIMES)],
  DATETIME: [quoted(...MOMENTS), quoted(...ODD_MOMENTS, `${MOMENTS[0]}Z`)],
  TIMESTAMP: [quoted(...MOMENTS, `${MOMENTS[0]}Z`), ['1700000000', ...quoted(...ODD_MOMENTS)]],
};

const mostly = (usual, odd) => fc.oneof({ arbitrary: usual, weight: 30 }, odd);
const NAMES = ['a', 'é b', 'x|y', "c+'"];

const { shape } = fc.letrec((tie) => ({
  shape: fc.oneof({ maxDepth: 2 }, tie('scalar'), tie('record'), tie('array')),
  scalar: fc.tuple(oneOf(...Object.keys(SPELLINGS)), oneOf('NULLABLE', 'NULLABLE', 'REQUIRED')).map(([type, mode]) => ({
    field: { type, mode },
    texts: mostly(oneOf(...SPELLINGS[type][0]), oneOf('null', '[]', '{}')),
  })),
  record: fc.array(tie('shape'), { minLength: 1, maxLength: 4 }).map(recordOf),
  array: fc.oneof(tie('scalar'), tie('record')).map(({ field, texts }) => ({
    field: { ...field, mode: 'REPEATED' },
    texts: mostly(
      fc.array(texts, { maxLength: 2 }).map((items) => `[${items.join(', ')}]`),
      oneOf('null', '1'),
    ),
  })),
}));

/** Its members may be missing, out of order, repeated, unknown or in another case. */
function recordOf(shapes) {
  const member = ({ texts }, c) =>
    fc.tuple(mostly(oneOf(NAMES[c]), oneOf('A', 'a', 'x', 'other')), texts).map(([key, text]) => `"${key}":${text}`);
  const members = fc.tuple(...shapes.map(member)).chain((all) => fc.oneof(fc.constant(all), fc.shuffledSubarray(all)));
  return {
    field: { type: 'RECORD', fields: shapes.map(({ field }, c) => ({ name: NAMES[c], ...field })) },
    texts: members.map((all) => `{${all.join()}}`),
  };
}

describe('NDJSON in its usual spellings, in the local BigQuery', () => {
  const bq = useBigQuery();
  let tables = 0;
  afterEach(() => sinon.restore());

  async function load(lines, schema) {
    const table = `t${++tables}`;
    const run = sinon.spy(Transaction.prototype, 'run');
    const settings = { schema, sourceFormat: 'NEWLINE_DELIMITED_JSON', maxBadRecords: 100 };
    const { statistics, status } = await bq.load(table, lines.join('\n'), settings);
    run.restore();
    return {
      isTyped: !run.args.some(([sql]) => sql.includes('json_keys')),
      outcome: [await bq.rows(table), statistics.load.outputBytes],
      errors: status.errors?.length ?? 0,
    };
  }

  /** Answers whether the lines were read as usual ones. A line that is no object has a file read value by value. */
  async function compare(lines, schema) {
    const [given, general] = [await load(lines, schema), await load([...lines, '[]'], schema)];
    assert.equal(general.isTyped, false);
    assert.deepEqual([given.outcome, given.errors + 1], [general.outcome, general.errors], lines.join('\n'));
    return given.isTyped;
  }

  for (const [type, [usual, odd]] of Object.entries(SPELLINGS)) {
    it(`gives a ${type} the value that it has when read on its own, and leaves its near misses`, async () => {
      const schema = schemaOf(`v:${type}`);
      const lines = (texts) => texts.map((text) => `{"v":${text}}`);
      assert.equal(await compare(lines([...usual, 'null']), schema), true);
      for (const line of lines(odd)) assert.equal((await load([line], schema)).isTyped, false, line);
    });
  }

  it('gives the same rows and errors for any shape of line', async () => {
    const files = fc
      .array(shape, { minLength: 1, maxLength: 3 })
      .map(recordOf)
      .chain(({ field, texts }) =>
        fc.tuple(fc.array(texts, { minLength: 1, maxLength: 3 }), fc.constant(field.fields)),
      );
    let typed = 0;
    const property = fc.asyncProperty(
      files,
      async ([lines, fields]) => void (typed += +(await compare(lines, { fields }))),
    );
    const numRuns = Number(process.env.RUNS ?? 25);
    await fc.assert(property, { seed: 20_240_229, numRuns });
    assert.ok(typed > numRuns / 5, `only ${typed} files were usual`);
  });

  it('reads a column of any other type while it holds no value', async () => {
    const others = [
      ...['BIGNUMERIC', 'BYTES', 'JSON', 'GEOGRAPHY', 'INTERVAL'].map((type) => ({ type })),
      { type: 'RANGE', rangeElementType: { type: 'DATE' } },
      { type: 'STRING', maxLength: '3' },
      { type: 'NUMERIC', precision: '5', scale: '2' },
    ];
    for (const other of others) {
      const fields = [
        { name: 'v', ...other },
        { name: 'list', ...other, mode: 'REPEATED' },
      ];
      const schema = { fields: [...fields, { name: 'r', type: 'RECORD', fields }] };
      const lines = ['{}', '{"v":null,"list":[],"r":{"v":null,"list":[]}}'];
      assert.equal(await compare(lines, schema), true, other.type);
    }
  });

  it('takes the first of a repeated key either way', async () => {
    assert.equal(await compare(['{"a":"1","a":"2"}', '{"a":null,"a":"3"}'], schemaOf('a:INTEGER')), true);
  });
});
