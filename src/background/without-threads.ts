// The part of the background program that is used when threads cannot start.

import type { Job, JobResult } from '../compaction/job.js';
import { nodeFileSystem } from '../fs/node-file-system.js';
import { EventLoopQueue } from './event-loop-queue.js';
import { type InlineEnvironment, InlineLink, InlineRunner } from './inline-link.js';
import type { SchedulerEvent, SchedulerLink, SchedulerSetup } from './protocol.js';

export { shareLenders } from '../kernels/memories.js';
export { shareImports } from '../options/user-modules.js';

const newEnvironment = (): InlineEnvironment => ({ fs: nodeFileSystem, now: Date.now, tasks: new EventLoopQueue() });

/** Runs a job on the scheduler's thread, in place of the pool. */
export function runInline(job: Job, done: (result: JobResult) => void): void {
  new InlineRunner(newEnvironment()).run(job, done);
}

/** Runs a scheduler and its jobs on the caller's thread, in place of both the scheduler thread and the pool. */
export function connect(setup: SchedulerSetup, onEvent: (event: SchedulerEvent) => void): SchedulerLink {
  const environment = newEnvironment();
  return new InlineLink(setup, onEvent, environment, new InlineRunner(environment));
}
