import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { LocalServices } from '../../local/services.ts';

/** How a running `bqio dev` tells other commands where it is. */
export interface DevFile {
  pid: number;
  urls: LocalServices['urls'];
}

export const devFile = (dataDir: string): string => join(dataDir, 'dev.json');

/** The `bqio dev` that is serving this data folder, if one is. */
export async function findDev(dataDir: string): Promise<DevFile | undefined> {
  try {
    const dev = JSON.parse(await readFile(devFile(dataDir), 'utf8')) as DevFile;
    // A killed server leaves its file behind, and its ports may since have gone to another.
    process.kill(dev.pid, 0);
    return dev;
  } catch {
    return undefined;
  }
}
