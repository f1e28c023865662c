import { isUtf8 } from 'node:buffer';
import { Readable } from 'node:stream';
import { grouped } from '../../count.ts';
import type { StreamRoute } from '../../config/types.ts';
import { InputError, LimitError } from '../../errors.ts';
import { openJsonBody } from '../../formats/json/open-json-body.ts';
import { openRecords } from '../../formats/open-records.ts';
import type { RecordSource } from '../../formats/types.ts';
import { RequestError } from './reply.ts';
import { MAX_BODY_BYTES, MAX_RECORDS } from './request-limits.ts';

export interface Body {
  format: 'json' | 'ndjson' | 'csv';
  charset?: string;
  bytes: Buffer;
}

/** The records of a body, held to a request's limits. Whatever is wrong with it as a whole is an `InputError`. */
export async function openBody(body: Body, route: StreamRoute): Promise<RecordSource> {
  const { format, bytes } = body;
  if (bytes.length === 0) throw new InputError('The body is empty. Send at least one record.');
  if (format === 'csv') return counted(await openAsFile(body, await encodingOf(body, route), route));

  if (!isUtf8(bytes)) throw new InputError('The body is not UTF-8, as JSON must be.');
  const records = openJsonBody(bytes, format);
  return counted(route.input.recordsAt ? await openAsFile(body, 'utf-8', route) : records);
}

function openAsFile(body: Body, encoding: string | undefined, route: StreamRoute): Promise<RecordSource> {
  const input = { ...route.input, format: body.format, encoding };
  const hints = { path: route.path, columns: route.schema?.map(({ name }) => name), maxInflatedBytes: MAX_BODY_BYTES };
  return openRecords({ open: () => Readable.from([body.bytes]) }, input, hints);
}

function counted(source: RecordSource): RecordSource {
  return {
    async *batches() {
      let count = 0;
      for await (const batch of source.batches()) {
        count += batch.length;
        if (count > MAX_RECORDS) throw tooMany();
        yield batch;
      }
    },
    get detected() {
      return source.detected;
    },
    get columns() {
      return source.columns;
    },
    get warnings() {
      return source.warnings;
    },
  };
}

async function encodingOf({ charset }: Body, { input }: StreamRoute): Promise<string | undefined> {
  if (!charset || charset === 'utf-8') return charset ?? input.encoding;
  if ((await import('../../formats/text/legacy-decoders.ts')).namedDecoder(charset)) return charset;
  throw new RequestError(415, 'The charset is no known encoding. Send UTF-8.');
}

function tooMany(): LimitError {
  return new LimitError(`The body has more than ${grouped(MAX_RECORDS)} records. Send it in parts.`);
}
