// The entry point of the pool's threads.

import { asShaleError, type PackedError, packError } from '../errors.js';
import { nodeFileSystem } from '../fs/node-file-system.js';
import { loadValueRules } from '../merge/value-rules.js';
import type { Job, JobOutput } from './job.js';
import { runJob } from './run-job.js';

export type PackedResult = { readonly outputs: readonly JobOutput[] } | { readonly error: PackedError };

export default async function work(job: Job): Promise<PackedResult> {
  try {
    const steps = runJob(nodeFileSystem, job, await loadValueRules(job.family.settings, Date.now));
    for (let step = steps.next(); ; step = steps.next()) if (step.done) return { outputs: step.value };
  } catch (error) {
    return { error: packError(asShaleError(error, 'IO', 'writing tables')) };
  }
}
