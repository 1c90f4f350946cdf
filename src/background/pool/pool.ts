// The pool runs the flushes and compactions of every database that one thread has opened. It lives on the scheduler's
// thread, and starts its own threads when the first job arrives.
//
// Invariants:
// 1. A flush does not wait for a long compaction to end. The last thread is kept for flushes, and for the small
//    compactions that an open or a close waits for, which must not queue behind those of other databases.
// 2. A job never runs twice at once, even if threads fail to start. Each task carries a claim in shared memory, and only
//    whoever takes the claim may run the job: either a pool thread, or the pool itself when it falls back.
// 3. Each job's `done` is called exactly once, and never during the call to `run`.
// 4. A job fails for want of address space only if it ran alone. Otherwise it is deferred until another job has ended,
//    and so are all jobs that arrive meanwhile. Only then may a flush have to wait for a compaction.

import type { Job, JobResult, JobRunner } from '../../compaction/job.js';
import { hasRoomFor, isOutOfAddressSpace, outOfAddressSpace } from '../../kernels/address-space.js';
import { totalSize } from '../../manifest/levels.js';
import { isClaimed, newClaim, takeClaim } from '../../util/claim.js';
import { asShaleError, deserializeError, ShaleError } from '../../util/errors.js';
import { ScriptThreads } from './script-threads.js';
import { MAX_THREADS, type PoolProgram, type Task, type Threads } from './threads.js';

type Done = (result: JobResult) => void;
/** Whose threads run the jobs: Piscina's, or those of `ScriptThreads`. */
type ThreadMode = 'piscina' | 'script';

/** A flush needs two or three times its largest value, so flushes with a value above this size run one at a time. */
const HUGE_VALUE = 32 << 20;

/** A hurried compaction of up to this many bytes may use the thread that is kept for flushes. */
const SMALL_COMPACTION = 16 << 20;

/** Other threads free their memories a little after they drop them, so even a job that runs alone may succeed later. */
const MAX_LONE_RETRIES = 8;
const RETRY_MILLISECONDS = 250;

export class Pool implements JobRunner {
  readonly compactionSlots = MAX_THREADS - 1;
  readonly #program: PoolProgram;
  readonly #runInline: JobRunner['run'];
  readonly #onNoThreads: (reason: string) => void;
  /** The compactions that wait for a free slot, oldest first. */
  readonly #waiting = new Map<Job, Done>();
  /** Those of them that an open or a close waits for, which go first. */
  readonly #hurried = new Set<Job>();
  /** A function that starts each flush of a huge value, oldest first. Only the first has been called. */
  readonly #hugeFlushes: (() => void)[] = [];
  /** The tasks that were given to the threads and have not ended. */
  readonly #submitted = new Map<Task, { readonly done: Done; readonly mode: ThreadMode }>();
  /** The jobs that wait for address space, oldest first. The end of each job starts one. */
  readonly #deferred: { readonly job: Job; readonly done: Done }[] = [];
  readonly #loneRetries = new WeakMap<Job, number>();
  #threads: Promise<Threads> | undefined;
  #mode: ThreadMode | 'inline';
  #compactions = 0;

  /**
   * If one of Piscina's threads fails to start, the pool changes to `ScriptThreads` for good. If one of those fails too,
   * it calls `onNoThreads`, and from then on `runInline` gets every job that no thread has begun.
   */
  constructor(program: PoolProgram, runInline: JobRunner['run'], onNoThreads: (reason: string) => void) {
    this.#program = program;
    this.#mode = program.file ? 'piscina' : 'script';
    this.#runInline = runInline;
    this.#onNoThreads = onNoThreads;
  }

  run(job: Job, done: Done): void {
    if (job.flush?.memtables.some(({ longestValue }) => longestValue > HUGE_VALUE)) this.#queueHugeFlush(job, done);
    else if (job.flush) this.#start(job, done);
    else this.#waiting.set(job, done);
    this.#startCompactions();
  }

