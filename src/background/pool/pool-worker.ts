// The code that the pool's threads run. Loading this module lowers the priority of the thread that loads it.

import { getPriority, setPriority } from 'node:os';
import { type MessagePort, workerData } from 'node:worker_threads';
import { runJob } from '../../compaction/run-job.js';
import { loadBzip2, loadSnappy } from '../../compression/libraries.cjs';
import { dropZstd, loadZstdBinary } from '../../compression/zstd.js';
import { nodeFileSystem } from '../../fs/node-file-system.js';
import { isAddressSpaceLimited } from '../../kernels/address-space.js';
import { dropSpareMemories, forgetBorrowedMemory } from '../../kernels/memories.js';
import { urgentReclaims } from '../../kernels/reclaim.js';
import { loadValueRules } from '../../options/value-rules.js';
import { takeClaim } from '../../util/claim.js';
import { asShaleError, serializeError } from '../../util/errors.js';
import type { Task, TaskResult } from './threads.js';

// The caller's thread should run first when cores are short. Only on Linux does a priority belong to a single thread;
// elsewhere this call would slow the whole process.
const NICENESS = 10;
try {
  if (process.platform === 'linux') setPriority(Math.min(getPriority() + NICENESS, 19));
} catch {
  // A sandbox may refuse the call. Jobs then run at the normal priority.
}

/** Runs one flush or compaction to its end. A job's failure is returned as a result, so this never rejects. */
async function runTask({ job, claim }: Task): Promise<TaskResult> {
  if (!takeClaim(claim)) return undefined;
  try {
    const steps = runJob(nodeFileSystem, job, await loadValueRules(job.family.settings, Date.now));
    for (let step = steps.next(); ; step = steps.next()) if (step.done) return { outputs: step.value };
  } catch (error) {
    return { error: serializeError(asShaleError(error, 'IO', 'writing tables')) };
  } finally {
    await giveMemoryBack();
    if (job.flush) forgetBorrowedMemory(job.flush.memory);
  }
}

/**
 * Frees a large arena before the job's end is reported, so that the next job, which may run on another thread, does not
 * add its own to it. Where address space is limited, an idle thread keeps no memory at all.
 */
function giveMemoryBack(): Promise<void> {
  if (isAddressSpaceLimited()) {
    dropSpareMemories();
    dropZstd();
  }
  return urgentReclaims();
}

/**
 * The entry point of Piscina's threads. The codecs are loaded before the task is claimed, so that if their files have
 * gone, the pool can still give the job to other threads.
 */
export function runPiscinaTask(task: Task): Promise<TaskResult> {
  loadSnappy();
  loadBzip2();
  loadZstdBinary();
  return runTask(task);
}

/** Answers the tasks that `ScriptThreads` sends to this thread. Piscina's threads have their own loop for that. */
export function serveTasks(): void {
  const port: MessagePort = workerData.port;
  port.on('message', async (task: Task) => port.postMessage(await runTask(task)));
}
