import { Option, type Command } from 'commander';
import { findDev } from '../dev/dev-file.ts';
import { ServicesProcess } from '../services-process.ts';
import type { CommonOptions } from '../session.ts';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- each command types its own arguments
type Action = (...args: any[]) => Promise<number>;

export interface Declaration {
  usage: string;
  description: string;
  /** A whole command line, which `--help` ends with. */
  example: string;
  /** A command's code is loaded only when it is run. It is given its arguments, then its options. */
  load: () => Promise<Action>;
  /** False for a command that seldom or never needs a ServicesProcess, so that none is warmed up for it. */
  usesServices?: false;
}

export const SINCE = 'only from this time on: an age such as 2h or 1w, yesterday, a date or a time';

export function declareCommand(program: Command, declaration: Declaration): Command {
  const { usage, description, example, load, usesServices = true } = declaration;
  const declared = program.command(usage).description(description).addHelpText('after', `\nExample:\n  ${example}`);
  return declared.action(async () => {
    const options = declared.optsWithGlobals<CommonOptions>();
    if (usesServices && !options.cloud && !(await findDev(options.data))) ServicesProcess.warmUp();
    process.exitCode = await (await load())(...declared.processedArgs, options);
  });
}

/** Declares a command that takes the flags which stand in for a file route's settings. */
export function declareWithRouteFlags(program: Command, declaration: Declaration): Command {
  const collect = (value: string, values: string[] = []): string[] => [...values, value];
  const choice = (flags: string, description: string, ...choices: string[]): Option =>
    new Option(flags, description).choices(choices);
  return declareCommand(program, declaration)
    .option('--table <spec>', 'the table or template to load into, instead of a route of the config')
    .option('--schema <schema>', "'a:TYPE,b:TYPE', JSON text, or a .json file")
    .addOption(choice('--write <disposition>', 'what to do if the table has rows', 'append', 'truncate', 'empty'))
    .addOption(choice('--resent <action>', 'what to do with a name that has loaded before', 'load', 'skip', 'replace'))
    .addOption(choice('--empty-columns <action>', 'what to do with a column that has no value yet', 'text', 'wait'))
    .addOption(choice('--misfits <action>', 'what to do with a value that its column cannot hold', 'reject', 'rescue'))
    .option('--max-bad-rows <n>', 'how many bad rows to set aside: a count, or a percentage such as 1%')
    .option(
      '--input <key=value>',
      'override what is detected, such as delimiter=; or dateOrder=DMY (repeatable)',
      collect,
    );
}
