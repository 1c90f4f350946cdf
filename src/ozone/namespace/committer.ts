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
import { Changes } from './changes.js';
import { StoredView } from './stored-view.js';

const TRANSACTION_KEY = '#TRANSACTIONINFO';
const LARGEST_GROUP = 512;
/** Once a group has written this many bytes, its remaining writes wait for the next group. */
const FULL_BATCH = 16 * 2 ** 20;

/** What the committer gives to a write while its body runs. */
export interface Turn {
  /** The group's batch, through which the write reads and writes. */
  readonly rows: Changes;
  /** The write's transaction index. If the write fails or changes nothing, the next write gets the same index. */
  readonly index: bigint;
  /** Registers an action to run after the batch is acknowledged, before the write is answered or a later group runs. */
  afterCommit(action: () => Promise<void> | void): void;
}

export interface TurnOptions {
  /** Whether the batch that holds this write must be synced. */
  readonly sync?: boolean | undefined;
  /**
   * Whether the write forms a group by itself. All earlier writes are then stored, and its body may be asynchronous.
   */
  readonly alone?: boolean | undefined;
}

class Job implements Turn {
  rows!: Changes;
  index = 0n;
  /** The body's result, or the error if `failed` is set. */
  outcome: unknown;
  failed = false;
  actions: (() => Promise<void> | void)[] | undefined;
  readonly body: (turn: Turn) => unknown;
  readonly options: TurnOptions;
  readonly resolve: (result: never) => void;
  readonly reject: (error: unknown) => void;

  constructor(body: Job['body'], options: TurnOptions, resolve: Job['resolve'], reject: Job['reject']) {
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
  readonly view: StoredView;
  readonly #db: Database;
  readonly #waiting: Job[] = [];
  #draining: Promise<void> | undefined;
  /** The last transaction that was committed. It is undefined if it must be read from the database. */
  #last: { term: bigint; index: bigint } | undefined;
  /** Whether the last batch is in flight or has failed, so that the database may or may not have it (invariant 4). */
  #isInDoubt = false;
  #isClosed = false;

  constructor(db: Database, view: StoredView) {
    this.#db = db;
    this.view = view;
  }

  /** Queues a write, and resolves to its body's result once it is committed. If `body` throws, it writes nothing. */
  run<Result>(body: (turn: Turn) => Result | Promise<Result>, options: TurnOptions = {}): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw new ShaleError('CLOSED', 'the namespace is closed');
      this.#waiting.push(new Job(body, options, resolve, reject));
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
      const group = this.#takeGroup();
      try {
        await this.#runGroup(group);
      } catch (error) {
        for (const job of group) job.fail(error);
      }
      for (const job of group) (job.failed ? job.reject : job.resolve)(job.outcome as never);
    } while (this.#waiting.length > 0);
    this.#draining = undefined;
  }

  #takeGroup(): Job[] {
    const end = this.#waiting.findIndex((job, at) => job.options.alone || at === LARGEST_GROUP);
    return this.#waiting.splice(0, end < 0 ? this.#waiting.length : end || 1);
  }

  /** Runs and commits a group. If the batch fills up, the remaining writes are moved from `group` back to the queue. */
  async #runGroup(group: Job[]): Promise<void> {
    const rows = new Changes(this.#isInDoubt ? new StoredView(this.#db) : this.view);
    const last = this.#last ?? rows.get('transactionInfoTable', TRANSACTION_KEY) ?? { term: 0n, index: 0n };
    const first = last.index < 0n ? 1n : last.index + 1n;
    let next = first;
    let sync: true | undefined;
    for (const job of group) {
      if (rows.size >= FULL_BATCH) {
        this.#waiting.unshift(...group.splice(group.indexOf(job)));
        break;
      }
      job.rows = rows;
      job.index = next;
      try {
        job.outcome = job.options.alone ? await job.body(job) : job.body(job);
        if (rows.keep()) next++;
        if (job.options.sync) sync = true;
      } catch (error) {
        rows.undo();
        job.fail(error);
      }
    }
    // A group that wrote nothing must still commit if it promises a sync, or if it read rows that are in doubt.
    if (next > first || sync || this.#isInDoubt) await this.#commit(rows, { term: last.term, index: next - 1n }, sync);
    for (const job of group) {
      try {
        if (job.actions && !job.failed) for (const action of job.actions) await action();
      } catch (error) {
        job.fail(error);
      }
    }
  }

  async #commit(rows: Changes, last: { term: bigint; index: bigint }, sync: true | undefined): Promise<void> {
    const wasInDoubt = this.#isInDoubt;
    rows.put('transactionInfoTable', TRANSACTION_KEY, last);
    this.view.pin();
    this.#isInDoubt = true;
    this.#last = undefined;
    await rows.commit(this.#db, sync);
    this.#last = last;
    this.#isInDoubt = false;
    this.view.unpin();
    if (wasInDoubt) this.view.forget();
    else for (const [table, keys] of rows.changedKeys()) this.view.changed(table, keys);
  }
}
