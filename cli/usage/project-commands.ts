import { InvalidArgumentError, type Command } from 'commander';
import { declareCommand } from './declare-command.ts';

export function declareProjectCommands(program: Command): void {
  declareCommand(program, {
    usage: 'init [dir]',
    description: 'write a working project: a config, a sample file and a Terraform root',
    example: 'bqio init my-pipeline',
    load: async () => (await import('../init.ts')).init,
    usesServices: false,
  });

  declareCommand(program, {
    usage: 'check',
    description: 'check the config against buckets, datasets, tables and queries',
    example: 'bqio check --cloud',
    load: async () => (await import('../check.ts')).check,
  });

  declareCommand(program, {
    usage: 'dev',
    description: 'serve the local services, the three functions and the report until stopped',
    example: 'bqio dev --port 9050',
    load: async () => (await import('../dev.ts')).dev,
    usesServices: false,
  })
    .option('--port <n>', 'the first of seven ports; 0 picks free ones', port, 9050)
    .option('--drop <dir>', 'upload the files that are put in this folder (default: drop, in the data folder)');

  declareCommand(program, {
    usage: 'build',
    description: 'bundle the functions with the config, for Terraform to deploy',
    example: 'bqio build --out build',
    load: async () => (await import('../build.ts')).build,
    usesServices: false,
  }).option('--out <dir>', 'where to write the zips and the manifest (default: build, beside the config)');

  declareCommand(program, {
    usage: 'verify',
    description: 'drive the three functions end to end, on tables of its own, and clean up',
    example: 'bqio verify --cloud',
    load: async () => (await import('../verify.ts')).verify,
    usesServices: false,
  })
    .option('--stream-rows <url>', "with --cloud, that function's URL; BQIO_ID_TOKEN is sent to it")
    .option('--run-schedule <url>', 'the same for run-schedule')
    .option('--wait <seconds>', 'how long one check may wait', seconds, 600);
}

function port(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_530) throw new InvalidArgumentError('It must be from 0 to 65530.');
  return Number(text);
}

function seconds(text: string): number {
  if (!(Number(text) > 0)) throw new InvalidArgumentError('It must be a number of seconds above 0.');
  return Number(text);
}
