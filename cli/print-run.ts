import type { RunPreview } from '../shared/flows/schedules/preview-run.ts';
import { describeChange } from '../shared/schema/schema-changes.ts';
import type { RunId, RunResult } from '../shared/state/run-record.ts';
import { shortRunTime } from '../shared/state/run-time.ts';
import { count, describeProblem, grouped, print, visible } from './print.ts';

const ERRORS_SHOWN = 10;

export function printRun(result: RunResult): void {
  const { status, manifest, deadLetters, reason, tables = [], errors = [], warnings = [], schemaChanges = [] } = result;
  if (status === 'duplicate') return printEntry(result, 'already done', [manifest]);
  const summary = { done: `done (${tally(result)})`, failed: 'failed', queued: 'left to the sweep' };

  // An error that repeats the reason adds only BigQuery's own words, which are shown in full.
  const [own] = errors.filter(({ message }) => message === reason);
  const others = errors.filter((error) => error !== own);
  printEntry(result, summary[status], [
    ...tables.map(({ table, rows }) => `${table}  ${count(rows, 'row')}`),
    ...schemaChanges.map((change) => `${change.table}: ${describeChange(change)}`),
    manifest,
    ...others.slice(0, ERRORS_SHOWN).map(describeProblem),
    others.length > ERRORS_SHOWN && '… and more; --json lists the first 100.',
    reason,
    own?.value,
    ...warnings.map((warning) => `warning: ${warning}`),
    deadLetters && `The bad rows are kept in ${deadLetters}`,
  ]);
}

export function printPreview(preview: RunPreview): void {
  const { would, effect, bytesScanned = 0, lastRunTime, next = [], reason, warnings = [] } = preview;
  const work = `${effect}, scanning ${count(bytesScanned, 'byte')}`;
  const summary = {
    run: `would ${work}`,
    resume: `is unfinished, and would go on to ${work}`,
    skip: 'already done',
    fail: 'would fail',
  };
  printEntry(preview, summary[would], [
    lastRunTime && `@last_run_time would be ${shortRunTime(lastRunTime)}`,
    next.length > 0 && `It would be followed by ${next.join(', ')}.`,
    reason,
    ...warnings.map((warning) => `warning: ${warning}`),
  ]);
}

function printEntry({ schedule, runTime }: RunId, summary: string, details: (string | false | undefined)[]): void {
  print(visible(`${schedule} at ${shortRunTime(runTime)}: ${summary}`));
  for (const line of details) if (line) print(`  ${visible(line)}`);
}

function tally(result: RunResult): string {
  const { rows, rowsAffected, bytesBilled, rowsRejected, rowsReplaced, rowsDeleted, valuesRescued } = result;
  const parts =
    bytesBilled === undefined
      ? [
          count(rows, 'row'),
          rowsRejected && `${grouped(rowsRejected)} rejected`,
          rowsReplaced && `${grouped(rowsReplaced)} replaced`,
          rowsDeleted && `${grouped(rowsDeleted)} deleted`,
          valuesRescued && `${count(valuesRescued, 'value')} rescued`,
        ]
      : [
          rowsAffected !== undefined && `${count(rowsAffected, 'row')} affected`,
          `${count(bytesBilled, 'byte')} billed`,
        ];
  return parts.filter(Boolean).join(', ');
}
