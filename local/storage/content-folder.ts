import { createHash, randomUUID } from 'node:crypto';
import { appendFileSync, copyFileSync, linkSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { crc32c } from '@node-rs/crc32';
import type { Content } from './types.ts';

/** Objects' bytes, in files with names of our own making, so that no object name reaches the file system. */
export class ContentFolder {
  constructor(private readonly folder: string) {
    mkdirSync(folder, { recursive: true });
  }

  pathOf({ file }: Pick<Content, 'file'>): string {
    return join(this.folder, file);
  }

  draft(): Draft {
    const file = randomUUID();
    return new Draft(file, this.pathOf({ file }));
  }

  async write(chunks: AsyncIterable<Uint8Array>): Promise<Content> {
    const draft = this.draft();
    try {
      for await (const chunk of chunks) draft.append(chunk);
      return draft.finish();
    } catch (error) {
      draft.discard();
      throw error;
    }
  }

  clone(content: Content): Content {
    const copy = { ...content, file: randomUUID() };
    try {
      linkSync(this.pathOf(content), this.pathOf(copy));
    } catch {
      // Not every file system has hard links.
      copyFileSync(this.pathOf(content), this.pathOf(copy));
    }
    return copy;
  }

  remove(content: Pick<Content, 'file'>): void {
    rmSync(this.pathOf(content), { force: true });
  }

  /** Clears away what a killed process left half written. */
  keepOnly(contents: Content[]): void {
    const kept = new Set(contents.map(({ file }) => file));
    for (const file of readdirSync(this.folder)) if (!kept.has(file)) this.remove({ file });
  }
}

/** Content that is still arriving. It holds no open file, so an abandoned upload costs only its disk space. */
export class Draft {
  size = 0;
  private crc = 0;
  private readonly md5 = createHash('md5');

  constructor(
    private readonly file: string,
    private readonly path: string,
  ) {}

  append(chunk: Uint8Array): void {
    // A network chunk reaches the page cache sooner than it could be handed to a worker thread.
    appendFileSync(this.path, chunk);
    this.crc = crc32c(chunk, this.crc);
    this.md5.update(chunk);
    this.size += chunk.length;
  }

  finish(): Content {
    if (this.size === 0) appendFileSync(this.path, '');
    const crc = Buffer.alloc(4);
    crc.writeUInt32BE(this.crc);
    return { file: this.file, size: this.size, crc32c: crc.toString('base64'), md5Hash: this.md5.digest('base64') };
  }

  discard(): void {
    rmSync(this.path, { force: true });
  }
}
