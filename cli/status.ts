import { withoutBucket } from './name-arguments.ts';
import { printWithDetails } from './print-receipt.ts';
import { count, grouped, note, print, printJson, table } from './print.ts';
import { readConfig } from './read-config.ts';
import { withRuntime, type CommonOptions } from './session.ts';
import { minuteOf, nameOf, reasonOf, stateOf, stepsFor } from './status/describe-item.ts';
import { findItems, type Item } from './status/find-items.ts';
import { timeSpan, type TimeOptions } from './time-arguments.ts';

const ITEMS_SHOWN = 100;

interface StatusOptions extends CommonOptions, TimeOptions {
  state?: string[];
  attention?: boolean;
}

export async function status(prefix: string | undefined, options: StatusOptions): Promise<number> {
  const { state: states, attention, json } = options;
  const newest = json || attention ? undefined : ITEMS_SHOWN + 1;
  const query = { ...timeSpan(options), prefix: prefix && withoutBucket(prefix), states, attention, newest };
  const { input } = await readConfig(options.config);
  const items = await withRuntime(options, input, ({ cloud }) => findItems(cloud, query), { readsHistory: true });

  if (json) items.forEach(printItemJson);
  else if (attention) printToDo(items);
  else printTable(items);
  return 0;
}

export function printItemJson({ entry, needsAttention, mendedAt }: Item): void {
  printJson({ ...entry, ...(needsAttention && { needsAttention }), mendedAt });
}

function printToDo(items: Item[]): void {
  for (const item of items) {
    const steps = stepsFor(item).map(({ purpose, command }) => `${purpose}: ${command}`);
    printWithDetails(`${minuteOf(item.summary.time)}  ${nameOf(item)}: ${stateOf(item)}`, [reasonOf(item), ...steps]);
    print('');
  }
  note(items.length === 0 ? 'Nothing needs attention.' : `${count(items.length, 'item')} to see to. Times are UTC.`);
}

function printTable(items: Item[]): void {
  if (items.length === 0) return note('There are no such loads or runs.');
  const shown = items.slice(-ITEMS_SHOWN);
  const rows = shown.map((item) => {
    const { time, kind, rowsLoaded, rowsRejected } = item.summary;
    const counts = [rowsLoaded, rowsRejected].map((amount) => grouped(amount));
    return [minuteOf(time), kind === 'late' ? 'route' : kind, nameOf(item), stateOf(item), ...counts, reasonOf(item)];
  });
  const head = ['Time (UTC)', 'Kind', 'Name', 'State', 'Loaded', 'Rejected', 'Reason'];
  print(table(head, rows, { alignRight: [false, false, false, false, true, true], wraps: 6 }));

  const open = shown.filter(({ needsAttention }) => needsAttention).length;
  const scope =
    items.length > ITEMS_SHOWN
      ? `These are the newest ${ITEMS_SHOWN}; --since, --until and --json reach the rest.`
      : `${count(items.length, 'record')}.`;
  note(open > 0 ? `${scope} ${open} ${open === 1 ? 'needs' : 'need'} attention: --attention says what to do.` : scope);
}
