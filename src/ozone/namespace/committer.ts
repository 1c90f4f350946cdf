// Group commit for the namespace. It puts all writes in one order, and lets concurrent writes share a batch and a sync.
//
// Writes wait in a queue. The committer takes a group from the front and runs the writes' bodies one after another,
// against one `IndexedBatch`. A body that throws is rolled back without affecting the others. The committer then adds
// the last transaction index as `#TRANSACTIONINFO`, commits the batch, runs the `afterCommit` actions and answers the
// whole group.
//
// Invariants:
// 1. At most one batch is in flight, and no body runs while it is. A write therefore sees exactly the stored rows and
//    the earlier writes of its own group, and needs no locks.
// 2. Readers see only acknowledged writes. While a batch is in flight, they are pinned to a snapshot from before it.
// 3. No write of a group is answered before the batch is acknowledged. That includes refusals, since a refusal may be
//    based on an earlier write of the group, and the batch may yet fail.
// 4. A batch that failed is in doubt: the database may or may not have it. Readers stay pinned, and the next group
//    reads the database directly, without the caches. The doubt ends when a later batch is acknowledged.

import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Database, ShaleError } from '../../index.js';
import { Queue } from '../util/queue.js';
import { IndexedBatch } from './indexed-batch.js';
import { StoredRows } from './stored-rows.js';

const TRANSACTION_KEY = '#TRANSACTIONINFO';
const MAX_GROUP_WRITES = 512;
/** Once a group has written this many bytes, its remaining writes wait for the next group. */
const MAX_GROUP_BYTES = 16 * 2 ** 20;

/** What the committer gives to a write while its body runs. */
export interface CommitContext {
  /** The group's batch, through which the write reads and writes. */
  readonly rows: IndexedBatch;
  /** The write's transaction index. If the write fails or changes nothing, the next write gets the same index. */
  readonly index: bigint;
  /** Registers an action to run after the batch is acknowledged, before the write is answered or a later group runs. */
  afterCommit(action: () => Promise<void> | void): void;
}

export interface CommitOptions {
  /** Whether the batch that holds this write must be synced. */
  readonly sync?: boolean | undefined;
  /**
   * Whether the write forms a group by itself. All earlier writes are then stored, and its body may be asynchronous.
   */
  readonly exclusive?: boolean | undefined;
}

class QueuedWrite implements CommitContext {
  rows!: IndexedBatch;
  index = 0n;
  /** The body's result, or the error if `failed` is set. */
  outcome: unknown;
  failed = false;
  actions: (() => Promise<void> | void)[] | undefined;
  readonly body: (commit: CommitContext) => unknown;
  readonly options: CommitOptions;
  readonly resolve: (result: never) => void;
  readonly reject: (error: unknown) => void;

  constructor(
    body: QueuedWrite['body'],
    options: CommitOptions,
    resolve: QueuedWrite['resolve'],
    reject: QueuedWrite['reject'],
  ) {
    this.body = body;
    this.options = options;
    this.resolve = resolve;
    this.reject = reject;
  }

  afterCommit(action: () => Promise<void> | void): void {
    this.actions = [...(this.actions ?? []), action];
  }

  fail(error: unknown): void {
    this.failed = true;
    this.outcome = error;
  }
}

export class Committer {
  /** The rows that have been acknowledged, which is what read requests see. */
  readonly stored: StoredRows;
  readonly #db: Database;
  /** The writes that have not been answered, beginning with the running group. */
  readonly #waiting = new Queue<QueuedWrite>();
  #draining: Promise<void> | undefined;
  /** The last transaction that was committed. It is undefined if it must be read from the database. */
  #last: { term: bigint; index: bigint } | undefined;
  /** Whether the last batch is in flight or has failed, so that the database may or may not have it (invariant 4). */
  #isInDoubt = false;
  #isClosed = false;

  constructor(db: Database, stored: StoredRows) {
    this.#db = db;
    this.stored = stored;
  }

  /** Queues a write, and resolves to its body's result once it is committed. If `body` throws, it writes nothing. */
  run<Result>(body: (commit: CommitContext) => Result | Promise<Result>, options: CommitOptions = {}): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw new ShaleError('CLOSED', 'the namespace is closed');
      this.#waiting.push(new QueuedWrite(body, options, resolve, reject));
      this.#draining ??= this.#drain();
    });
  }

  /** Refuses further writes, and waits for the queued ones to finish. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#draining;
  }

  async #drain(): Promise<void> {
    do {
      // Yield to the event loop, so that the callers who were just answered can queue their next writes for this group.
      await nextTurn();
      const group = this.#nextGroup();
      try {
        await this.#runGroup(group);
      } catch (error) {
        for (const write of group) write.fail(error);
      }
      this.#waiting.remove(group.length);
      for (const write of group) (write.failed ? write.reject : write.resolve)(write.outcome as never);
    } while (this.#waiting.at(0));
    this.#draining = undefined;
  }

  #nextGroup(): QueuedWrite[] {
    const group: QueuedWrite[] = [];
    for (let write = this.#waiting.at(0); write; write = this.#waiting.at(group.length)) {
      if (write.options.exclusive) return group.length > 0 ? group : [write];
      if (group.push(write) === MAX_GROUP_WRITES) break;
    }
    return group;
  }

  /** Runs and commits a group. If the batch fills up, the remaining writes are cut from `group`, and so stay queued. */
  async #runGroup(group: QueuedWrite[]): Promise<void> {
    const rows = new IndexedBatch(this.#isInDoubt ? new StoredRows(this.#db) : this.stored);
    const last = this.#last ?? rows.get('transactionInfoTable', TRANSACTION_KEY) ?? { term: 0n, index: 0n };
    const first = last.index < 0n ? 1n : last.index + 1n;
    let next = first;
    let sync: true | undefined;
    for (const write of group) {
      if (rows.size >= MAX_GROUP_BYTES) {
        group.length = group.indexOf(write);
        break;
      }
      write.rows = rows;
      write.index = next;
      try {
        write.outcome = write.options.exclusive ? await write.body(write) : write.body(write);
        if (rows.keep()) next++;
        if (write.options.sync) sync = true;
      } catch (error) {
        rows.undo();
        write.fail(error);
      }
    }
    // A group that wrote nothing must still commit if it promises a sync, or if it read rows that are in doubt.
    if (next > first || sync || this.#isInDoubt) await this.#commit(rows, { term: last.term, index: next - 1n }, sync);
    for (const write of group) {
      try {
        if (write.actions && !write.failed) for (const action of write.actions) await action();
      } catch (error) {
        write.fail(error);
      }
    }
  }

  async #commit(rows: IndexedBatch, last: { term: bigint; index: bigint }, sync: true | undefined): Promise<void> {
    const wasInDoubt = this.#isInDoubt;
    rows.put('transactionInfoTable', TRANSACTION_KEY, last);
    this.stored.pin();
    this.#isInDoubt = true;
    this.#last = undefined;
    await rows.commit(this.#db, sync);
    this.#last = last;
    this.#isInDoubt = false;
    this.stored.unpin();
    if (wasInDoubt) this.stored.clearCache();
    else for (const [table, changes] of rows.changes) this.stored.invalidate(table, changes);
  }
}