  hurry(job: Job): void {
    if (this.#waiting.has(job)) this.#hurried.add(job);
    this.#startCompactions();
  }

  /** A job that has started sees its stop flag and ends by itself. A job that is still waiting is ended here. */
  cancel(job: Job): void {
    Atomics.store(job.stop, 0, 1);
    const done = this.#waiting.get(job);
    this.#waiting.delete(job);
    this.#hurried.delete(job);
    if (done) queueMicrotask(() => done({ error: new ShaleError('ABORTED', 'the job was stopped') }));
  }

  #queueHugeFlush(job: Job, done: Done): void {
    const start = (): void =>
      this.#start(job, (result) => {
        this.#hugeFlushes.shift();
        this.#hugeFlushes[0]?.();
        done(result);
      });
    if (this.#hugeFlushes.push(start) === 1) start();
  }

  #startCompactions(): void {
    for (const job of this.#hurried) {
      if (this.#compactions === MAX_THREADS) return;
      if (this.#hasSlot || isSmall(job)) this.#startCompaction(job);
    }
    for (const job of this.#waiting.keys()) {
      if (!this.#hasSlot) return;
      this.#startCompaction(job);
    }
  }

  get #hasSlot(): boolean {
    return this.#compactions < this.compactionSlots;
  }

  #startCompaction(job: Job): void {
    const done = this.#waiting.get(job) as Done;
    this.#waiting.delete(job);
    this.#hurried.delete(job);
    this.#compactions++;
    this.#start(job, (result) => {
      this.#compactions--;
      this.#startCompactions();
      done(result);
    });
  }

  #start(job: Job, done: Done): void {
    const mustWait = this.#submitted.size > 0 && (this.#deferred.length > 0 || !hasRoomFor({ threads: 1 }));
    if (mustWait) this.#deferred.push({ job, done });
    else this.#dispatch(job, done);
  }

  #dispatch(job: Job, done: Done): void {
    if (this.#mode === 'inline') this.#runInline(job, done);
    else void this.#submit({ job, claim: newClaim() }, done, this.#mode);
  }

  async #submit(task: Task, done: Done, mode: ThreadMode): Promise<void> {
    this.#submitted.set(task, { done, mode });
    let result: JobResult | undefined;
    try {
      this.#threads ??= this.#startThreads(mode);
      const outcome = await (await this.#threads).run(task);
      result = outcome && ('error' in outcome ? { error: deserializeError(outcome.error) } : outcome);
    } catch (error) {
      // A task that failed before any thread claimed it shows that threads cannot start.
      if (!isClaimed(task.claim)) this.#fallBack(mode, error);
      result = { error: asShaleError(error, 'IO', 'a worker thread died while writing tables') };
    }
    // If the pool has fallen back meanwhile, the task may have left the map, and its job has been started again.
    if (result && this.#submitted.delete(task)) this.#finish(task.job, done, result);
  }

  #finish(job: Job, done: Done, result: JobResult): void {
    if ('error' in result && isOutOfAddressSpace(result.error) && this.#retry(job, done)) return;
    const next = this.#deferred.shift();
    if (next) this.#dispatch(next.job, next.done);
    done(result);
  }

  /** Arranges to run a job again that found no address space. Returns false if there is no hope of any. */
  #retry(job: Job, done: Done): boolean {
    if (this.#submitted.size > 0) {
      this.#deferred.unshift({ job, done });
      return true;
    }
    const retries = this.#loneRetries.get(job) ?? 0;
    if (retries === MAX_LONE_RETRIES) return false;
    this.#loneRetries.set(job, retries + 1);
    setTimeout(() => this.#dispatch(job, done), RETRY_MILLISECONDS);
    return true;
  }

  async #startThreads(mode: ThreadMode): Promise<Threads> {
    if (!hasRoomFor({ threads: 1 })) throw outOfAddressSpace('a thread');
    if (mode === 'script') return new ScriptThreads(this.#program);
    const { startPiscina } = await import('./piscina-threads.js');
    return startPiscina(this.#program.file as string, (error) => this.#fallBack(mode, error));
  }

  /** Takes back each task that no thread of the failed mode has claimed, and starts its job in the next mode. */
  #fallBack(failed: ThreadMode, reason: unknown): void {
    for (const [task, { done, mode }] of this.#submitted) {
      if (mode !== failed || !takeClaim(task.claim)) continue;
      if (this.#mode === failed) {
        this.#mode = failed === 'piscina' ? 'script' : 'inline';
        this.#threads = undefined;
        if (this.#mode === 'inline') this.#onNoThreads(reason instanceof Error ? reason.message : String(reason));
      }
      this.#submitted.delete(task);
      this.#dispatch(task.job, done);
    }
    if (this.#mode !== 'inline') return;
    for (const { job, done } of this.#deferred.splice(0)) this.#runInline(job, done);
  }
}

function isSmall({ runs }: Job): boolean {
  return totalSize(runs.flat()) <= SMALL_COMPACTION;
}
