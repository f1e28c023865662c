import * as z from 'zod';
import type { ObjectStore } from '../../storage/object-store.ts';
import { BigQueryError, duplicate, invalid, notFound } from '../bigquery-error.ts';
import { canonicalLocation } from '../catalog/datasets.ts';
import type { Store } from '../engine/store.ts';
import { uniqueName, type Transaction } from '../engine/transaction.ts';
import { labels, parseRequest } from '../requests.ts';
import { copyJob } from './copy-job.ts';
import { extractJob } from './extract-job.ts';
import { jobKey, type Job, type JobReference, type Outcome, type Parent, type Work } from './job.ts';
import { loadJob } from './load-job.ts';
import { queryJob } from './query-job.ts';

const JOB_TYPES = ['load', 'query', 'copy', 'extract'] as const;
const REQUEST_ID_MS = 15 * 60_000;

const requestShape = z.object({
  jobReference: z
    .object({
      jobId: z
        .string()
        .regex(/^[\w-]{1,1024}$/, 'a job ID has up to 1,024 letters, digits, underscores and dashes')
        .optional(),
      location: z.string().optional(),
    })
    .default({}),
  configuration: z.looseObject({ dryRun: z.boolean().optional(), labels: labels.optional() }),
});

interface Running {
  job: Job;
  cancelled: boolean;
  done?: Promise<Job>;
}

/** Runs jobs one at a time. A job is saved in the transaction that holds its effects, so a crash leaves neither. */
export class Jobs {
  private readonly running = new Map<string, Running>();
  private readonly requests = new Map<string, { at: number; job: Promise<Job> }>();

  constructor(
    private readonly store: Store,
    private readonly objects: ObjectStore,
  ) {}

  async insert(projectId: string, request: unknown): Promise<Job> {
    const { jobReference: given, configuration } = parseRequest(requestShape, request);
    const [type, ...others] = JOB_TYPES.filter((name) => configuration[name]);
    if (!type || others.length > 0)
      throw invalid(`A job's configuration needs exactly one of ${JOB_TYPES.join(', ')}.`);
    const work = this.accept(type, configuration[type], projectId);

    const location = canonicalLocation(given.location || (work.location ?? 'US'));
    const jobReference = { projectId, jobId: given.jobId ?? uniqueName('job'), location };
    const now = String(Date.now());
    const job: Job = {
      id: jobKey(jobReference),
      jobReference,
      configuration: { ...configuration, jobType: type.toUpperCase() },
      status: { state: 'RUNNING' },
      statistics: { creationTime: now, startTime: now },
    };
    if (configuration.dryRun) {
      return finished(job, await this.store.transact(async (tx) => work.dryRun?.(tx, location) ?? { statistics: {} }));
    }
    if (this.find(job.id)) throw duplicate(`Job ${job.id}`);
    const running: Running = { job, cancelled: false };
    this.running.set(job.id, running);
    running.done = this.run(running, work);
    return job;
  }

  /** A repeat of `requestId` gets the first one's job. */
  insertOnce(projectId: string, request: unknown, requestId?: string): Promise<Job> {
    if (!requestId) return this.insert(projectId, request);
    for (const [key, { at }] of this.requests) {
      if (at > Date.now() - REQUEST_ID_MS) break;
      this.requests.delete(key);
    }
    const key = `${projectId} ${requestId}`;
    if (!this.requests.has(key)) this.requests.set(key, { at: Date.now(), job: this.insert(projectId, request) });
    return this.requests.get(key)!.job;
  }

  /** Only a job in a multi-region is found without its location. */
  get({ projectId, jobId, location }: Omit<JobReference, 'location'> & { location?: string }): Job {
    for (const place of location ? [canonicalLocation(location)] : ['US', 'EU']) {
      const job = this.find(jobKey({ projectId, jobId, location: place }));
      if (job) return job;
    }
    throw notFound(`Job ${projectId}:${location ? `${location}.` : ''}${jobId}`);
  }

