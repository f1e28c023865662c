import * as z from 'zod';
import { invalid } from '../bigquery-error.ts';
import { locationOf } from '../catalog/datasets.ts';
import { tableReferenceShape } from '../catalog/table-catalog.ts';
import type { Catalog, Transaction } from '../engine/transaction.ts';
import { count, parseRequest, refused } from '../requests.ts';
import { writeShape } from '../rows/write.ts';
import { isScript, parseScript, type Step } from '../script/parse-script.ts';
import { Script } from '../script/run-script.ts';
import { parametersShape, parameterValues } from '../sql/parameters.ts';
import { newContext, type Context, type Relation } from '../sql/scope.ts';
import { readStatement, type Command } from '../sql/statement.ts';
import { locationNamedIn } from '../sql/table-paths.ts';
import { Cursor, lacking } from '../sql/token-cursor.ts';
import { textLiteral } from '../sql/types.ts';
import type { Outcome, Parent, Work } from './job.ts';
import { explain, runStatement } from './execute-statement.ts';

const MAX_QUERY_LENGTH = 1024 * 1024;

const queryShape = writeShape.extend({
  query: z.string().min(1).max(MAX_QUERY_LENGTH),
  useLegacySql: z.boolean().default(true),
  queryParameters: parametersShape,
  defaultDataset: z.object({ projectId: z.string().optional(), datasetId: z.string() }).optional(),
  destinationTable: tableReferenceShape.optional(),
  maximumBytesBilled: count.optional(),
  priority: z.enum(['INTERACTIVE', 'BATCH']).optional(),
  tableDefinitions: refused,
  createSession: z.boolean().optional(),
  connectionProperties: refused,
});

type Query = z.output<typeof queryShape> & { projectId: string };

export function queryJob(settings: unknown, catalog: Catalog, projectId: string): Work {
  const query = { ...parseRequest(queryShape, settings), projectId };
  if (query.useLegacySql) throw lacking('legacy SQL: set useLegacySql to false');
  if (query.createSession) throw lacking('sessions');
  const home = query.destinationTable ?? (query.defaultDataset && { projectId, ...query.defaultDataset });
  return {
    location: locationNamedIn(query.query, { catalog, projectId }) ?? (home && locationOf(catalog, home)),
    run: (tx, location, parent) => run(tx, query, location, parent).catch(explain),
    dryRun: (tx, location) => run(tx, query, location).catch(explain),
  };
}

/** A dry run has no `parent`. */
async function run(tx: Transaction, query: Query, location: string, parent?: Parent): Promise<Outcome> {
  const { projectId, destinationTable, maximumBytesBilled } = query;
  const defaultDataset = query.defaultDataset && { projectId, ...query.defaultDataset };
  const parameters = parameterValues(query.queryParameters);
  parameters.set('@@project_id', textLiteral(projectId)).set('@@time_zone', textLiteral('UTC'));
  const session = { variables: [], functions: new Map() };
  const setting = { catalog: tx, projectId, location, defaultDataset, parameters, session };
  const options = { dryRun: !parent, maximumBytesBilled };

  const cursor = new Cursor(query.query);
  const steps = parseScript(cursor);
  if (isScript(cursor, steps)) {
    if (destinationTable) throw invalid('configuration.query.destinationTable cannot be set for scripts');
    return new Script(tx, cursor, setting, options, parent).run(steps);
  }
  const read = ({ at }: Step): [Context, Relation | Command] => {
    cursor.index = at;
    const context = newContext(cursor, setting);
    return [context, readStatement(context)];
  };
  for (const definition of steps.slice(0, -1)) await runStatement(tx, ...read(definition), { dryRun: false });
  const write = destinationTable && { ...query, destinationTable };
  return runStatement(tx, ...read(steps.at(-1)!), { ...options, write });
}
