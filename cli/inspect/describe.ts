import { list } from '../../shared/convert/warnings.ts';
import type { Problem } from '../../shared/errors.ts';
import type { Detected } from '../../shared/formats/types.ts';
import { describeChange, type SchemaChange } from '../../shared/schema/schema-changes.ts';
import type { Field } from '../../shared/schema/types.ts';
import { describeFindings } from '../print-receipt.ts';
import { count, grouped, table, visible } from '../print.ts';

/** What a dry run found. `inspect --json` prints it. */
export interface Inspection {
  object: string;
  route: string;
  detected?: Detected;
  rowsRead: number;
  badRows: number;
  destinations: { table: string; rows: number; schema: Field[] }[];
  errors: Problem[];
  warnings: string[];
  /** Why the file would be rejected. */
  reason?: string;
  /** Set for a format whose rows only BigQuery reads. */
  readByBigQuery?: string;
  /** The tables that exist, against which the rows were held, and what a load would change in them. */
  heldAgainst?: string[];
  schemaChanges?: (SchemaChange & { table: string })[];
  /** The inferred schema as a line of the config. */
  schemaToPaste?: string;
}

export function describeInspection(inspection: Inspection): string {
  const { object, detected = {}, rowsRead, badRows, destinations, reason } = inspection;
  const { readByBigQuery: format, schemaToPaste } = inspection;
  const verdict = reason ? 'would be rejected' : format ? 'would be given to BigQuery' : 'would load';
  const counts = format
    ? destinations.length > 0 && count(rowsRead, 'row')
    : `${count(rowsRead, 'row')} read, ${grouped(badRows)} bad`;
  const settings = Object.entries({ format, ...detected }).filter(([, value]) => value !== undefined);

  // Tables that share a schema are listed above it together.
  const bySchema = new Map<string, Inspection['destinations']>();
  for (const destination of destinations) {
    const key = JSON.stringify(destination.schema);
    bySchema.set(key, [...(bySchema.get(key) ?? []), destination]);
  }
  const sections = [
    [
      visible(`${object}: ${verdict}${counts ? ` (${counts})` : ''}`),
      ...settings.map(([key, value]) => `  ${key.padEnd(12)}${JSON.stringify(value)}`),
    ],
    ...[...bySchema.values()].map((group) => [
      ...group.map((destination) => `${destination.table}: ${count(destination.rows, 'row')}`),
      table(['Column', 'Type', 'Mode', 'Description'], columnsOf(group[0]!.schema, '')),
    ]),
    describeTables(inspection),
    describeFindings(inspection),
    schemaToPaste ? ['To declare these types, paste this into the route:', schemaToPaste] : [],
  ];
  return sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}

function describeTables({ destinations, heldAgainst, schemaChanges = [] }: Inspection): string[] {
  if (!heldAgainst || destinations.length === 0) return [];
  const missing = destinations.map(({ table }) => table).filter((name) => !heldAgainst.includes(name));
  return [
    ...(heldAgainst.length > 0 ? [`Checked against ${list(heldAgainst)}.`] : []),
    ...schemaChanges.map((change) => `  ${change.table}: a load would have ${describeChange(change)}`),
    ...(missing.length > 0
      ? [`Not checked against a table: ${list(missing)} ${missing.length === 1 ? 'does' : 'do'} not exist yet.`]
      : []),
  ].map(visible);
}

function columnsOf(fields: Field[], parent: string): string[][] {
  return fields.flatMap(({ name, type, mode, description = '', fields: members = [] }) => [
    [parent + name, type, mode, description],
    ...columnsOf(members, `${parent}${name}.`),
  ]);
}
