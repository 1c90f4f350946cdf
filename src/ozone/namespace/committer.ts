// Writes run one by one, each on top of those before it, and those that waited together are committed as one batch.
// 1. Only one batch is in flight, and no write runs meanwhile. So a write sees the stored rows and its own group's.
// 2. Readers are pinned to the rows from before a batch until the engine acknowledges it.
// 3. Nobody in a group hears of success or refusal before that: either may rest on a write that is yet to fail.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Database, ShaleError } from '../../index.js';
import { Changes } from './changes.js';
import { StoredView } from './stored-view.js';

const TRANSACTION_KEY = '#TRANSACTIONINFO';
const LARGEST_GROUP = 512;
const FULL_BATCH = 16 * 2 ** 20;

/** One write's place in the order. */
export interface Turn {
  readonly rows: Changes;
  /** The transaction index. A write that fails or changes nothing leaves it to the next. */
  readonly index: bigint;
  /** Runs once the batch is acknowledged, before any later group and before the write is answered. */
  afterCommit(action: () => Promise<void> | void): void;
}

export interface TurnOptions {
  readonly sync?: boolean | undefined;
  /** It has a batch to itself, with all earlier writes stored, and it may be asynchronous. */
  readonly alone?: boolean | undefined;
}

class Job implements Turn {
  rows!: Changes;
  index = 0n;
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
  /** What has been acknowledged. */
  readonly view: StoredView;
  readonly #db: Database;
  readonly #waiting: Job[] = [];
  #draining: Promise<void> | undefined;
  #last: { term: bigint; index: bigint } | undefined;
  /** A batch failed, and may be in the database or not. Readers stay pinned until another succeeds on top of it. */
  #isInDoubt = false;
  #isClosed = false;

  constructor(db: Database, view: StoredView) {
    this.#db = db;
    this.view = view;
  }

  /** If `body` throws, none of its writes are kept. */
  run<Result>(body: (turn: Turn) => Result | Promise<Result>, options: TurnOptions = {}): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw new ShaleError('CLOSED', 'the namespace is closed');
      this.#waiting.push(new Job(body, options, resolve, reject));
      this.#draining ??= this.#drain();
    });
  }

  /** Finishes the writes that were accepted. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#draining;
  }

  async #drain(): Promise<void> {
    do {
      // Those who were just answered get to send their next request, and so to share a batch again.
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

  /** Those that a full batch has no room for leave the group, and wait again. */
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
    // An answer that changed nothing still needs a commit if it promises a sync, or rests on rows that are in doubt.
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
