import assert from 'node:assert/strict';
import { gzipSync } from 'node:zlib';
import { everyType } from './every-type.ts';
import { schemaOf, useBigQuery } from './start.ts';

describe('load jobs in the local BigQuery', () => {
  const bq = useBigQuery();
  const schema = schemaOf('id:INTEGER,name:STRING');
  const json = { schema, sourceFormat: 'NEWLINE_DELIMITED_JSON' };

  it('keeps every type exact, in the table and through a query', async () => {
    const { schema, rows, cells } = everyType();
    const { statistics } = await bq.load('t', rows, { schema });
    assert.equal(statistics.load.outputRows, '2');
    assert.deepEqual(await bq.rows('t'), cells);
    assert.deepEqual(await bq.query('SELECT * FROM d.t'), cells);
  });

  it('loads nothing from a file with a bad row, unless maxBadRecords allows it', async () => {
    const file = '{"id": 1}\n{"id": 1.5}\n{oops\n{"id": 9007199254740993}\n{"other": 1}\n{"ID": "2"}\n';
    await bq.assertFails(
      bq.loading('t', file, { ...json, maxBadRecords: 3 }),
      'invalid',
      /Row 2: .*INTEGER: 1.5.*Errors: 4/,
    );
    assert.deepEqual(await bq.table('t').exists(), [false]);
    const { status } = await bq.load('t', file, { ...json, maxBadRecords: 4 });
    assert.equal(status.errors.length, 4);
    assert.deepEqual(await bq.rows('t'), [
      ['1', null],
      ['2', null],
    ]);
  });

  it('finds each value of a wide row, whatever the order of its keys', async () => {
    const names = Array.from({ length: 520 }, (_, index) => `c${index}`);
    const reversed = JSON.stringify(Object.fromEntries(names.map((name) => [name, name]).reverse()));
    const file = `${reversed}\n{oops\n{"c519": "last", "other": 1, "C7": "upper", "c1": null, "c0": "first"}\n[1]\n{}\n`;
    const schema = schemaOf(names.map((name) => `${name}:STRING`).join());
    const { status } = await bq.load('t', file, { ...json, schema, ignoreUnknownValues: true, maxBadRecords: 2 });
    assert.equal(status.errors.length, 2);
    const sparse = { c0: 'first', c7: 'upper', c519: 'last' };
    assert.deepEqual(await bq.rows('t'), [names, names.map((name) => sparse[name] ?? null), names.map(() => null)]);
  });

  it('follows the dispositions', async () => {
    const loading = (id, settings) => bq.loading('t', [{ id }], { schema, ...settings });
    await bq.assertFails(loading(0, { createDisposition: 'CREATE_NEVER' }), 'notFound', /Table/);
    await bq.run(await loading(1, { writeDisposition: 'WRITE_EMPTY' }));
    await bq.assertFails(loading(0, { writeDisposition: 'WRITE_EMPTY' }), 'duplicate', /Already Exists/);
    await bq.assertFails(loading('x', { writeDisposition: 'WRITE_TRUNCATE' }), 'invalid', /INTEGER/);
    await bq.assertFails(loading(0, { schema: schemaOf('id:STRING') }), 'invalid', /changed type/);
    await bq.run(await loading(2, { schema: undefined }));
    assert.deepEqual(await bq.rows('t'), [
      ['1', null],
      ['2', null],
    ]);
    await bq.run(await loading(3, { schema: schemaOf('id:INTEGER'), writeDisposition: 'WRITE_TRUNCATE_DATA' }));
    assert.deepEqual(await bq.rows('t'), [['3', null]]);
    await bq.run(await loading(4, { schema: schemaOf('id:STRING'), writeDisposition: 'WRITE_TRUNCATE' }));
    assert.deepEqual(await bq.rows('t'), [['4']]);
  });

  it('replaces one partition, and refuses rows of another', async () => {
    const settings = { schema: schemaOf('day:DATE,n:INTEGER'), timePartitioning: { type: 'DAY', field: 'day' } };
    await bq.load(
      't',
      [
        { day: '2024-01-01', n: 1 },
        { day: '2024-01-02', n: 2 },
      ],
      settings,
    );
    const replacing = (day) => bq.loading('t$20240102', [{ day, n: 3 }], { writeDisposition: 'WRITE_TRUNCATE' });
    await bq.assertFails(replacing('2024-01-03'), 'invalid', /different partitions/);
    await bq.run(await replacing('2024-01-02'));
    assert.deepEqual(await bq.rows('t'), [
      ['2024-01-01', '1'],
      ['2024-01-02', '3'],
    ]);
  });

  it('reads wildcards and gzip, within the limits on sources', async () => {
    const from = (...sourceUris) => ({ load: { ...json, sourceUris, destinationTable: bq.ref('t') } });
    await bq.upload(gzipSync('{"id": 1}'), 'in/[a]?');
    await bq.upload(gzipSync('{"id": 2}'), 'in/b/c');
    await bq.run(from('gs://work/in/*'));
    await bq.assertFails(from('gs://work/in/b/c', 'gs://work/gone'), 'notFound', /URI gs:\/\/work\/gone/);
    await bq.assertFails(from('gs://work/in/b/c', await bq.upload('{}')), 'invalid', /compressed and uncompressed/);
    await bq.assertFails(
      from(await bq.upload(gzipSync('{"id": 3}\n'.repeat(9)).subarray(0, -12))),
      'invalid',
      /reading data/,
    );
    await assert.rejects(bq.finish(from(...Array(10_001).fill('gs://work/in/b/c'))), { code: 400, message: /10000/ });
    assert.deepEqual(await bq.rows('t'), [
      ['1', null],
      ['2', null],
    ]);
  });

  const CSV = {
    'NULL apart from the empty string': [
      '1,\r\n"",""\r\n',
      {},
      [
        ['1', null],
        [null, ''],
      ],
    ],
    'leading rows, a delimiter and a quote': [
      "x\nid\tname\n1\t'a\t''b'\n",
      { skipLeadingRows: 2, fieldDelimiter: '\\t', quote: "'" },
      [['1', "a\t'b"]],
    ],
    'no quote': ['1,"a\n', { quote: '' }, [['1', '"a']]],
    'quoted newlines': ['1,"a\nb"', { allowQuotedNewlines: true }, [['1', 'a\nb']]],
    'a null marker': [
      '\\N,\n1,\\N\n',
      { nullMarker: '\\N' },
      [
        [null, ''],
        ['1', null],
      ],
    ],
    'short and long rows': [
      '1\n2,b,c\n',
      { allowJaggedRows: true, ignoreUnknownValues: true },
      [
        ['1', null],
        ['2', 'b'],
      ],
    ],
    'bad records': ['1\n2,b,c\nx,y\n4,d\n', { maxBadRecords: 3 }, [['4', 'd']]],
    'Latin-1, gzipped': [gzipSync(Buffer.from('1,é', 'latin1')), { encoding: 'ISO-8859-1' }, [['1', 'é']]],
    'a byte order mark': ['\ufeff1,a', {}, [['1', 'a']]],
    'mixed line ends': [
      '1, "a"\n2,"b\r\n"\r\n\n3,',
      { allowQuotedNewlines: true },
      [
        ['1', ' "a"'],
        ['2', 'b\r\n'],
        ['3', null],
      ],
    ],
    nothing: ['', {}, []],
  };
  for (const [title, [file, settings, rows]] of Object.entries(CSV)) {
    it(`reads CSV with ${title}`, async () => {
      await bq.load('t', file, { schema, ...settings });
      assert.deepEqual(await bq.rows('t'), rows);
    });
  }

  it('refuses CSV that its options do not allow', async () => {
    for (const [file, message] of [
      ['1,a\n2\n', /Row 2: Expected 2 column\(s\) but got 1/],
      ['1,a,\n', /Row 1: Expected 2 column\(s\) but got 3/],
      ['1,"a"b\n', /Data between close quote/],
      ['1,"a\nb"\n', /Missing close quote/],
      ['1,a\n2,"b\n', /quote/],
      ['id,name\n', /Row 1: Cannot convert value to INTEGER: id/],
    ] as const) {
      await bq.assertFails(bq.loading('t', file, { schema }), 'invalid', message);
    }
    await bq.assertFails(bq.loading('t', '1,a'), 'invalid', /No schema specified/);
  });

  it('reads records that are longer than a buffer, and a last one with no line end', async () => {
    const long = 'line\n'.repeat(400_000);
    await bq.load('t', `1,"${long}"\n2,b`, { schema, allowQuotedNewlines: true });
    await bq.load('t', [
      { id: 3, name: long },
      { id: 4, name: 'd' },
    ]);
    const lengths = await bq.query('SELECT LENGTH(name) FROM d.t ORDER BY id');
    assert.deepEqual(lengths.flat(), ['2000000', '1', '2000000', '1']);
  });

  it('detects schemas', async () => {
    await bq.load('csv', 'id|unit price|day\n1|1.5|2024-01-02\n2|2|\n', { autodetect: true });
    assert.deepEqual((await bq.metadata('csv')).schema, schemaOf('id:INTEGER,unit_price:FLOAT,day:DATE'));
    assert.equal((await bq.rows('csv')).length, 2);
    await bq.load('json', [{ at: '2024-01-02 03:04:05', tags: ['a'] }, { ok: true }], { autodetect: true });
    assert.deepEqual((await bq.metadata('json')).schema, schemaOf('at:TIMESTAMP,tags:STRING:REPEATED,ok:BOOLEAN'));
  });

  it('refuses a file that is not in its format, and by name what it lacks', async () => {
    await bq.assertFails(
      bq.loading('t', 'plain text, that is all', { sourceFormat: 'PARQUET' }),
      'invalid',
      /gs:\/\/work\/file/,
    );
    await bq.assertFails(bq.loading('t', 'plain text', { sourceFormat: 'AVRO' }), 'invalid', /not an Avro file/);
    await assert.rejects(bq.load('t', '', { sourceFormat: 'ORC' }), {
      message: /does not support the source format ORC/,
    });
    await assert.rejects(bq.load('t', '', { hivePartitioningOptions: {} }), {
      message: /not support hivePartitioningOptions/,
    });
  });
});
