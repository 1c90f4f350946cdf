// The entry point of the pool's threads.

import { getPriority, setPriority } from 'node:os';
import { asShaleError, type PackedError, packError } from '../errors.js';
import { nodeFileSystem } from '../fs/node-file-system.js';
import { loadValueRules } from '../merge/value-rules.js';
import type { Job, JobOutput } from './job.js';
import { runJob } from './run-job.js';

/** The caller's thread goes first when cores are short. Only on Linux does a priority belong to a thread. */
const NICENESS = 10;
try {
  if (process.platform === 'linux') setPriority(Math.min(getPriority() + NICENESS, 19));
} catch {
  // A sandbox may refuse, and the work is the same.
}

export type PackedResult = { readonly outputs: readonly JobOutput[] } | { readonly error: PackedError };

export default async function work(job: Job): Promise<PackedResult> {
  try {
    const steps = runJob(nodeFileSystem, job, await loadValueRules(job.family.settings, Date.now));
    for (let step = steps.next(); ; step = steps.next()) if (step.done) return { outputs: step.value };
  } catch (error) {
    return { error: packError(asShaleError(error, 'IO', 'writing tables')) };
  }
}
