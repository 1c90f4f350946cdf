// Runs optimistic transactions. Each run of a transaction's function is an attempt:
// 1. The attempt takes a snapshot, and the write history starts to record the keys that anyone writes.
// 2. The function reads from the snapshot. Its writes go to a batch, and to an overlay from which it can read them
//    back. The overlay also records the keys and ranges that were read.
// 3. If no recorded write touches what was read, the batch is queued. Otherwise the function runs again.
//
// No `await` comes between the check and the queueing in step 3, and the history includes writes that are queued but
// not yet committed. So a transaction takes effect as if it had run whole at its commit, which makes transactions
// serializable among themselves and with plain writes.
//
// Retries run one at a time, and first attempts wait to commit while a retry runs. So a retry does not lose to other
// transactions, and a hot key starves nobody.

import { isGeneratorObject } from 'node:util/types';
import { assert } from '../util/assert.js';
import { invalidArgument, ShaleError } from '../util/errors.js';
import { Attempt } from './attempt.js';
import type { TransactionHost } from './host.js';
import { WriteHistory } from './write-history.js';

/** A retry holds other transactions up for no longer than this, since it may be slow or be waiting for one of them. */
const MAX_HOLD_MILLISECONDS = 50;

type Body<Result> = (attempt: Attempt) => Result | Promise<Result>;

interface Committed<Result> {
  readonly result: Result;
  readonly acknowledged: Promise<void> | undefined;
}

export class Transactions {
  readonly #host: TransactionHost;
  readonly #history: WriteHistory;
  /** The end of the queue of retries. It resolves when the last retry in the queue has finished or run out of time. */
  #retryQueue: Promise<void> = Promise.resolve();
  /** While a retry holds the others up, this is the promise that resolves when it stops doing so. */
  #runningRetry: Promise<void> | undefined;

  constructor(host: TransactionHost) {
    this.#host = host;
    this.#history = new WriteHistory(host.writer);
  }

  async run<Result>(body: Body<Result>, sync: boolean, maxAttempts: number): Promise<Result> {
    let committed = await this.#attempt(body, sync, false);
    for (let attempts = 1; !committed; attempts++) {
      if (attempts === maxAttempts) {
        throw new ShaleError(
          'CONFLICT',
          `others wrote to what the transaction read, in each of its ${attempts} attempts`,
        );
      }
      committed = await this.#queueRetry(() => this.#attempt(body, sync, true));
    }
    await committed.acknowledged;
    return committed.result;
  }

  /** Runs the function once and queues its writes. Returns undefined after a conflict. */
  async #attempt<Result>(body: Body<Result>, sync: boolean, isRetry: boolean): Promise<Committed<Result> | undefined> {
    const host = this.#host;
    host.store.checkOpen();
    // The write that caused the conflict may still be queued. It must commit first, or the new snapshot would miss it
    // again.
    const stalled = isRetry ? host.writer.drain() : undefined;
    if (stalled) await stalled;
    const attempt = new Attempt(host, this.#history);
    try {
      const result = await body(attempt);
      if (isGeneratorObject(result) && attempt.isUntouched) {
        throw invalidArgument("the transaction's function gave a generator, which nothing runs before it ends");
      }
      // A transaction that only read needs no check, because its snapshot is a state that the database was really in.
      if (attempt.writeCount === 0) return { result, acknowledged: undefined };
      while (!isRetry && this.#runningRetry && !attempt.hasConflict) await this.#runningRetry;
      if (!attempt.hasConflict) return { result, acknowledged: host.submitBatch(attempt.builder).acknowledge(sync) };
      if (host.store.meter) host.store.meter.conflicts++;
      return undefined;
    } finally {
      attempt.end();
    }
  }

  /** Runs a retry after those queued before it, and makes other transactions wait to commit meanwhile. */
  async #queueRetry<Result>(step: () => Promise<Result>): Promise<Result> {
    const before = this.#retryQueue;
    let resolve = (): void => undefined;
    const runningRetry = new Promise<void>((resolveRetry) => {
      resolve = resolveRetry;
    });
    const release = (): void => {
      if (this.#runningRetry === runningRetry) this.#runningRetry = undefined;
      resolve();
    };
    this.#retryQueue = runningRetry;
    await before;
    // Yield once, so that the first attempts which waited for the previous retry commit before this one holds them up.
    await undefined;
    assert(this.#runningRetry === undefined, 'only one retry holds the other transactions up at a time');
    this.#runningRetry = runningRetry;
    const timer = setTimeout(release, MAX_HOLD_MILLISECONDS);
    try {
      return await step();
    } finally {
      clearTimeout(timer);
      release();
    }
  }
}
