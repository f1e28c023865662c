// Runs bqio and its peers side by side on generated data, and prints how they compare.
import { cpus } from 'node:os';
import { Argument, Command, InvalidArgumentError } from 'commander';
import { print } from '../cli/print.ts';
import { Bench, type BenchOptions } from './bench.ts';
import { coldStart } from './scenarios/cold-start.ts';
import { conversions } from './scenarios/conversions.ts';
import { loadFile } from './scenarios/whole-function.ts';
import { localColumns, localLoad } from './scenarios/local-load.ts';
import { manyReceipts } from './scenarios/many-receipts.ts';
import { memory } from './scenarios/peak-memory.ts';
import { requests } from './scenarios/stream-requests.ts';
import { schedule } from './scenarios/schedule.ts';
import { workbook } from './scenarios/large-workbook.ts';

/** A scenario takes its measurements and returns its report. */
const SCENARIOS: Record<string, (bench: Bench) => Promise<string>> = {
  ...conversions,
  workbook,
  'load-file': loadFile,
  'local-load': localLoad,
  'local-columns': localColumns,
  requests,
  schedule,
  'cold-start': coldStart,
  memory,
  report: manyReceipts,
};

function positive(text: string): number {
  if (!(Number(text) > 0)) throw new InvalidArgumentError('It must be a number above 0.');
  return Number(text);
}

const command = new Command('npm run bench --')
  .addArgument(new Argument('[scenario...]', 'which to run (default: all)').choices(Object.keys(SCENARIOS)))
  .option('--scale <factor>', 'the size of the data, where 1 is 500,000 rows of CSV', positive, 1)
  .option('--runs <n>', 'how often to run each program; the median counts', positive, 3)
  .parse();

const bench = await Bench.create(command.opts<BenchOptions>());
process.once('SIGINT', () => void bench.close().finally(() => process.exit(130)));
try {
  print(`Node ${process.versions.node} on ${cpus().length} × ${cpus()[0]?.model}`);
  for (const name of command.args.length > 0 ? command.args : Object.keys(SCENARIOS)) {
    print(`\n${name}: ${await SCENARIOS[name]!(bench)}`);
  }
} finally {
  await bench.close();
}
