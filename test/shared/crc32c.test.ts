import assert from 'node:assert/strict';
import { CRC32C } from '@google-cloud/storage';
import fc from 'fast-check';
import { Crc32c } from '../../shared/google/crc32c.ts';

describe('Crc32c', () => {
  it("gives the checksum that Google's client does, wherever the bytes are cut", () => {
    const property = fc.property(fc.array(fc.uint8Array({ maxLength: 70 })), (chunks) => {
      const [expected, actual] = [new CRC32C(), new Crc32c()];
      expected.update(Buffer.concat(chunks));
      for (const chunk of chunks) actual.update(chunk);
      assert.equal(actual.toString(), expected.toString());
    });
    fc.assert(property, { seed: 1 });
  });
});
