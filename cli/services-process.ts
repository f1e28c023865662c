import { fork, type ChildProcess } from 'node:child_process';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { LocalServices } from '../local/services.ts';
import { note } from './print.ts';

/** What the process answers when it is sent a data folder. */
export type Answer = Pick<LocalServices, 'urls'> | { isInUse: true } | { failure: string };

const PROGRAM = fileURLToPath(new URL(`serve-command${extname(import.meta.url)}`, import.meta.url));

/**
 * The local services of one command. They have a process of their own, so that they load, hash and store on another
 * core than the one that converts rows. It ends when the command does, however that ends.
 */
export class ServicesProcess {
  private static spare?: ServicesProcess;

  private readonly child: ChildProcess = fork(PROGRAM, { stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
  private readonly ended = new Promise<void>((resolve) => this.child.on('exit', resolve).on('error', () => resolve()));

  /** Lets the services' code load while the command's own does. They touch no folder until they are taken. */
  static warmUp(): void {
    this.spare = new ServicesProcess();
    this.spare.child.unref();
    this.spare.child.channel?.unref();
  }

  static take(): ServicesProcess {
    const taken = this.spare ?? new ServicesProcess();
    this.spare = undefined;
    taken.child.ref();
    return taken;
  }

  /** Undefined while another bqio is using the folder. */
  async serve(dataDir: string): Promise<LocalServices['urls'] | undefined> {
    const answered = new Promise<Answer>((resolve) => this.child.once('message', resolve).send(dataDir));
    const answer = await Promise.race([answered, this.ended]);
    if (!answer) throw new Error('The local services ended before they had started.');
    if ('failure' in answer) throw new Error(answer.failure);
    if (!('urls' in answer)) return undefined;
    this.child.once('exit', abandonCommand);
    return answer.urls;
  }

  async close(): Promise<void> {
    this.child.off('exit', abandonCommand);
    if (this.child.connected) this.child.disconnect();
    await this.ended;
  }
}

/** The command would take its refused calls for an outage, and spend minutes on retries. */
function abandonCommand(status: number | null, signal: string | null): never {
  note(
    `The local services ended with ${signal ?? `status ${status}`}, perhaps for want of memory. ` +
      'A file loads whole or not at all: bqio status shows which did, and bqio backfill finishes the rest.',
  );
  process.exit(1);
}
