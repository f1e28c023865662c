import type { Problem } from '../shared/errors.ts';
import { describeChange } from '../shared/schema/schema-changes.ts';
import { lettersOf } from '../shared/state/dead-letters.ts';
import type { Receipt, TableReceipt } from '../shared/state/receipt.ts';
import { describeOrigin } from '../shared/state/work.ts';
import { count, describeProblem, grouped, print, printJson, visible } from './print.ts';

const ERRORS_SHOWN = 10;

export function printReceipt(receipt: Receipt, json: boolean | undefined): void {
  if (json) return printJson(receipt);
  printWithDetails(`${nameOf(receipt)}: ${headline(receipt)}`, detailsOf(receipt));
}

/** With --json, the stored receipt with what it would become under `dryRun`. */
export function printRehearsal(stored: Receipt, would: Receipt, json: boolean | undefined): void {
  if (json) return printJson({ ...stored, dryRun: would });
  const scan = would.bytesScanned ? [`It would scan up to ${count(would.bytesScanned, 'byte')}.`] : [];
  const outcome = would.repairFailed
    ? 'would be rejected, and its rows would stay as they are'
    : `would be ${headline(would)}`;
  printWithDetails(`${nameOf(stored)}: ${outcome}`, [...detailsOf({ ...would, deadLetters: undefined }), ...scan]);
}

export function printWithDetails(heading: string, details: string[]): void {
  print(visible(heading));
  for (const line of details) print(`  ${visible(line)}`);
}

const nameOf = (receipt: Receipt): string => ('object' in receipt ? receipt.object : describeOrigin(receipt));

export function headline(receipt: Receipt): string {
  const {
    status,
    rowsRead,
    rowsLoaded,
    rowsRejected,
    rowsReplaced = 0,
    rowsDeleted,
    recordsDropped,
    valuesRescued,
  } = receipt;
  if (receipt.repairFailed) return 'not changed, because the new load was rejected';
  if (status === 'skipped' || status === 'waiting') return status;
  if (status === 'undone') return `undone (${count(rowsReplaced, 'row')} taken out)`;
  const tally = [
    `${count(rowsRead, 'row')} read, ${grouped(rowsLoaded)} loaded, ${grouped(rowsRejected)} rejected`,
    rowsReplaced && `${grouped(rowsReplaced)} replaced`,
    rowsDeleted && `${grouped(rowsDeleted)} deleted`,
    recordsDropped && `${count(recordsDropped, 'record')} dropped by format`,
    valuesRescued && `${count(valuesRescued, 'value')} rescued`,
  ];
  return `${status} (${tally.filter(Boolean).join(', ')})`;
}

export function detailsOf(receipt: Receipt): string[] {
  if (receipt.repairFailed) return describeFindings({ ...receipt, warnings: [] });
  const { tables, failedTables = [], schemaChanges = [], parts } = receipt;
  const width = tables.reduce((widest, { table }) => Math.max(widest, table.length), 0);
  const share = ({ table, rows, rowsReplaced }: TableReceipt): string =>
    `${table.padEnd(width)}  ${count(rows, 'row')}${rowsReplaced ? `, in place of ${grouped(rowsReplaced)}` : ''}`;
  return [
    ...(parts ? [`A set of ${count(parts.length, 'file')}.`] : []),
    ...tables.map(share),
    ...failedTables.map(({ table }) => `${table}  failed`),
    ...schemaChanges.map((change) => `${change.table}: ${describeChange(change)}`),
    ...describeFindings(receipt),
    ...lettersOf(receipt).map((uri) => `The bad rows are kept in ${uri}`),
  ];
}

export function describeFindings(findings: { errors: Problem[]; warnings: string[]; reason?: string }): string[] {
  const { errors, warnings, reason } = findings;
  const shown = errors.slice(0, ERRORS_SHOWN);
  return [
    ...warnings.map((warning) => `warning: ${visible(warning)}`),
    ...shown.map(describeProblem),
    ...(errors.length > shown.length ? ['… and more; --json lists the first 100.'] : []),
    ...(reason && !shown.some(({ message }) => message === reason) ? [visible(reason)] : []),
  ];
}

export function exitStatusOf(receipts: readonly Receipt[]): number {
  return receipts.some(({ status, repairFailed }) => repairFailed ?? ['rejected', 'partial', 'queued'].includes(status))
    ? 1
    : 0;
}