  list(projectId: string): Job[] {
    const unsaved = [...this.running.values()].map(({ job }) => job).filter(({ id }) => !this.store.get('job', id));
    return [...this.store.list('job'), ...unsaved].filter((job) => job.jobReference.projectId === projectId);
  }

  /** Best effort, as at Google: a job that has committed stays done. */
  cancel({ id }: Job): void {
    const running = this.running.get(id);
    if (running) running.cancelled = true;
  }

  /** The job once it is done, or as it is after `milliseconds`. */
  async wait({ id }: Job, milliseconds: number): Promise<Job> {
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([this.running.get(id)?.done, new Promise((wake) => (timer = setTimeout(wake, milliseconds)))]);
    clearTimeout(timer);
    return this.find(id)!;
  }

  private find(id: string): Job | undefined {
    return this.store.get('job', id) ?? this.running.get(id)?.job;
  }

  private accept(type: (typeof JOB_TYPES)[number], settings: unknown, projectId: string): Work {
    switch (type) {
      case 'load':
        return loadJob(settings, this.store, this.objects);
      case 'query':
        return queryJob(settings, this.store, projectId);
      case 'copy':
        return copyJob(settings, this.store);
      case 'extract':
        return extractJob(settings, this.store, this.objects);
    }
  }

  private async run(running: Running, work: Work): Promise<Job> {
    const { job } = running;
    const children: Job[] = [];
    const parent: Parent = {
      checkCancelled() {
        if (running.cancelled)
          throw new BigQueryError('stopped', 'Job execution was cancelled: User requested cancellation');
      },
      addChild(sql, ending) {
        const child = childOf(job, sql, children.length);
        children.push(ending instanceof BigQueryError ? failed(child, ending) : finished(child, ending));
      },
    };
    const save = (tx: Transaction, done: Job): void => {
      const numChildJobs = children.length > 0 ? String(children.length) : undefined;
      for (const record of [...children, { ...done, statistics: { ...done.statistics, numChildJobs } }])
        tx.put('job', record);
    };
    try {
      await this.store.transact(async (tx) => {
        parent.checkCancelled();
        const outcome = await work.run(tx, job.jobReference.location, parent);
        parent.checkCancelled();
        save(tx, finished(job, outcome));
      });
    } catch (error) {
      running.job = failed(job, BigQueryError.from(error));
      // If even this cannot be saved, the failure is still served from memory.
      await this.store.transact(async (tx) => save(tx, running.job)).catch(() => undefined);
    }
    if (this.store.get('job', job.id)) this.running.delete(job.id);
    return this.find(job.id)!;
  }
}

function childOf(parent: Job, query: string, index: number): Job {
  const parentJobId = parent.jobReference.jobId;
  const jobReference = { ...parent.jobReference, jobId: `${uniqueName('script_job')}_${index}` };
  // Jobs are listed by this time, so no two statements may share it.
  const time = String(Number(parent.statistics.creationTime) + index);
  const statistics = { creationTime: time, startTime: parent.statistics.startTime, parentJobId };
  const configuration = { jobType: 'QUERY', query: { query } };
  return { ...parent, id: jobKey(jobReference), jobReference, configuration, statistics };
}

function finished(job: Job, { statistics, errors, resultTable }: Outcome): Job {
  const results = resultTable && { query: { ...job.configuration.query, destinationTable: resultTable } };
  return {
    ...job,
    configuration: { ...job.configuration, ...results },
    status: { state: 'DONE', errors: errors?.length ? errors : undefined },
    statistics: { ...job.statistics, ...statistics, endTime: String(Date.now()) },
  };
}

function failed(job: Job, error: BigQueryError): Job {
  const errorResult = error.toProto();
  const errors = [errorResult, ...error.details];
  return { ...finished(job, { statistics: {} }), status: { state: 'DONE', errorResult, errors } };
}
