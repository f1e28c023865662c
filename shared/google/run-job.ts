import type { Deadline } from '../deadline.ts';
import type { BigQueryApi, Job, JobConfiguration, JobError, JobRef } from './bigquery.ts';
import { GoogleError, isQuotaReason, isTransientReason } from './google-error.ts';

/** A job whose id derives from its work, so that everyone who has that work runs the same job. */
export interface NamedJob {
  /** Letters, digits, `_` and `-`. The attempt's number is added to it. */
  name: string;
  location: string;
  /** A function is called only when an attempt has yet to be started, just before it is. */
  configuration: JobConfiguration | (() => Promise<JobConfiguration>);
  /** Where an earlier caller had got to. */
  from?: Tries;
  /** False for a job that may have done part of its work when it fails, as a script may. It gets no second attempt. */
  atomic?: boolean;
}

/** Every attempt before number `attempt` has failed, `faults` of them for another reason than a quota. */
export interface Tries {
  attempt: number;
  faults: number;
}

export type JobOutcome = { jobIds: string[] } & (
  | { state: 'done'; job: Job }
  /** It failed for good and changed nothing, or it is invalid whoever sends it. */
  | { state: 'failed'; error: JobError; errors: JobError[] }
  /** This caller may not start it, or does not find its dataset. Its id is still free, so another caller may yet run it. */
  | { state: 'refused'; error: JobError; errors: JobError[] }
  /** It is still `running`, or is waiting out a quota or a fault. Run it again later. */
  | { state: 'pending'; reason: string; tries: Tries }
);

const FIRST_PAUSES: Record<string, number> = { quotaExceeded: 5000, rateLimitExceeded: 2000 };
const LONGEST_PAUSE = 600_000;
/** A longer pause is left to the sweep, since a function is billed while it waits. */
const LONGEST_PAUSE_HERE = 3000;
/** An hour and a half's worth. Some input makes BigQuery fail every time, and its table would wait on that job for good. */
const MOST_FAULTS = 20;
/** BigQuery gives these the reasons of a bad request, although they pass. Only the message tells. */
const PASSING_MESSAGES = {
  streamingBuffer: /would affect rows in the streaming buffer/,
  concurrentUpdate: /Could not serialize access to table|aborted due to concurrent update/,
  tooManyStatements: /Too many DML statements outstanding/,
};

/** Runs a job to success at most once, however many callers run it and however often. */
export async function runJob(bigquery: BigQueryApi, named: NamedJob, deadline: Deadline): Promise<JobOutcome> {
  const idOf = (attempt: number): string => `${named.name}_${attempt}`;
  let { attempt, faults } = named.from ?? { attempt: 0, faults: 0 };
  const jobIds = Array.from({ length: attempt }, (_, earlier) => idOf(earlier));

  // A failed job keeps its id for good, so a rerun needs the next number.
  for (; ; attempt++) {
    const tries = { attempt, faults };
    const ref = { jobId: idOf(attempt), location: named.location };
    const submitted = await findOrSubmit(bigquery, ref, named.configuration);
    if (submitted instanceof GoogleError) {
      const { reason = 'refused', message, transient, status } = submitted;
      if (transient) return { state: 'pending', reason, tries, jobIds };
      return { state: status === 400 ? 'failed' : 'refused', error: { reason, message }, errors: [], jobIds };
    }
    jobIds.push(ref.jobId);

    const job = await waitFor(bigquery, ref, submitted, deadline);
    if (!job) return { state: 'pending', reason: 'running', tries, jobIds };
    const { errorResult: error, errors = [] } = job.status ?? {};
    if (!error) return { state: 'done', job, jobIds };
    const reason = named.atomic !== false && passingReason(error);
    if (!reason || (!isQuotaReason(reason) && ++faults >= MOST_FAULTS))
      return { state: 'failed', error, errors, jobIds };

    const pause = Math.min(LONGEST_PAUSE, (FIRST_PAUSES[reason] ?? 200) * 2 ** attempt);
    const left = Math.min(pause, pause - (deadline.clock.now() - Number(job.statistics?.endTime ?? 0)));
    if (left > 0 && (left > LONGEST_PAUSE_HERE || !(await deadline.wait(left)))) {
      return { state: 'pending', reason, tries, jobIds };
    }
  }
}

/** Why the same job may succeed later, if it may. */
function passingReason({ reason, message = '' }: JobError): string | undefined {
  if (isTransientReason(reason)) return reason;
  return Object.entries(PASSING_MESSAGES).find(([, pattern]) => pattern.test(message))?.[0];
}

async function findOrSubmit(
  bigquery: BigQueryApi,
  ref: JobRef,
  configuration: NamedJob['configuration'],
): Promise<Job | GoogleError> {
  if (typeof configuration !== 'function') return submit(bigquery, ref, configuration);
  return (await bigquery.getJob(ref)) ?? submit(bigquery, ref, await configuration());
}

/** The job under this id, whoever started it, or BigQuery's refusal to start it. */
async function submit(bigquery: BigQueryApi, ref: JobRef, configuration: JobConfiguration): Promise<Job | GoogleError> {
  try {
    return await bigquery.insertJob(ref, configuration);
  } catch (error) {
    if (!(error instanceof GoogleError)) throw error;
    // Any refusal may follow an earlier call that got through, not only a 409.
    const job = await bigquery.getJob(ref);
    if (job) return job;
    if ([400, 403, 404].includes(error.status)) return error;
    throw error;
  }
}

/** The job once it is done, or undefined if the deadline comes first. */
export async function waitFor(
  bigquery: BigQueryApi,
  ref: JobRef,
  job: Job,
  deadline: Deadline,
): Promise<Job | undefined> {
  for (let waited = 0; job.status?.state !== 'DONE';) {
    // A job's end is seen about an eighth late at most, and a long job costs few calls.
    const pause = Math.min(10 + waited / 8, 2000);
    if (!(await deadline.wait(pause))) return undefined;
    waited += pause;
    const found = await bigquery.getJob(ref);
    if (!found) throw new GoogleError(`BigQuery accepted the job ${ref.jobId}, and then did not find it`, 0);
    job = found;
  }
  return job;
}
