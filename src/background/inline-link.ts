// A steward and its jobs on one thread, in small tasks.

import type { Job, JobResult, JobRunner } from '../compaction/job.js';
import { runJob } from '../compaction/run-job.js';
import type { FileSystem } from '../fs/file-system.js';
import { loadValueRules, type ValueRules } from '../options/value-rules.js';
import { asShaleError } from '../util/errors.js';
import type { News, Order, StewardLink, StewardSetup } from './protocol.js';
import { Steward } from './scheduler.js';

/** Runs tasks later, in any order. */
export interface Scheduler {
  schedule(task: () => void): void;
  /** Runs one waiting task now, for a caller that cannot return to the event loop. */
  runOne(): void;
  /** Whether waiting tasks keep the process alive. */
  keepAlive?(isAwaited: boolean): void;
}

export interface InlineEnvironment {
  readonly fs: FileSystem;
  readonly now: () => number;
  readonly scheduler: Scheduler;
}

export class InlineRunner implements JobRunner {
  readonly compactionSlots = 2;
  readonly #environment: InlineEnvironment;

  constructor(environment: InlineEnvironment) {
    this.#environment = environment;
  }

  run(job: Job, done: (result: JobResult) => void): void {
    // On the caller's thread, which may be blocked, there is no promise: opening the family loaded its modules.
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
    const { fs, scheduler } = this.#environment;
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
      else scheduler.schedule(advance);
    };
    scheduler.schedule(advance);
  }

  cancel(job: Job): void {
    Atomics.store(job.stop, 0, 1);
  }
}

export class InlineLink implements StewardLink {
  readonly #scheduler: Scheduler;
  readonly #steward: Steward;
  readonly #onNews: (news: News) => void;
  readonly #orders: Order[] = [];
  readonly #news: News[] = [];

  constructor(setup: StewardSetup, onNews: (news: News) => void, environment: InlineEnvironment, runner: JobRunner) {
    const { fs, now, scheduler } = environment;
    this.#scheduler = scheduler;
    this.#onNews = onNews;
    const post = (news: News): void => {
      this.#news.push(news);
      scheduler.schedule(() => this.poll());
    };
    this.#steward = new Steward(setup, { fs, now, runner, post });
  }

  send(order: Order): void {
    this.#orders.push(order);
    this.#scheduler.schedule(() => this.#steward.receive(this.#orders.shift() as Order));
  }

  poll(): void {
    for (let news = this.#news.shift(); news; news = this.#news.shift()) this.#onNews(news);
  }

  wait(): void {
    this.#scheduler.runOne();
    this.poll();
  }

  keepAlive(isAwaited: boolean): void {
    this.#scheduler.keepAlive?.(isAwaited);
  }

  close(): void {}
}
