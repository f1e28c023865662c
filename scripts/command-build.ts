import type { BuildOptions } from 'esbuild';
import { REQUIRE_SHIM } from '../cli/read-config/bundling.ts';
import manifest from '../package.json' with { type: 'json' };

/** Commands load these as they start, and Node takes longer to find their many small modules than to run them. */
const INLINED = [
  ...['@google-cloud/bigquery', '@google-cloud/storage', 'google-auth-library', 'avsc', 'hyparquet', 'snappyjs'],
  ...['cli-progress', 'cli-table3', 'commander', 'croner', 'fastest-levenshtein', 'p-map', 'zod'],
];

/** How the command is built, for the package and for the benchmark. */
export const COMMAND_BUILD = {
  entryPoints: { cli: 'cli/main.ts', 'serve-command': 'cli/serve-command.ts', testing: 'testing/index.ts' },
  bundle: true,
  splitting: true,
  external: Object.keys(manifest.dependencies).filter((name) => !INLINED.includes(name)),
  banner: { js: REQUIRE_SHIM },
  platform: 'node',
  format: 'esm',
  target: 'node20',
  logLevel: 'warning',
} satisfies BuildOptions;
