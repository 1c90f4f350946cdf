// What the commands that try seed after seed have in common.

import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';

/** Reads `--minutes`, `--seed` and the command's own `options`, which `check` may refuse by throwing. */
export function readArguments(usage, options, check) {
  try {
    const { values } = parseArgs({ options: { minutes: { type: 'string' }, seed: { type: 'string' }, ...options } });
    const minutes = Number(values.minutes ?? 1);
    const seed = Number(values.seed ?? randomInt(2 ** 30));
    if (!(minutes > 0)) throw new Error('--minutes must be a number above 0');
    if (!Number.isSafeInteger(seed)) throw new Error('--seed must be an integer');
    check(values);
    return { ...values, minutes, seed };
  } catch (error) {
    console.error(`${error.message}\n${usage}`);
    return process.exit(2);
  }
}

/** The counts that `labels` names, as a phrase. */
export const describeCounts = (labels, counts) =>
  Object.entries(labels)
    .map(([name, label]) => `${(counts[name] ?? 0).toLocaleString('en')} ${label}`)
    .join(', ');

/**
 * Has each of `jobs` take seed after seed until the time is up, and prints the totals. A job is a function from a seed
 * to the counts of what the run did, or to undefined if it failed. Any failure sets the exit code.
 */
export async function runSeeds({ minutes, seed }, labels, jobs) {
  const deadline = Date.now() + minutes * 60_000;
  const totals = {};
  let runs = 0;
  let failures = 0;
  const work = async (job) => {
    while (Date.now() < deadline) {
      const counts = await job(seed + runs++);
      if (!counts) failures++;
      for (const [name, count] of Object.entries(counts ?? {})) totals[name] = (totals[name] ?? 0) + count;
    }
  };
  const progress = setInterval(() => console.log(`So far: ${describeCounts(labels, totals)}`), 60_000);
  await Promise.all(jobs.map(work));
  clearInterval(progress);
  console.log(`${failures} of ${runs} runs failed. Those that passed had ${describeCounts(labels, totals)}.`);
  process.exitCode = failures > 0 ? 1 : 0;
  return totals;
}
