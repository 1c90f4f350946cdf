// Transactions are optimistic. Each runs on a snapshot, and commits only if nothing that it read has been written
// since; the check and the queueing of its writes are one step. So it takes effect as if it ran whole at its commit.
//
// Retries run one at a time, and other transactions wait to commit while one does, so a hot key starves nobody.

import { isGeneratorObject } from 'node:util/types';
import { invalidArgument, ShaleError } from '../util/errors.js';
import { Attempt } from './attempt.js';
import type { TransactionHost } from './host.js';
import { WriteHistory } from './write-history.js';

/** A retry holds the others up for no longer than this: it may be slow, or be waiting for one of them. */
const MAX_HOLD_MILLISECONDS = 50;

type Body<Result> = (attempt: Attempt) => Result | Promise<Result>;

interface Committed<Result> {
  readonly result: Result;
  readonly acknowledged: Promise<void> | undefined;
}

export class Transactions {
  readonly #host: TransactionHost;
  readonly #history: WriteHistory;
  /** Resolves when the last retry in line has had its turn. */
  #retryQueue: Promise<void> = Promise.resolve();
  /** The turn under way. */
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

  /** Undefined after a conflict. */
  async #attempt<Result>(body: Body<Result>, sync: boolean, isRetry: boolean): Promise<Committed<Result> | undefined> {
    const host = this.#host;
    host.store.checkOpen();
    // What it conflicted with may still be pending.
    const stalled = isRetry ? host.writer.drain() : undefined;
    if (stalled) await stalled;
    const attempt = new Attempt(host, this.#history);
    try {
      const result = await body(attempt);
      if (isGeneratorObject(result) && attempt.isUntouched) {
        throw invalidArgument("the transaction's function gave a generator, which nothing runs before it ends");
      }
      // One that only read has seen a state that the database was in.
      if (attempt.writeCount === 0) return { result, acknowledged: undefined };
      while (!isRetry && this.#runningRetry && !attempt.hasConflict) await this.#runningRetry;
      if (!attempt.hasConflict) return { result, acknowledged: host.submitBatch(attempt.builder).acknowledge(sync) };
      if (host.store.meter) host.store.meter.conflicts++;
      return undefined;
    } finally {
      attempt.end();
    }
  }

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
    // Those who waited for the last turn commit first.
    await undefined;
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
