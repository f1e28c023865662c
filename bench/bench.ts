import { mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, type BuildOptions } from 'esbuild';
import { COMMAND_BUILD } from '../scripts/command-build.ts';
import type { Usage } from './process.ts';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

export interface BenchOptions {
  scale: number;
  runs: number;
}

/** What the scenarios of one run share: a temporary folder, and the data and programs in it. */
export class Bench {
  private readonly made = new Map<string, Promise<unknown>>();

  private constructor(
    readonly folder: string,
    readonly options: BenchOptions,
  ) {}

  static async create(options: BenchOptions): Promise<Bench> {
    const folder = await mkdtemp(join(tmpdir(), 'bqio-bench-'));
    await symlink(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
    await writeFile(join(folder, 'package.json'), '{"type": "module"}');
    return new Bench(folder, options);
  }

  /** Makes something once, however many scenarios ask for it. */
  once<T>(name: string, make: () => Promise<T>): Promise<T> {
    if (!this.made.has(name)) this.made.set(name, make());
    return this.made.get(name) as Promise<T>;
  }

  /** The path of `bqio`, built as the package builds it. */
  command(): Promise<string> {
    return this.once('command', async () => {
      const outdir = join(this.folder, 'command');
      await build({ ...COMMAND_BUILD, absWorkingDir: ROOT, outdir });
      return join(outdir, 'cli.js');
    });
  }

  /** Compiles a source file of the repository, and returns its path. */
  compile(source: string, options: BuildOptions = { packages: 'external' }): Promise<string> {
    return this.once(source, async () => {
      const outdir = await mkdtemp(join(this.folder, 'program-'));
      const common = { bundle: true, splitting: true, platform: 'node', format: 'esm', target: 'node20' } as const;
      await build({ entryPoints: [join(ROOT, source)], outdir, logLevel: 'warning', ...common, ...options });
      return join(outdir, `${basename(source, '.ts')}.js`);
    });
  }

  /** The median usage of each program. They take turns, so that a busy spell on the machine slows them alike. */
  async race<Name extends string>(programs: Record<Name, () => Promise<Usage>>): Promise<Record<Name, Usage>> {
    const entrants = (Object.keys(programs) as Name[]).map((name) => ({ name, usages: [] as Usage[] }));
    for (let run = 0; run < this.options.runs; run++) {
      for (const { name, usages } of entrants) usages.push(await programs[name]());
    }
    return Object.fromEntries(entrants.map(({ name, usages }) => [name, medianOf(usages)])) as Record<Name, Usage>;
  }

  close(): Promise<void> {
    return rm(this.folder, { recursive: true, force: true });
  }
}

function medianOf(usages: Usage[]): Usage {
  const median = (key: keyof Usage): number =>
    usages.map((usage) => usage[key]).sort((a, b) => a - b)[usages.length >> 1]!;
  return { seconds: median('seconds'), cpuSeconds: median('cpuSeconds'), peakMiB: median('peakMiB') };
}
