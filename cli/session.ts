import { setTimeout as sleep } from 'node:timers/promises';
import type { LocalServices } from '../local/services.ts';
import type { BqioConfig } from '../shared/config/input.ts';
import { resolveConfig } from '../shared/config/resolve-config.ts';
import type { Config } from '../shared/config/types.ts';
import { Deadline } from '../shared/deadline.ts';
import { connect, type Cloud } from '../shared/google/cloud.ts';
import { formatDataset } from '../shared/google/table-names.ts';
import type { Log } from '../shared/log.ts';
import { LOCAL_BUCKETS, LOCAL_PROJECT } from '../shared/local-names.ts';
import { cloudRuntime, type Runtime } from '../shared/runtime.ts';
import { parseDataset } from '../shared/schema/table-spec.ts';
import { findDev } from './dev/dev-file.ts';
import { note, visible } from './print.ts';
import { applyFlags, type RouteFlags } from './route-flags.ts';
import { ServicesProcess } from './services-process.ts';

/** The options that every command takes. */
export interface CommonOptions {
  config?: string;
  data: string;
  cloud?: boolean;
  json?: boolean;
}

/** A command prints its own results, so only the sweep's troubles are worth a line. */
const commandLog: Log = ({ event, severity, failures }) => {
  if (event === 'sweep' && severity !== 'INFO') note(String(failures));
};

/** Runs a command against Google Cloud, a running `bqio dev`, or local services of its own. */
export async function withRuntime<T>(
  options: CommonOptions,
  configInput: unknown,
  task: (runtime: Runtime) => Promise<T>,
  { readsHistory = false } = {},
): Promise<T> {
  if (options.cloud) {
    const runtime = { ...cloudRuntime(configInput, process.env, commandLog), ownPlans: new Set<string>() };
    return task(runtime).finally(() => runtime.cloud.close());
  }

  const config = resolveConfig(configInput, LOCAL_PROJECT);
  const services = await joinOrStart(options.data);
  try {
    const runtime = await localRuntime(config, services.urls, commandLog);
    if (readsHistory) await catchUp(runtime);
    return await task(runtime).finally(async () => {
      if (!readsHistory) await catchUp(runtime);
      await runtime.cloud.close();
    });
  } finally {
    await services.close();
  }
}

/** Does at once what a deployment's sweep does within minutes, so that the history and the late files are current. */
export async function catchUp(runtime: Runtime): Promise<void> {
  const { monitor } = await import('../shared/flows/monitor/monitor.ts');
  for (const failure of await monitor(runtime, new Deadline(Infinity), { isEager: true })) note(visible(failure));
}

/** Also creates the config's datasets, as Terraform would. */
export async function localRuntime(config: Config, endpoints: LocalServices['urls'], log: Log): Promise<Runtime> {
  const pubsub = process.env.PUBSUB_EMULATOR_HOST || undefined;
  const cloud = connect({ ...config, buckets: LOCAL_BUCKETS, endpoints: { ...endpoints, pubsub } });
  await createDatasets(config, cloud);
  return { config, cloud, log };
}

/** The runtime with these flags laid over its config. */
export async function underFlags(
  runtime: Runtime,
  input: BqioConfig,
  flags: RouteFlags | undefined,
  options: CommonOptions,
): Promise<Runtime> {
  if (Object.keys(flags ?? {}).length === 0) return runtime;
  const config = resolveConfig(applyFlags(input, flags!), runtime.config.project);
  if (!options.cloud) await createDatasets(config, runtime.cloud);
  return { ...runtime, config, flags };
}

export function datasetsOf({ datasets, schedules, tempDataset, history, project }: Config): string[] {
  const own = [...(schedules.size > 0 ? [tempDataset] : []), ...(history ? [history] : [])];
  return [...new Set([...datasets, ...own.map((name) => formatDataset(parseDataset(name, project)))])];
}

export async function createDatasets(config: Config, { bigquery }: Cloud): Promise<void> {
  for (const name of datasetsOf(config))
    await bigquery.createDataset(parseDataset(name, config.project), config.location);
}

async function joinOrStart(dataDir: string): Promise<Pick<LocalServices, 'urls' | 'close'>> {
  let own: ServicesProcess | undefined;
  const close = async (): Promise<void> => own?.close();
  try {
    for (let tries = 1; ; tries++) {
      const urls = (await findDev(dataDir))?.urls ?? (await (own ??= ServicesProcess.take()).serve(dataDir));
      if (urls) return { urls, close };
      if (tries === 10) note(`Waiting for another bqio command to finish with ${dataDir}…`);
      await sleep(200);
    }
  } catch (error) {
    await close();
    throw error;
  }
}
