// Runs a background scheduler and its jobs on the calling thread, as a series of short tasks. The product does this
// when threads cannot start. Simulation tests do it too, with a task queue that chooses the order at random.

import type { Job, JobResult, JobRunner } from '../compaction/job.js';
import { runJob } from '../compaction/run-job.js';
import type { FileSystem } from '../fs/file-system.js';
import { loadValueRules, type ValueRules } from '../options/value-rules.js';
import { asShaleError } from '../util/errors.js';
import type { SchedulerEvent, SchedulerLink, SchedulerRequest, SchedulerSetup } from './protocol.js';
import { BackgroundScheduler } from './scheduler.js';

/** Runs tasks later, in any order. */
export interface TaskQueue {
  schedule(task: () => void): void;
  /** Runs one waiting task now, for a caller that cannot return to the event loop. */
  runOne(): void;
  /** Whether waiting tasks keep the process alive. */
  keepAlive?(isAwaited: boolean): void;
}

export interface InlineEnvironment {
  readonly fs: FileSystem;
  readonly now: () => number;
  readonly tasks: TaskQueue;
}

/** Runs each step of a job as a task of its own, so that other work can go on between the steps. */
export class InlineRunner implements JobRunner {
  readonly compactionSlots = 2;
  readonly #environment: InlineEnvironment;

  constructor(environment: InlineEnvironment) {
    this.#environment = environment;
  }

  run(job: Job, done: (result: JobResult) => void): void {
    // The caller's thread may be blocked, and could not wait for a promise. It never gets one here, because opening the
    // column family has already imported the user's modules.
    const rules = loadValueRules(job.family.settings, this.#environment.now);
    if (rules instanceof Promise) {
      rules.then(
        (loaded) => this.#start(job, loaded, done),
        (error: unknown) => done({ error: asShaleError(error, 'IO', 'writing tables') }),
      );
    } else {
      this.#start(job, rules, done);
    }
  }

  #start(job: Job, rules: ValueRules, done: (result: JobResult) => void): void {
    const { fs, tasks } = this.#environment;
    const steps = runJob(fs, job, rules);
    const advance = (): void => {
      let result: JobResult | undefined;
      try {
        const step = steps.next();
        if (step.done) result = { outputs: step.value };
      } catch (error) {
        result = { error: asShaleError(error, 'IO', 'writing tables') };
      }
      if (result) done(result);
      else tasks.schedule(advance);
    };
    tasks.schedule(advance);
  }

  cancel(job: Job): void {
    Atomics.store(job.stop, 0, 1);
  }
}

/** A link to a scheduler on this thread. Requests and events keep their order, whatever order the tasks run in. */
export class InlineLink implements SchedulerLink {
  readonly #tasks: TaskQueue;
  readonly #scheduler: BackgroundScheduler;
  readonly #onEvent: (event: SchedulerEvent) => void;
  readonly #requests: SchedulerRequest[] = [];
  readonly #events: SchedulerEvent[] = [];

  constructor(
    setup: SchedulerSetup,
    onEvent: (event: SchedulerEvent) => void,
    environment: InlineEnvironment,
    runner: JobRunner,
  ) {
    const { fs, now, tasks } = environment;
    this.#tasks = tasks;
    this.#onEvent = onEvent;
    const post = (event: SchedulerEvent): void => {
      this.#events.push(event);
      tasks.schedule(() => this.poll());
    };
    this.#scheduler = new BackgroundScheduler(setup, { fs, now, runner, post });
  }

  send(request: SchedulerRequest): void {
    this.#requests.push(request);
    this.#tasks.schedule(() => this.#scheduler.receive(this.#requests.shift() as SchedulerRequest));
  }

  poll(): void {
    for (let event = this.#events.shift(); event; event = this.#events.shift()) this.#onEvent(event);
  }

  wait(): void {
    this.#tasks.runOne();
    this.poll();
  }

  keepAlive(isAwaited: boolean): void {
    this.#tasks.keepAlive?.(isAwaited);
  }

  close(): void {}
}
