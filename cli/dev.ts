import { once } from 'node:events';
import { rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { startLocalServices } from '../local/services.ts';
import type { Config } from '../shared/config/types.ts';
import { Deadline } from '../shared/deadline.ts';
import { ConfigError } from '../shared/errors.ts';
import { sweep } from '../shared/flows/sweep.ts';
import { loggable } from '../shared/google/google-error.ts';
import { structuredLog, type Log } from '../shared/log.ts';
import type { Runtime } from '../shared/runtime.ts';
import { describeChange, type SchemaChange } from '../shared/schema/schema-changes.ts';
import { devFile, findDev, type DevFile } from './dev/dev-file.ts';
import { watchDropFolder } from './dev/drop-folder.ts';
import { followConfig, localConfig } from './dev/follow-config.ts';
import { serveFunctions } from './dev/serve-functions.ts';
import { serveReport } from './dev/serve-report.ts';
import { thingsToTry } from './dev/things-to-try.ts';
import { note, print, printJson, table, visible } from './print.ts';
import { localRuntime, type CommonOptions } from './session.ts';

const SWEEP_EVERY = 2000;
const SWEEP_LASTS = 1_800_000;

export async function dev({
  port,
  drop,
  ...options
}: CommonOptions & { port: number; drop?: string }): Promise<number> {
  if (options.cloud) throw new ConfigError('bqio dev serves the local services, so it takes no --cloud.');
  if (await findDev(options.data)) throw new ConfigError(`bqio dev is already serving ${options.data}.`);
  const { config, files } = await localConfig(options.config);
  const stopped = Promise.race(['SIGINT', 'SIGTERM'].map((signal) => once(process, signal)));

  const services = await startLocalServices({ dataDir: options.data, port }).catch(explainPort);
  try {
    const runtime = await localRuntime(config, services.urls, devLog(options.json));
    const functions = await serveFunctions(runtime, port && port + 3).catch(explainPort);
    services.deliverEventsTo(functions.urls.loadFile);
    await writeFile(devFile(options.data), JSON.stringify({ pid: process.pid, urls: services.urls } satisfies DevFile));
    const urls = { ...services.urls, ...functions.urls, report: await serveReport(runtime, port && port + 6) };
    const dropFolder = drop ?? join(options.data, 'drop');
    await watchDropFolder(dropFolder, runtime);
    followConfig(options.config, files, runtime);
    keepSweeping(runtime);
    if (options.json) printJson({ ...urls, drop: resolve(dropFolder) });
    else announce(urls, dropFolder, config);
    await stopped;
    await functions.close();
  } finally {
    await rm(devFile(options.data), { force: true });
    await services.close();
  }
  // Work that was under way is cut off, as in a deployed function, and the next sweep finishes it.
  process.exit(0);
}

function keepSweeping(runtime: Runtime): void {
  setTimeout(() => {
    void sweep(runtime, new Deadline(SWEEP_LASTS))
      .catch((error: unknown) => runtime.log({ severity: 'WARNING', message: loggable(error), event: 'sweep' }))
      .then(() => keepSweeping(runtime));
  }, SWEEP_EVERY).unref();
}

function announce(urls: Record<string, string>, dropFolder: string, config: Config): void {
  print(table(['Service', 'Address'], Object.entries(urls)));
  for (const [route, command] of thingsToTry(config, urls.streamRows!)) print(visible(`Try ${route}: ${command}`));
  print(`Files that you put in ${dropFolder} are uploaded under their path within it.`);
  note('Ready. Other bqio commands in this folder use these services. Ctrl-C stops them.');
}

function devLog(json: boolean | undefined): Log {
  const log: Log = json
    ? structuredLog(process.stderr)
    : ({ severity, message, event, schemaChanges = [] }) => {
        // Only a config's errors come on several lines. Any other line break is in a user's text.
        const changes = (schemaChanges as SchemaChange[]).map(describeChange);
        const lines = [...(event === 'config' ? message.split('\n') : [message]), ...changes].map(visible);
        note(`${new Date().toTimeString().slice(0, 8)} ${severity.padEnd(7)} ${lines.join(`\n${' '.repeat(17)}`)}`);
      };
  return (entry) => (entry.event === 'sweep' && entry.severity === 'INFO' ? undefined : log(entry));
}

function explainPort(error: NodeJS.ErrnoException): never {
  if (error.code !== 'EADDRINUSE') throw error;
  throw new ConfigError(`${error.message}. Choose other ports with --port, or free ones with --port 0.`);
}
