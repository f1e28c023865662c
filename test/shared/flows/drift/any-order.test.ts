import assert from 'node:assert/strict';
import fc from 'fast-check';
import { useTestbed } from '../../../support/testbed.ts';
import { laterLoads } from './later-loads.ts';

/** Each value is written as a table gives it back, so that one which changed cannot pass for itself. */
const KINDS = [
  ['7', '-12', '90210', '0'],
  ['9007199254740993', '9223372036854775808', '1'.repeat(31)],
  ['10.5', '-0.25', '0.1234567891'],
  ['0.12345678901234567891'],
  ['02134', '00', '1E5', '+4712345678'],
  ['true', 'false'],
  ['2024-01-05', '2023-12-31'],
  ['Oslo', '12 kg', '2024-02-30'],
  [''],
];
const HEADERS = ['Margin ($)', 'Margin (%)', '+1', '-1', 'C', 'C++', 'plain text'];

const cell = fc.constantFrom(...KINDS).map((values) => fc.constantFrom(...values));
const file = fc.shuffledSubarray(HEADERS, { minLength: 2 }).chain((headers) =>
  fc
    .tuple(...headers.map(() => cell))
    .chain((cells) => fc.array(fc.tuple(...cells), { minLength: 1, maxLength: 3 }))
    .map((rows) => ({ headers, rows })),
);
const settings = fc.record({
  emptyColumns: fc.constantFrom('text', 'wait'),
  misfits: fc.constantFrom('reject', 'rescue'),
});

describe('a table that is cut into files', () => {
  const bed = useTestbed();
  const { route, load } = laterLoads(bed);

  it('keeps every value exactly, whatever their order: in its column, in _rescued or in a dead letter', async () => {
    const places = new Set();
    const property = fc.asyncProperty(
      fc.array(file, { minLength: 3, maxLength: 4 }),
      settings,
      async (files, options) => {
        await bed.renew();
        await route({ ...options, maxBadRows: '100%', input: { header: true, totals: 'keep' } });
        const [sent, letters] = [new Map(), new Map()];
        for (const { headers, rows } of files) {
          const lines = rows.map((cells) => {
            const id = `row${sent.size}`;
            sent.set(id, Object.fromEntries(headers.map((header, c) => [header, cells[c]])));
            return [id, ...cells].join();
          });
          const { deadLetters, status, reason } = await load([['id', ...headers].join(), ...lines, ''].join('\n'));
          assert.notEqual(status, 'rejected', reason);
          for (const { cells } of deadLetters ? await bed.deadLetters(deadLetters) : []) letters.set(cells.id, cells);
        }

        const { fields } = (await bed.table('d.t')).schema;
        const stored = new Map((await bed.rows('d.t')).map((row) => [row.id, row]));
        assert.equal(stored.size + letters.size, sent.size);
        for (const [id, cells] of sent) {
          if (letters.has(id)) {
            assert.deepEqual(letters.get(id), { id, ...cells });
            places.add('dead letter');
            continue;
          }
          const row = stored.get(id);
          for (const header of HEADERS) {
            const { name, type } = fields.find((field) => (field.description ?? field.name) === header) ?? {};
            const [rescued, value] = [row._rescued?.[name], row[name]];
            assert.equal(String(rescued ?? value ?? ''), cells[header] ?? '', `${id}, ${header}`);
            if (cells[header]) places.add(rescued ? '_rescued' : type);
          }
        }
      },
    );
    await fc.assert(property, { seed: 20_240_105, numRuns: Number(process.env.RUNS ?? 6) });
    for (const place of ['dead letter', '_rescued', 'STRING', 'INTEGER']) assert.ok(places.has(place), place);
  });
});
