import { MAX_JSON_BYTES, parseJsonObject, type JsonObject } from './storage-call.ts';
import { invalid } from './storage-error.ts';

export interface MultipartUpload {
  resource: JsonObject;
  contentType: string | undefined;
  media: AsyncIterable<Buffer>;
}

/** Reads a `multipart/related` body's JSON part, and leaves its media part to be streamed. */
export async function readMultipart(body: AsyncIterable<Buffer>, contentType = ''): Promise<MultipartUpload> {
  const boundary = /boundary="?([^";]+)/i.exec(contentType)?.[1];
  if (!boundary) throw invalid('A multipart upload needs a Content-Type of multipart/related with a boundary.');
  const scanner = new Scanner(body[Symbol.asyncIterator]());

  await scanner.textUntil(`--${boundary}`);
  const newline = (await scanner.textUntil('\n')).endsWith('\r') ? '\r\n' : '\n';
  const delimiter = `${newline}--${boundary}`;
  await readPartType(scanner, newline);
  const resource = parseJsonObject(await scanner.textUntil(delimiter));
  if ((await scanner.textUntil(newline)).startsWith('--')) throw invalid('The multipart body has no media part.');
  return { resource, contentType: await readPartType(scanner, newline), media: scanner.until(`${delimiter}--`) };
}

async function readPartType(scanner: Scanner, newline: string): Promise<string | undefined> {
  let contentType;
  for (let line; (line = await scanner.textUntil(newline));) {
    contentType ??= /^content-type:\s*(.*)$/i.exec(line)?.[1];
  }
  return contentType;
}

class Scanner {
  private pending: Buffer = Buffer.alloc(0);

  constructor(private readonly chunks: AsyncIterator<Buffer>) {}

  /** Yields the bytes before the next `marker`, and steps over it. */
  async *until(marker: string): AsyncGenerator<Buffer> {
    const length = Buffer.byteLength(marker);
    let at;
    while ((at = this.pending.indexOf(marker)) < 0) {
      // The last bytes may be the start of the marker.
      const held = this.pending.indexOf(marker[0]!, -length);
      yield this.take(held < 0 ? this.pending.length : held);
      const next = await this.chunks.next();
      if (next.done) throw invalid('The multipart body ends before its closing boundary.');
      this.pending = this.pending.length > 0 ? Buffer.concat([this.pending, next.value]) : next.value;
    }
    yield this.take(at);
    this.take(length);
  }

  async textUntil(marker: string): Promise<string> {
    let bytes = Buffer.alloc(0);
    for await (const chunk of this.until(marker)) {
      bytes = Buffer.concat([bytes, chunk]);
      if (bytes.length > MAX_JSON_BYTES) throw invalid('The metadata part of the multipart body is too large.');
    }
    return bytes.toString();
  }

  private take(count: number): Buffer {
    const taken = this.pending.subarray(0, count);
    this.pending = this.pending.subarray(count);
    return taken;
  }
}
