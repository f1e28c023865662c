// Loaded before each program that is measured. As a process ends, it adds its usage to the file BENCH_USAGE.
import { appendFileSync, readFileSync } from 'node:fs';

process.once('SIGTERM', () => process.exit(0));
process.once('exit', () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  // On Linux, maxRSS starts from that of the parent.
  const status = process.platform === 'linux' ? readFileSync('/proc/self/status', 'utf8') : '';
  const peakKiB = Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? maxRSS);
  const usage = { cpuSeconds: (userCPUTime + systemCPUTime) / 1e6, peakMiB: peakKiB / 1024 };
  appendFileSync(process.env.BENCH_USAGE!, `${JSON.stringify(usage)}\n`);
});
