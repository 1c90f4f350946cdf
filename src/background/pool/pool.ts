// The pool runs the flushes and compactions of every database that one thread has opened. It lives on the scheduler's
// thread, and starts its own threads when the first job arrives.
//
// Invariants:
// 1. Compactions never occupy all the threads, so a flush does not wait for a compaction to end.
// 2. A job runs at most once, even if threads fail to start. Each task carries a claim in shared memory, and only
//    whoever takes the claim may run the job: either a pool thread, or the pool itself when it falls back.
// 3. Each job's `done` is called exactly once, and never during the call to `run`.
// 4. A job fails for want of address space only if it ran alone. Otherwise it is deferred until another job has ended,
//    and so are all jobs that arrive meanwhile. Only then may a flush have to wait for a compaction.

import type { Job, JobResult, JobRunner } from '../../compaction/job.js';
import { hasRoomForThread, isOutOfAddressSpace, outOfAddressSpace } from '../../kernels/address-space.js';
import { isClaimed, newClaim, takeClaim } from '../../util/claim.js';
import { asShaleError, deserializeError, ShaleError } from '../../util/errors.js';
import { ScriptThreads } from './script-threads.js';
import { MAX_THREADS, type PoolProgram, type Task, type Threads } from './threads.js';

type Done = (result: JobResult) => void;
/** Whose threads run the jobs: Piscina's, or those of `ScriptThreads`. */
type ThreadMode = 'piscina' | 'script';

export class Pool implements JobRunner {
  readonly compactionSlots = MAX_THREADS - 1;
  readonly #program: PoolProgram;
  readonly #runInline: JobRunner['run'];
  readonly #onNoThreads: (reason: string) => void;
  /** The compactions that wait for a free slot, oldest first. */
  readonly #waiting = new Map<Job, Done>();
  /** The tasks that were given to the threads and have not ended. */
  readonly #submitted = new Map<Task, { readonly done: Done; readonly mode: ThreadMode }>();
  /** The jobs that wait for address space, oldest first. There are none unless a task has been submitted. */
  readonly #deferred: { readonly job: Job; readonly done: Done }[] = [];
  /** The task that has had the threads to itself ever since it was submitted, if there is one. */
  #loneTask: Task | undefined;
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
    if (job.flush) this.#start(job, done);
    else this.#waiting.set(job, done);
    this.#startCompactions();
  }

  /** A job that has started sees its stop flag and ends by itself. A job that is still waiting is ended here. */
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
    const mustWait = this.#submitted.size > 0 && (this.#deferred.length > 0 || !hasRoomForThread());
    if (mustWait) this.#deferred.push({ job, done });
    else this.#dispatch(job, done);
  }

  #dispatch(job: Job, done: Done): void {
    if (this.#mode === 'inline') this.#runInline(job, done);
    else void this.#submit({ job, claim: newClaim() }, done, this.#mode);
  }

  async #submit(task: Task, done: Done, mode: ThreadMode): Promise<void> {
    this.#loneTask = this.#submitted.size === 0 ? task : undefined;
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
    if (result && this.#submitted.delete(task)) this.#finish(task, done, result);
  }

  #finish(task: Task, done: Done, result: JobResult): void {
    const isCrowdedOut = 'error' in result && isOutOfAddressSpace(result.error) && task !== this.#loneTask;
    // A task refers to its database's memory, which could not be collected while the task was kept.
    if (task === this.#loneTask) this.#loneTask = undefined;
    if (isCrowdedOut) this.#deferred.unshift({ job: task.job, done });
    const next = isCrowdedOut && this.#submitted.size > 0 ? undefined : this.#deferred.shift();
    if (next) this.#dispatch(next.job, next.done);
    if (!isCrowdedOut) done(result);
  }

  async #startThreads(mode: ThreadMode): Promise<Threads> {
    if (!hasRoomForThread()) throw outOfAddressSpace('a thread');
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
    this.#loneTask = undefined;
    for (const { job, done } of this.#deferred.splice(0)) this.#runInline(job, done);
  }
}
