import type { Problem } from '../../shared/errors.ts';
import { describeChange } from '../../shared/schema/schema-changes.ts';
import { isLate, isReceipt } from '../../shared/state/entry.ts';
import { count, describeProblem, grouped, shortened, visible } from '../print.ts';
import { minuteOf, nameOf, reasonOf, stateOf } from '../status/describe-item.ts';
import type { Load } from './gather.ts';
import { html, type Content, type Html } from './html.ts';

const LISTED = 10;
const LONGEST_TEXT = 400;

export function badge(load: Load): Html {
  const { status, rowsRejected } = load.summary;
  const isPlain = status === 'loaded' || status === 'done';
  const tone = !load.needsAttention
    ? isPlain && stateOf(load) === status
      ? 'loaded'
      : 'settled'
    : isPlain
      ? 'flawed'
      : status === 'late'
        ? 'late'
        : 'rejected';
  return html`<span class="badge ${tone}"
    >${isPlain && load.needsAttention ? count(rowsRejected, 'bad row') : stateOf(load)}</span
  >`;
}

/** A line that opens to the receipt and the first bad rows. */
export function loadDetails(load: Load, withValues: boolean): Html {
  const { id, time, status, rowsLoaded } = load.summary;
  return html`<details id="load-${id}">
    <summary>
      <time>${minuteOf(time)}</time><span class="name">${visible(nameOf(load))}</span>
      <span class="rows">${status !== 'late' && count(rowsLoaded, 'row')}</span>${badge(load)}
    </summary>
    <dl>
      ${factsOf(load, withValues).map(
        ([term, lines]) =>
          lines.length > 0 &&
          html`<dt>${term}</dt>
            <dd>${lines.map((line) => html`<p>${line}</p>`)}</dd>`,
      )}
    </dl>
  </details>`;
}

/** Warnings and the words of an error may quote a cell, so without values they are only counted or placed. */
function factsOf(load: Load, withValues: boolean): [string, Content[]][] {
  const { entry, summary, badRows } = load;
  const reason = reasonOf(load);
  if (isLate(entry)) return [['Reason', [reason]]];

  const text = (line: string): string => visible(shortened(line, LONGEST_TEXT));
  const problem = ({ message, value, ...place }: Problem): string =>
    text(
      describeProblem(withValues ? { ...place, value, message } : { ...place, message: 'The details are left out.' }),
    );
  const { tables = [], schemaChanges = [], warnings = [], errors = [] } = entry;
  const counts = isReceipt(entry) && [
    `${grouped(entry.rowsRead)} read, ${grouped(entry.rowsLoaded)} loaded, ${grouped(entry.rowsRejected)} rejected`,
    entry.rowsReplaced ? `, in place of ${grouped(entry.rowsReplaced)}` : '',
  ];
  return [
    ['Reason', reason ? [text(reason)] : []],
    ['Rows', counts ? [counts] : []],
    ['Tables', tables.slice(0, LISTED).map(({ table, rows }) => text(`${table}: ${count(rows, 'row')}`))],
    ['Schema', schemaChanges.slice(0, LISTED).map((change) => text(describeChange(change)))],
    ['Warnings', withValues ? warnings.slice(0, LISTED).map(text) : []],
    [
      'Errors',
      badRows.length > 0
        ? []
        : errors
            .filter(({ message }) => message !== entry.reason)
            .slice(0, LISTED)
            .map(problem),
    ],
    [
      'First bad rows',
      badRows.map(({ reason: message, raw, status, ...place }) => [
        status !== 'open' && `(${status}) `,
        problem({ ...place, message }),
        withValues && html`<code>${text(raw)}</code>`,
      ]),
    ],
    ['Arrived', [minuteOf(summary.arrivedAt)]],
    ['Id', [summary.id]],
  ];
}
