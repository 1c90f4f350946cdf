// What the pool's threads run.

import { getPriority, setPriority } from 'node:os';
import type { Job, JobOutput } from '../../compaction/job.js';
import { runJob } from '../../compaction/run-job.js';
import { nodeFileSystem } from '../../fs/node-file-system.js';
import { loadValueRules } from '../../options/value-rules.js';
import { type Claim, takeClaim } from '../../util/claim.js';
import { asShaleError, type SerializedError, serializeError } from '../../util/errors.js';

/** The caller's thread goes first when cores are short. Only on Linux does a priority belong to a thread. */
const NICENESS = 10;
try {
  if (process.platform === 'linux') setPriority(Math.min(getPriority() + NICENESS, 19));
} catch {
  // A sandbox may refuse, and the work is the same.
}

export interface Task {
  readonly job: Job;
  readonly claim: Claim;
}

export type SerializedResult = { readonly outputs: readonly JobOutput[] } | { readonly error: SerializedError };

/** Undefined if the pool has taken the task back. */
export default async function work({ job, claim }: Task): Promise<SerializedResult | undefined> {
  if (!takeClaim(claim)) return undefined;
  try {
    const steps = runJob(nodeFileSystem, job, await loadValueRules(job.family.settings, Date.now));
    for (let step = steps.next(); ; step = steps.next()) if (step.done) return { outputs: step.value };
  } catch (error) {
    return { error: serializeError(asShaleError(error, 'IO', 'writing tables')) };
  }
}
