// What the pool asks of its threads. Piscina provides it in an ordinary install, and `ScriptThreads` in a bundle.
// src/background/program.ts explains why there are two.

import { availableParallelism } from 'node:os';
import type { Job, JobOutput } from '../../compaction/job.js';
import type { Claim } from '../../util/claim.js';
import type { SerializedError } from '../../util/errors.js';

export const MAX_THREADS = Math.min(Math.max(availableParallelism() + 1, 3), 8);
/** Idle threads stop after `IDLE_MILLISECONDS`, until this many are left. */
export const MIN_THREADS = 1;
export const IDLE_MILLISECONDS = 10_000;
/** By default each thread reserves 512 MiB of address space for compiled code, of which a job needs very little. */
export const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 4, codeRangeSizeMb: 32 };

/** What the pool's threads start from. The scheduler's thread receives this as its `workerData`. */
export interface PoolProgram {
  /** The file that Piscina's threads run. It is undefined where Piscina cannot be used. */
  readonly file: string | undefined;
  /** The text of the script, in UTF-8. */
  readonly script: SharedArrayBuffer;
  /** The WebAssembly of zstd in base64, which the script expects to find in its own `workerData`. */
  readonly zstd: SharedArrayBuffer;
}

export interface Task {
  readonly job: Job;
  /** Whoever takes this claim runs the job: a pool thread, or the pool itself when it falls back. */
  readonly claim: Claim;
}

/** The outcome of a task. It is undefined if the thread did not get the claim, and so did not run the job. */
export type TaskResult = { readonly outputs: readonly JobOutput[] } | { readonly error: SerializedError } | undefined;

export interface Threads {
  /** Runs a task once a thread is free. Rejects if that thread cannot start, or dies before the task ends. */
  run(task: Task): Promise<TaskResult>;
}
