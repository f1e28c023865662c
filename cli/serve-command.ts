// The program that a ServicesProcess runs. It serves the data folder that it is sent, until its parent has gone.
import { on } from 'node:events';
import { DataFolderInUseError, startLocalServices, type LocalServices } from '../local/services.ts';
import { messageOf } from '../shared/errors.ts';
import type { Answer } from './services-process.ts';

let services: LocalServices | undefined;

async function serve(dataDir: string): Promise<Answer> {
  try {
    services = await startLocalServices({ dataDir });
    return { urls: services.urls };
  } catch (error) {
    return error instanceof DataFolderInUseError ? { isInUse: true } : { failure: messageOf(error) };
  }
}

if (process.connected) {
  for await (const [dataDir] of on(process, 'message', { close: ['disconnect'] })) {
    const answer = await serve(dataDir as string);
    // Sending fails only if the parent has gone.
    process.send!(answer, () => {});
  }
}
await services?.close();
