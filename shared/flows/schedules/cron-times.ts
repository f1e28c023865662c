import { Cron } from 'croner';
import { grouped } from '../../count.ts';
import type { Schedule } from '../../config/resolve-schedule.ts';
import { ConfigError } from '../../errors.ts';
import { BEGINNING, parseRunTime } from '../../state/run-time.ts';

/** A year of hours, and some to spare. More is likelier a slip than a plan, and each run is billed. */
const MAX_RUNS = 10_000;

/** One time of a schedule's cron, with the one before it. */
export interface Slot {
  runTime: string;
  since: string;
}

/** The schedule's cron times from `from` to `to`, both included, oldest first. */
export function cronTimes({ cron, timeZone, path }: Schedule, from: string, to: string): Slot[] {
  if (cron === undefined) throw new ConfigError(`${path} has no cron, so it has no times to run. Use --at.`);
  const times = new Cron(cron, { timezone: timeZone, sloppyRanges: true });
  const after = (time: string): string | undefined => parseRunTime(times.nextRun(new Date(time))?.toISOString() ?? '');

  // Only forwards, from a time that is early enough, so that a change of the clocks is passed as it is in the range.
  const [early] = times.previousRuns(3, new Date(from)).slice(-1);
  const slots: Slot[] = [];
  let since = early ? parseRunTime(early.toISOString())! : BEGINNING;
  for (let runTime = after(since); runTime && runTime <= to; since = runTime, runTime = after(runTime)) {
    if (runTime >= from && slots.push({ runTime, since }) > MAX_RUNS) {
      throw new ConfigError(`The range has more than ${grouped(MAX_RUNS)} runs. Run it in parts.`);
    }
  }
  return slots;
}
