import { availableParallelism } from 'node:os';
import { workerData } from 'node:worker_threads';
import { Piscina } from 'piscina';
import type { Job, JobResult, JobRunner } from '../../compaction/job.js';
import { isClaimed, newClaim, takeClaim } from '../../util/claim.js';
import { asShaleError, deserializeError, ShaleError } from '../../util/errors.js';
import type { SerializedResult, Task } from './pool-worker.js';

const THREADS = Math.min(Math.max(availableParallelism() + 1, 3), 8);
const IDLE_MILLISECONDS = 10_000;

type Done = (result: JobResult) => void;
type Threads = Piscina<Task, SerializedResult | undefined>;

function startThreads(): Threads {
  return new Piscina({
    // Only a name: in the background program, Piscina's threads have that module built in.
    filename: 'pool-worker.js',
    // It holds the script that they start from.
    workerData,
    minThreads: 1,
    maxThreads: THREADS,
    idleTimeout: IDLE_MILLISECONDS,
    recordTiming: false,
    // A thread that waits with Atomics never runs its timers, which give spare memory back.
    atomics: 'disabled',
    resourceLimits: { maxYoungGenerationSizeMb: 4 },
  });
}

/** Runs the jobs of every database of one thread. Compactions never take the last thread, so a flush does not wait for them. */
export class Pool implements JobRunner {
  readonly compactionSlots = THREADS - 1;
  readonly #runInline: JobRunner['run'];
  readonly #onNoThreads: (reason: string) => void;
  readonly #waiting = new Map<Job, Done>();
  readonly #submitted = new Map<Task, Done>();
  #threads: Threads | undefined;
  #hasFallenBack = false;
  #compactions = 0;

  /** Once a thread has failed to start, `standIn` gets every job that no thread has begun. */
  constructor(runInline: JobRunner['run'], onNoThreads: (reason: string) => void) {
    this.#runInline = runInline;
    this.#onNoThreads = onNoThreads;
  }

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
    if (this.#hasFallenBack) this.#runInline(job, done);
    else void this.#submit({ job, claim: newClaim() }, done);
  }

  async #submit(task: Task, done: Done): Promise<void> {
    this.#submitted.set(task, done);
    let result: JobResult | undefined;
    try {
      this.#threads ??= startThreads().on('error', (error) => this.#fallBack(error));
      const packed = await this.#threads.run(task);
      result = packed && ('error' in packed ? { error: deserializeError(packed.error) } : packed);
    } catch (error) {
      if (!isClaimed(task.claim)) this.#fallBack(error);
      result = { error: asShaleError(error, 'IO', 'a worker thread died while writing tables') };
    }
    if (result && this.#submitted.delete(task)) done(result);
  }

  #fallBack(reason: unknown): void {
    for (const [task, done] of this.#submitted) {
      if (!takeClaim(task.claim)) continue;
      if (!this.#hasFallenBack) this.#onNoThreads(reason instanceof Error ? reason.message : String(reason));
      this.#hasFallenBack = true;
      this.#submitted.delete(task);
      this.#runInline(task.job, done);
    }
  }
}
