import * as z from 'zod';
import { invalid } from '../bigquery-error.ts';
import { quoteName, quoteText } from '../engine/quote.ts';
import { int64 } from '../requests.ts';
import { parseTimestamp } from '../values/timestamp.ts';
import { findField, type Field, type FieldType } from './schema.ts';

export const layoutShape = z.object({
  timePartitioning: z
    .object({
      type: z.enum(['HOUR', 'DAY', 'MONTH', 'YEAR']).default('DAY'),
      field: z.string().optional(),
      expirationMs: int64.optional(),
      requirePartitionFilter: z.boolean().optional(),
    })
    .optional(),
  rangePartitioning: z
    .object({ field: z.string(), range: z.object({ start: int64, end: int64, interval: int64 }) })
    .optional(),
  clustering: z.object({ fields: z.array(z.string()).min(1).max(4) }).optional(),
});

export type Layout = z.output<typeof layoutShape>;

export const PARTITION_TIME = '"_PARTITIONTIME"';
const ID_FORMATS = { YEAR: '%Y', MONTH: '%Y%m', DAY: '%Y%m%d', HOUR: '%Y%m%d%H' };
const ID_LENGTHS = { YEAR: 4, MONTH: 6, DAY: 8, HOUR: 10 };
const UNCLUSTERABLE: FieldType[] = ['FLOAT', 'BYTES', 'TIME', 'JSON', 'INTERVAL', 'RECORD'];

export const layoutOf = ({ timePartitioning, rangePartitioning, clustering }: Layout): Layout => ({
  timePartitioning,
  rangePartitioning,
  clustering,
});
export const isPartitioned = (layout: Layout): boolean => Boolean(layout.timePartitioning ?? layout.rangePartitioning);
export const isIngestionTime = ({ timePartitioning: time }: Layout): boolean => time !== undefined && !time.field;

export const partitionField = (layout: Layout): string | undefined =>
  layout.timePartitioning?.field ?? layout.rangePartitioning?.field;

export function checkLayout(
  { timePartitioning: time, rangePartitioning: ranged, clustering }: Layout,
  fields: Field[],
): void {
  const check = (purpose: string, name: string, fits: (type: FieldType) => boolean): void => {
    const field = findField(fields, name);
    if (!field) throw invalid(`The field specified for ${purpose} cannot be found in the schema: ${name}`);
    if (field.mode === 'REPEATED' || !fits(field.type)) {
      throw invalid(`The field specified for ${purpose} cannot be a ${field.mode} ${field.type}: ${name}`);
    }
  };
  if (time && ranged) throw invalid('Cannot specify both time partitioning and range partitioning.');
  if (time?.field) {
    const types = time.type === 'HOUR' ? ['TIMESTAMP', 'DATETIME'] : ['TIMESTAMP', 'DATETIME', 'DATE'];
    check(`${time.type} time partitioning`, time.field, (type) => types.includes(type));
  }
  if (ranged) {
    check('range partitioning', ranged.field, (type) => type === 'INTEGER');
    const { start, end, interval } = ranged.range;
    if (BigInt(interval) <= 0n || BigInt(end) <= BigInt(start)) {
      throw invalid('Range partitioning needs a positive interval, and a start below its end.');
    }
  }
  for (const name of clustering?.fields ?? []) check('clustering', name, (type) => !UNCLUSTERABLE.includes(type));
}

/** Two layouts are compatible when their descriptions are equal. */
export function describeLayout({ timePartitioning: time, rangePartitioning: ranged, clustering }: Layout): string {
  const parts = [
    time && `interval(type:${time.type}${time.field ? `,field:${time.field}` : ''})`,
    ranged &&
      `range(field:${ranged.field},start:${ranged.range.start},end:${ranged.range.end},interval:${ranged.range.interval})`,
    clustering && `clustering(${clustering.fields.join(',')})`,
  ];
  return parts.filter(Boolean).join(' ').toLowerCase() || 'none';
}

const partitionTime = (field?: string): string =>
  `make_timestamp(epoch_us(${field ? quoteName(field) : PARTITION_TIME}))`;

/** SQL for when a row's partition expires, in milliseconds. The two special partitions never do. */
export function partitionExpiry({ timePartitioning }: Layout): string {
  const { type, field, expirationMs } = timePartitioning!;
  const value = partitionTime(field);
  return `CASE WHEN year(${value}) BETWEEN 1960 AND 2159
    THEN epoch_ms(date_trunc('${type}', ${value}) + INTERVAL 1 ${type}) + ${expirationMs}::HUGEINT END`;
}

/** SQL for the id of a row's partition. */
export function partitionId({ timePartitioning: time, rangePartitioning: ranged }: Layout): string {
  if (ranged) {
    const { start, end, interval } = ranged.range;
    const value = `${quoteName(ranged.field)}::HUGEINT`;
    return `CASE WHEN ${value} IS NULL THEN '__NULL__' WHEN ${value} < ${start} OR ${value} >= ${end} THEN '__UNPARTITIONED__'
      ELSE (${value} - (${value} - (${start})) % ${interval})::VARCHAR END`;
  }
  const value = partitionTime(time!.field);
  return `CASE WHEN ${value} IS NULL THEN '__NULL__' WHEN year(${value}) NOT BETWEEN 1960 AND 2159 THEN '__UNPARTITIONED__'
    ELSE strftime(${value}, '${ID_FORMATS[time!.type]}') END`;
}

/** When the time partition with this id begins, in milliseconds. */
export function partitionStart(id: string): number | undefined {
  const [year, month, day, hour] = [id.slice(0, 4), id.slice(4, 6) || '1', id.slice(6, 8) || '1', id.slice(8) || '0'];
  const micros = parseTimestamp(`${year}-${month}-${day} ${hour}:00`);
  return micros === undefined ? undefined : Number(micros / 1000n);
}

/** SQL that is true for the rows of the partition that a decorator names. */
export function inPartition(layout: Layout, id: string): string {
  if (!isPartitioned(layout)) throw invalid(`Cannot use the partition decorator $${id}: the table is not partitioned.`);
  if (!namesPartition(layout, id)) {
    throw invalid(`Invalid partition decorator $${id} for a table partitioned by ${describeLayout(layout)}.`);
  }
  return `(${partitionId(layout)}) = ${quoteText(id)}`;
}

function namesPartition(layout: Layout, id: string): boolean {
  if (id === '__NULL__' || id === '__UNPARTITIONED__') return !isIngestionTime(layout);
  if (!/^-?\d+$/.test(id)) return false;
  const { timePartitioning: time, rangePartitioning: ranged } = layout;
  if (time) return id.length === ID_LENGTHS[time.type] && partitionStart(id) !== undefined;
  const { start, end, interval } = ranged!.range;
  const offset = BigInt(id) - BigInt(start);
  return offset >= 0n && BigInt(id) < BigInt(end) && offset % BigInt(interval) === 0n;
}
