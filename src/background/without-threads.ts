// The part of the background program that stands in for threads which cannot start.

import type { Job, JobResult } from '../compaction/job.js';
import { nodeFileSystem } from '../fs/node-file-system.js';
import { EventLoopQueue } from './event-loop-queue.js';
import { type InlineEnvironment, InlineLink, InlineRunner } from './inline-link.js';
import type { SchedulerEvent, SchedulerLink, SchedulerSetup } from './protocol.js';

export { shareImports } from '../options/user-modules.js';

const newEnvironment = (): InlineEnvironment => ({ fs: nodeFileSystem, now: Date.now, tasks: new EventLoopQueue() });

/** In place of the pool. */
export function runInline(job: Job, done: (result: JobResult) => void): void {
  new InlineRunner(newEnvironment()).run(job, done);
}

/** In place of the steward's thread and the pool. */
export function connect(setup: SchedulerSetup, onEvent: (event: SchedulerEvent) => void): SchedulerLink {
  const environment = newEnvironment();
  return new InlineLink(setup, onEvent, environment, new InlineRunner(environment));
}
