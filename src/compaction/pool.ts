import { availableParallelism } from 'node:os';
import { Piscina } from 'piscina';
import { asShaleError, ShaleError, unpackError } from '../errors.js';
import type { Job, JobResult, JobRunner } from './job.js';
import type { PackedResult } from './pool-worker.js';

const THREADS = Math.min(Math.max(availableParallelism() + 1, 3), 8);
const IDLE_MILLISECONDS = 10_000;

type Done = (result: JobResult) => void;

/** Runs the jobs of every database of one thread. Compactions never take the last thread, so a flush does not wait for them. */
export class Pool implements JobRunner {
  readonly compactionSlots = THREADS - 1;
  readonly #threads = new Piscina<Job, PackedResult>({
    filename: new URL('./pool-worker.js', import.meta.url).href,
    minThreads: 1,
    maxThreads: THREADS,
    idleTimeout: IDLE_MILLISECONDS,
    recordTiming: false,
    // A thread that waits with Atomics never runs its timers, which give spare memory back.
    atomics: 'disabled',
    resourceLimits: { maxYoungGenerationSizeMb: 4 },
  });
  readonly #waiting = new Map<Job, Done>();
  #compactions = 0;

  run(job: Job, done: Done): void {
    if (job.flush) this.#start(job, done);
    else this.#waiting.set(job, done);
    this.#startCompactions();
  }

  cancel(job: Job): void {
    Atomics.store(job.stop, 0, 1);
    const done = this.#waiting.get(job);
    this.#waiting.delete(job);
    if (done) queueMicrotask(() => done({ error: new ShaleError('ABORTED', 'the job was stopped') }));
  }

  #startCompactions(): void {
    for (const [job, done] of this.#waiting) {
      if (this.#compactions === this.compactionSlots) return;
      this.#waiting.delete(job);
      this.#compactions++;
      this.#start(job, (result) => {
        this.#compactions--;
        this.#startCompactions();
        done(result);
      });
    }
  }

  #start(job: Job, done: Done): void {
    this.#threads.run(job).then(
      (result) => done('error' in result ? { error: unpackError(result.error) } : result),
      (error: unknown) => done({ error: asShaleError(error, 'IO', 'a worker thread died while writing tables') }),
    );
  }
}
