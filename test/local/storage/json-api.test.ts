import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { CRC32C } from '@google-cloud/storage';
import sinon from 'sinon';
import { readMultipart } from '../../../local/storage/multipart.ts';
import { startTestStorage } from './start.ts';

describe('local Cloud Storage', () => {
  let storage, work;
  before(async () => {
    storage = await startTestStorage();
    work = storage.client.bucket('work');
  });
  after(() => storage.close());

  const save = async (name, data, options = {}) => {
    const file = work.file(name);
    await file.save(data, { resumable: false, ...options });
    return file;
  };
  const read = async (file, options = {}) => (await file.download(options))[0].toString();
  const uploadUrl = (query) => `${storage.url}/upload/storage/v1/b/work/o?${query}`;
  const createOnly = { preconditionOpts: { ifGenerationMatch: 0 } };

  describe('buckets', () => {
    it('starts with three buckets and creates others in their location', async () => {
      await storage.client.createBucket('zurich', { location: 'europe-west6' });
      const [buckets] = await storage.client.getBuckets();
      assert.deepEqual(
        buckets.map(({ name, metadata }) => `${name} ${metadata.location}`),
        ['exports US', 'landing US', 'work US', 'zurich EUROPE-WEST6'],
      );
    });

    it('refuses a taken name, a bad name and a missing bucket', async () => {
      await assert.rejects(storage.client.createBucket('work'), { code: 409 });
      await assert.rejects(storage.client.createBucket('../Up'), { code: 400 });
      await assert.rejects(storage.client.bucket('absent').getMetadata(), { code: 404 });
      await assert.rejects(storage.client.bucket('absent').file('a').save('a', { resumable: false }), { code: 404 });
    });

    it('names what it does not support', async () => {
      await assert.rejects(storage.client.createBucket('kept', { versioning: { enabled: true } }), /versioning/);
      await assert.rejects(work.getFiles({ matchGlob: '*.csv' }), /does not support the matchGlob parameter/);
      await assert.rejects(work.iam.getPolicy(), /does not support GET \/storage\/v1\/b\/work\/iam/);
    });
  });

  describe('uploads', () => {
    const bytes = randomBytes(600_000);
    const crc32c = new CRC32C();
    crc32c.update(bytes);
    const ways = { multipart: {}, resumable: { resumable: true }, chunked: { resumable: true, chunkSize: 262_144 } };
    for (const [way, options] of Object.entries(ways)) {
      it(`keeps the bytes and attributes of a ${way} upload`, async () => {
        const metadata = { contentType: 'text/csv', metadata: { owner: 'é' } };
        const file = await save(way, bytes, { ...options, metadata });
        assert.deepEqual((await file.download())[0], bytes);
        const [stored] = await file.getMetadata();
        assert.deepEqual(
          [stored.size, stored.contentType, stored.metadata, stored.md5Hash, stored.crc32c],
          ['600000', 'text/csv', { owner: 'é' }, createHash('md5').update(bytes).digest('base64'), crc32c.toString()],
        );
      });

      it(`takes an empty ${way} upload`, async () => {
        assert.equal(await read(await save(`${way}-empty`, '', options)), '');
      });

      it(`stores nothing from a ${way} upload whose checksum is wrong`, async () => {
        const files = readdirSync(join(storage.folder, 'contents')).length;
        for (const metadata of [{ crc32c: 'AAAAAA==' }, { md5Hash: '1B2M2Y8AsgTpgAmY7PhCfg==' }]) {
          await assert.rejects(save('damaged', 'abc', { ...options, metadata }), {
            message: /doesn't match calculated/,
          });
        }
        assert.deepEqual(await work.file('damaged').exists(), [false]);
        assert.equal(readdirSync(join(storage.folder, 'contents')).length, files);
      });
    }

    it('takes a plain POST and serves it from its media link', async () => {
      const reply = await fetch(uploadUrl('uploadType=media&name=curl%2Fa.csv'), { method: 'POST', body: 'a,b' });
      assert.equal(await (await fetch((await reply.json()).mediaLink)).text(), 'a,b');
    });

    it('resumes where it stopped, skips repeated bytes and repeats its last answer', async () => {
      const [session] = await work.file('resumed').createResumableUpload();
      const put = (range, body) =>
        fetch(session, { method: 'PUT', headers: { 'content-range': `bytes ${range}` }, body, redirect: 'manual' });
      assert.equal((await put('0-9/*', bytes.subarray(0, 10))).status, 400);
      await put('0-262143/*', bytes.subarray(0, 262_144));
      const status = await put('*/*');
      assert.deepEqual([status.status, status.headers.get('range')], [308, 'bytes=0-262143']);
      assert.equal((await put('300000-599999/600000', bytes.subarray(300_000))).status, 400);
      assert.deepEqual(await work.file('resumed').exists(), [false]);

      const finished = await (await put('100000-599999/600000', bytes.subarray(100_000))).json();
      assert.deepEqual(await (await put('*/*')).json(), finished);
      assert.deepEqual((await work.file('resumed').download())[0], bytes);
    });

    it('refuses a multipart body that is cut short', async () => {
      const reply = await fetch(uploadUrl('uploadType=multipart&name=short'), {
        method: 'POST',
        headers: { 'content-type': 'multipart/related; boundary=b' },
        body: '--b\r\n\r\n{}\r\n--b\r\n\r\nhalf',
      });
      assert.equal(reply.status, 400);
      assert.deepEqual(await work.file('short').exists(), [false]);
    });

    it('reads a multipart body however it is split', async () => {
      const media = '\r\n--edg\r\n-\r';
      const body = Buffer.from(`--edge\r\n\r\n{"name":"é"}\r\n--edge\r\nContent-Type: a/b\r\n\r\n${media}\r\n--edge--`);
      for (let size = 1; size < 20; size++) {
        const chunks = (async function* () {
          for (let at = 0; at < body.length; at += size) yield body.subarray(at, at + size);
        })();
        const upload = await readMultipart(chunks, 'multipart/related; boundary="edge"');
        assert.deepEqual(
          [upload.resource, upload.contentType, await text(upload.media)],
          [{ name: 'é' }, 'a/b', media],
        );
      }
    });

    it('answers a large upload that it refuses part way through', async () => {
      const metadata = { metadata: { note: 'x'.repeat(8189) } };
      await assert.rejects(save('noted', Buffer.alloc(8 << 20), { metadata, validation: false }), /8193 bytes/);
      await save('noted', 'a', { metadata: { metadata: { note: 'x'.repeat(8188) } } });
    });

    it('takes any legal name', async () => {
      for (const name of ['a b#c%2F+?&.csv', '../../up', '/a//b/', 'ünï/日本/😀', 'x/compose', 'é'.repeat(512)]) {
        for (const resumable of [false, true]) assert.equal(await read(await save(name, name, { resumable })), name);
      }
      for (const name of ['a\nb', '..', 'é'.repeat(513)]) await assert.rejects(save(name, 'a'), { code: 400 });
    });
  });

  describe('generations', () => {
    it('rises while the clock stands still, and forgets the generation it replaced', async () => {
      const clock = sinon.useFakeTimers({ now: Date.now() + 1000, toFake: ['Date'] });
      try {
        const first = (await save('versions', 'one')).metadata.generation;
        const second = (await save('versions', 'two')).metadata.generation;
        assert.deepEqual([first, second], [`${clock.now}000`, `${clock.now}001`]);
        await assert.rejects(read(work.file('versions', { generation: first })), { code: 404 });
        assert.equal(await read(work.file('versions', { generation: second })), 'two');
      } finally {
        clock.restore();
      }
    });

    it('lets exactly one of many create-only writers win', async () => {
      const writes = Array.from({ length: 12 }, (_, n) =>
        save('race', `${n}`, { ...createOnly, resumable: n % 2 > 0 }),
      );
      const results = await Promise.allSettled(writes);
      const refusals = results.filter(({ reason }) => (reason?.status ?? reason?.code) === 412);
      assert.equal(refusals.length, 11);
      assert.equal(await read(work.file('race')), `${results.findIndex(({ status }) => status === 'fulfilled')}`);
    });

    it('deletes only the generation that was asked for', async () => {
      const { generation } = (await save('lease', 'a')).metadata;
      await assert.rejects(work.file('lease').delete({ ifGenerationMatch: 1 }), { code: 412 });
      await work.file('lease').delete({ ifGenerationMatch: generation });
      await assert.rejects(work.file('lease').delete(), { code: 404 });
    });

    it('finishes a download of an object that is replaced meanwhile', async () => {
      const bytes = Buffer.alloc(8 << 20, 'a');
      const { metadata } = await save('busy', bytes, { validation: false });
      const response = await new Promise((resolve) => get(metadata.mediaLink, resolve));
      await save('busy', 'new');
      assert.ok((await buffer(response)).equals(bytes));
    });
  });

  describe('downloads', () => {
    it('serves ranges', async () => {
      const file = await save('digits', '0123456789');
      assert.equal(await read(file, { start: 2, end: 4 }), '234');
      assert.equal(await read(file, { start: 7, end: 99 }), '789');
      assert.equal(await read(file, { end: -2 }), '89');
      await assert.rejects(read(file, { start: 10 }), { code: 416 });
      assert.equal(
        await read(await save('long', `${'-'.repeat(300_000)}end.`), { start: 300_000, end: 300_002 }),
        'end',
      );
    });

    it('inflates a gzip-encoded object, ignoring Range, only for a client that does not accept gzip', async () => {
      const packed = gzipSync('plain text');
      const file = await save('packed', packed, { metadata: { contentEncoding: 'gzip' } });
      assert.equal(await read(file), 'plain text');
      assert.deepEqual((await file.download({ decompress: false }))[0], packed);
      const headers = { range: 'bytes=0-1' };
      assert.equal(
        await text(await new Promise((done) => get(file.metadata.mediaLink, { headers }, done))),
        'plain text',
      );
    });
  });

  describe('listings', () => {
    before(() => Promise.all(['a', 'b/1', 'b/2', 'c/', 'd', '\uffee', '😀'].map((name) => save(`list/${name}`, ''))));
    const list = async (query) =>
      (await work.getFiles({ prefix: 'list/', ...query }))[0].map(({ name }) => name.slice(5));

    it('orders names by their UTF-8 bytes, between offsets', async () => {
      assert.deepEqual(await list({}), ['a', 'b/1', 'b/2', 'c/', 'd', '\uffee', '😀']);
      assert.deepEqual(await list({ startOffset: 'list/b/2', endOffset: 'list/d' }), ['b/2', 'c/']);
    });

    it('pages through objects and folders together', async () => {
      const pages = [];
      for (let query = { prefix: 'list/', delimiter: '/', maxResults: 2, autoPaginate: false }; query;) {
        const [files, next, reply] = await work.getFiles(query);
        pages.push([...files.map(({ name }) => name), ...(reply.prefixes ?? [])].map((name) => name.slice(5)));
        query = next;
      }
      assert.deepEqual(pages, [
        ['a', 'b/'],
        ['d', 'c/'],
        ['\uffee', '😀'],
      ]);
    });

    it('returns only the fields that were asked for', async () => {
      const reply = await fetch(`${storage.url}/b/work/o?prefix=list/a&fields=items(name,size),nextPageToken`);
      assert.deepEqual(await reply.json(), { items: [{ name: 'list/a', size: '0' }] });
    });
  });

  describe('changes', () => {
    it('merges metadata under a metageneration precondition', async () => {
      const file = await save('tagged', 'a', { metadata: { metadata: { a: '1', b: '2' } } });
      const [patched] = await file.setMetadata({ metadata: { a: null, c: '3' } }, { ifMetagenerationMatch: 1 });
      assert.deepEqual([patched.metadata, patched.metageneration], [{ b: '2', c: '3' }, '2']);
      await assert.rejects(file.setMetadata({ metadata: {} }, { ifMetagenerationMatch: 1 }), { code: 412 });
    });

    it('moves customTime only forwards', async () => {
      const file = await save('timed', 'a');
      const [{ customTime }] = await file.setMetadata({ customTime: '2025-01-02T01:00:00+01:00' });
      assert.equal(customTime, '2025-01-02T00:00:00.000Z');
      await assert.rejects(file.setMetadata({ customTime: '2025-01-01T00:00:00Z' }), /cannot be decreased/);
    });

    it('copies one generation, and the copy outlives its source', async () => {
      const { generation } = (await save('source', 'one', { contentType: 'text/csv' })).metadata;
      const pinned = work.file('source', { generation });
      const [copy] = await pinned.copy(storage.client.bucket('exports').file('a/copy'), { ...createOnly });
      await assert.rejects(pinned.copy(copy, { ...createOnly }), { code: 412 });
      await save('source', 'two');
      await assert.rejects(pinned.copy('late'), { code: 404 });
      assert.deepEqual([await read(copy), (await copy.getMetadata())[0].contentType], ['one', 'text/csv']);
    });

    it('composes up to 32 objects into one with no MD5', async () => {
      const parts = [await save('part-1', 'ab'), await save('part-2', 'c')];
      await work.combine(parts, 'whole');
      const [, { md5Hash, componentCount }] = await work.combine(['whole', 'part-1'], 'whole');
      assert.deepEqual([await read(work.file('whole')), md5Hash, componentCount], ['abcab', undefined, 3]);
      await work.combine(Array(32).fill('part-2'), 'many');
      await assert.rejects(work.combine(Array(33).fill('part-2'), 'many'), { code: 400 });
    });
  });
});
