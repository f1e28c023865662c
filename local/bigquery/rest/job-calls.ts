import * as z from 'zod';
import { BigQueryError, invalid } from '../bigquery-error.ts';
import { getTable } from '../catalog/table-catalog.ts';
import type { Job } from '../jobs/job.ts';
import { count, parseRequest, refused } from '../requests.ts';
import { pageOf, wholeNumber, type Call } from './rest-call.ts';
import { requestedPage } from './row-calls.ts';

const DEFAULT_WAIT_MS = 10_000;
const LONGEST_WAIT_MS = 200_000;

const queryCallShape = z.object({
  location: z.string().optional(),
  requestId: z.string().max(36).optional(),
  maxResults: count.optional(),
  timeoutMs: count.optional(),
  formatOptions: z.record(z.string(), z.unknown()).default({}),
  destinationTable: refused,
});

const resource = (job: Job): object => ({ kind: 'bigquery#job', ...job });
const jobOf = ({ jobs, params, query }: Call): Job => jobs.get({ ...params, location: query.location });

export const get = (call: Call): object => resource(jobOf(call));

export const insert = async ({ jobs, params, body }: Call): Promise<object> =>
  resource(await jobs.insert(params.projectId, body));

export function cancel(call: Call): object {
  const job = jobOf(call);
  call.jobs.cancel(job);
  return { kind: 'bigquery#jobCancelResponse', job: resource(job) };
}

/** The newest first. */
export function list(call: Call): object {
  const { stateFilter, projection, parentJobId } = call.query;
  const [from, to] = [wholeNumber(call, 'minCreationTime') ?? 0, wholeNumber(call, 'maxCreationTime') ?? Infinity];
  const created = (job: Job): number => Number(job.statistics.creationTime);
  const wanted = call.jobs
    .list(call.params.projectId)
    .filter(({ statistics }) => statistics.parentJobId === (parentJobId || undefined))
    .filter((job) => created(job) >= from && created(job) <= to)
    .filter(({ status }) => !stateFilter || stateFilter.toUpperCase() === status.state);
  const { items, nextPageToken } = pageOf(call, wanted, (job) => `${9e15 - created(job)} ${job.id}`);
  const jobs = items?.map((job) => ({
    ...resource(job),
    state: job.status.state,
    errorResult: job.status.errorResult,
    configuration: projection?.toLowerCase() === 'full' ? job.configuration : undefined,
  }));
  return { kind: 'bigquery#jobList', jobs, nextPageToken };
}

export async function query(call: Call): Promise<object> {
  const { location, requestId, maxResults, timeoutMs, formatOptions } = parseRequest(queryCallShape, call.body);
  const { dryRun, labels, ...settings } = call.body;
  const request = { jobReference: { location }, configuration: { dryRun, labels, query: settings } };
  const job = await call.jobs.insertOnce(call.params.projectId, request, requestId);
  const kind = 'bigquery#queryResponse';
  if (dryRun) return { kind, jobReference: job.jobReference, jobComplete: true, ...summary(job) };

  const options = Object.entries(formatOptions).map(([key, value]) => [`formatOptions.${key}`, String(value)]);
  const page = { maxResults: maxResults?.toString(), ...Object.fromEntries(options) };
  return { kind, ...(await results({ ...call, query: page }, job, timeoutMs)) };
}

export async function getQueryResults(call: Call): Promise<object> {
  const job = jobOf(call);
  if (!job.configuration.query) throw invalid(`Job ${job.id} is not a query job.`);
  return { kind: 'bigquery#getQueryResultsResponse', ...(await results(call, job, wholeNumber(call, 'timeoutMs'))) };
}

async function results(call: Call, started: Job, timeoutMs = DEFAULT_WAIT_MS): Promise<object> {
  const job = await call.jobs.wait(started, Math.min(timeoutMs, LONGEST_WAIT_MS));
  const { jobReference, status, configuration } = job;
  if (status.state !== 'DONE') return { jobReference, jobComplete: false };
  const failure = status.errorResult;
  if (failure) throw new BigQueryError(failure.reason, failure.message, failure.location);

  const reply = { jobReference, jobComplete: true, ...summary(job) };
  const table = configuration.query!.destinationTable;
  if (!table) return reply;
  return { ...reply, schema: getTable(call.store, table).schema, ...(await requestedPage(call, table)) };
}

function summary({ statistics }: Job): object {
  const { schema, totalBytesProcessed, numDmlAffectedRows, dmlStats } = statistics.query ?? {};
  return { schema, totalBytesProcessed, numDmlAffectedRows, dmlStats, cacheHit: false };
}
