import { grouped } from '../../shared/count.ts';
import { systemClock } from '../../shared/clock.ts';
import { checkExportable } from '../../shared/config/exportable.ts';
import { routesOf } from '../../shared/config/resolve-config.ts';
import type { Schedule } from '../../shared/config/resolve-schedule.ts';
import type { Config, Route, Source } from '../../shared/config/types.ts';
import { isDynamic } from '../../shared/destinations/router.ts';
import {
  fixedText,
  formatTime,
  parseTemplate,
  type Template,
  type TemplatePart,
} from '../../shared/destinations/template.ts';
import { InputError } from '../../shared/errors.ts';
import { hasFunctions } from '../../shared/flows/schedules/draft-run.ts';
import type { Job } from '../../shared/google/bigquery.ts';
import { GoogleError } from '../../shared/google/google-error.ts';
import { reportedFields } from '../../shared/google/reported-fields.ts';
import { formatTable, withoutPartition } from '../../shared/google/table-names.ts';
import { querySettings, type QuerySettings } from '../../shared/read/query-settings.ts';
import { findSourceTable, tableQuery } from '../../shared/read/table-query.ts';
import type { Runtime } from '../../shared/runtime.ts';
import { DECORATOR_DIGITS, layoutFor } from '../../shared/schema/table-layout.ts';
import type { FieldInput, TableLayout, TableRef, TableSpec } from '../../shared/schema/types.ts';
import { BEGINNING, currentRunTime } from '../../shared/state/run-time.ts';
import { tableFault } from '../../shared/write/table-faults.ts';
import { ok, problem, warning, type Finding } from './findings.ts';

const EXAMPLE_TIME = '2000-01-01T00:00:00Z';
const ANY_PARTITION = '*';

/** Holds a route's schema and dispositions against its table, where that is known before any row is. */
export async function checkDestination(route: Route, { cloud }: Runtime): Promise<Finding> {
  const { path, to, project, schema } = route;
  const named = isDynamic(to) ? undefined : fixedTable(parseTemplate(to, project));
  if (!named) return ok(`${path}.to`, 'Its tables depend on the input, and are checked at each load.');
  const found = await cloud.bigquery.getTable(named);
  const table =
    named.partition === ANY_PARTITION ? { ...named, partition: somePartition(found?.layout ?? route.layout) } : named;
  const isFixed = parseTemplate(to as TableSpec, project).placeholders.length === 0;
  const columns = schema ?? found?.schema;
  const write = { ...route, table, layout: layoutFor(table, route.layout), schema: columns ?? [] };
  const fault = (columns ?? route.createDisposition === 'CREATE_NEVER') && tableFault(write, found, path);
  if (!fault)
    return ok(
      `${path}.to`,
      `${formatTable(isFixed ? table : withoutPartition(table))} ${found ? 'can take its rows' : 'will be created'}.`,
    );

  // A table that has had its one load is no fault of the config.
  const otherFault = tableFault({ ...write, writeDisposition: 'WRITE_APPEND' }, found, path);
  return otherFault ? problem(`${path}.to`, otherFault) : warning(`${path}.to`, fault);
}

/** The route's one table. Where the input chooses a partition, an example stands for it. */
function fixedTable({ projectId, ...template }: Template): TableRef | undefined {
  const [datasetId, tableId] = [template.datasetId, template.tableId].map(fixedText);
  if (!datasetId || !tableId) return undefined;
  const pieces = template.partition?.map((piece) =>
    typeof piece === 'string' ? piece : piece.pattern && formatTime(EXAMPLE_TIME, piece.pattern),
  );
  // Without a pattern, only the input shows what its partitions are called.
  const isKnown = pieces?.every(Boolean);
  return { projectId, datasetId, tableId, partition: pieces && (isKnown ? pieces.join('') : ANY_PARTITION) };
}

function somePartition({ timePartitioning }: TableLayout): string {
  return '2000010100'.slice(0, DECORATOR_DIGITS[timePartitioning?.type ?? 'DAY']);
}

/** Tries a table or query in a dry run, which is free. */
export async function checkSource(source: Source, path: string, runtime: Runtime, of?: Schedule): Promise<Finding> {
  const { bigquery } = runtime.cloud;
  try {
    const query: QuerySettings =
      'query' in source
        ? querySettings(source, path, { runTime: currentRunTime(systemClock), lastRunTime: BEGINNING })
        : { query: tableQuery(await findSourceTable(source, path, bigquery)), useLegacySql: false };
    const job = await bigquery.insertJob({ location: runtime.config.location }, { dryRun: true, query });
    return judgeDryRun(job, query, path, of);
  } catch (error) {
    if (!(error instanceof InputError || (error instanceof GoogleError && !error.transient))) throw error;
    const writer = writerOfMissingTable(error.message, runtime.config);
    if (!writer) return problem(path, error.message);
    return warning(path, `It cannot be checked until ${writer.path} has created its table. ${error.message}`);
  }
}

function judgeDryRun({ status, statistics }: Job, query: QuerySettings, path: string, schedule?: Schedule): Finding {
  if (status?.errorResult) throw new InputError(status.errorResult.message ?? 'The query failed.');
  if (schedule?.export && !schedule.schema && !hasFunctions(schedule)) {
    const schema = reportedFields(statistics?.query?.schema?.fields as FieldInput[] | undefined);
    checkExportable(schema, schedule.export.format, schedule.path);
  }
  const bytes = Number(statistics?.totalBytesProcessed ?? 0);
  const reads = `It would read ${grouped(bytes)} bytes`;
  const isOver = bytes > Number(query.maximumBytesBilled);
  return isOver ? warning(path, `${reads} on a first run, which is over maximumBytesBilled.`) : ok(path, `${reads}.`);
}

/** BigQuery names a missing table only in its message. */
function writerOfMissingTable(message: string, config: Config): Route | undefined {
  if (!/not found|does not exist/i.test(message)) return undefined;
  return routesOf(config).find(
    ({ to, project }) => !isDynamic(to) && patternOf(parseTemplate(to, project)).test(message),
  );
}

function patternOf({ datasetId, tableId }: Template): RegExp {
  const source = (part: TemplatePart): string =>
    part.map((piece) => (typeof piece === 'string' ? piece : '\\S+')).join('');
  return new RegExp(`\\b${source(datasetId)}\\.${source(tableId)}(?![\\w-])`);
}
