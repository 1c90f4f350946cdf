import type { JobRunner } from '../compaction/job.js';
import type { FileSystem } from '../fs/file-system.js';
import { Tenure } from '../manifest/directory-guard.js';
import { asShaleError, packError, ShaleError, unpackError } from '../util/errors.js';
import { ChangeQueue } from './change-queue.js';
import { Compactor } from './compactor.js';
import type { News, Order, StewardSetup } from './protocol.js';
import { Crew } from './running-jobs.js';
import { Ledger } from './version-set.js';

export interface StewardEnvironment {
  readonly fs: FileSystem;
  readonly now: () => number;
  readonly runner: JobRunner;
  readonly post: (news: News) => void;
}

/**
 * Looks after one database's tables. It acts only when an order arrives or a job ends, and never waits.
 * After any failure it stops its jobs, fails what was asked of it once they have ended, and commits nothing until resumed.
 */
export class Steward {
  readonly #post: (news: News) => void;
  readonly #ledger: Ledger;
  readonly #crew: Crew;
  readonly #changes: ChangeQueue;
  readonly #compactor: Compactor;
  /** Why it is stopped, which may be that it is closing. */
  #failure: ShaleError | undefined;
  #settling: number[] = [];
  #resuming: number[] = [];
  #closing: number | undefined;

  constructor(setup: StewardSetup, { fs, now, runner, post }: StewardEnvironment) {
    this.#post = post;
    this.#ledger = new Ledger(new Tenure(fs, setup.tenure).fs, now, setup, post);
    this.#crew = new Crew(runner, setup.tenure, now, (error) => this.#step(error));
    this.#changes = new ChangeQueue(this.#ledger, this.#crew);
    this.#compactor = new Compactor(this.#ledger, this.#crew, post);
  }

  receive(order: Order): void {
    switch (order.type) {
      case 'snapshots':
        this.#ledger.snapshots = order.snapshots;
        break;
      case 'release':
        this.#ledger.janitor.removeTable(order.table);
        return;
      case 'cancel':
        this.#compactor.cancel(order.request);
        break;
      case 'logsSynced':
        this.#changes.logsSyncedBelow = Math.max(this.#changes.logsSyncedBelow, order.below);
        break;
      case 'halt':
        this.#stop(unpackError(order.error));
        break;
      case 'close':
        this.#closing = order.id;
        this.#stop(new ShaleError('CLOSED', 'the database was closed'));
        break;
      case 'resume':
        this.#resuming.push(order.id);
        break;
      case 'settle':
        this.#settling.push(order.id);
        break;
      case 'compact':
        this.#compactor.request(order.id, order.family, order.bounds);
        break;
      default:
        if (this.#failure) this.#answer([order.id], this.#failure);
        else this.#changes.add(order);
    }
    this.#step(undefined);
  }

  #step(jobError: ShaleError | undefined): void {
    if (jobError) this.#fail(jobError);
    if (!this.#failure) this.#advance();
    if (this.#failure && this.#crew.isIdle) this.#windUp(this.#failure);
  }

  #advance(): void {
    try {
      this.#changes.commitReady();
      this.#compactor.advance();
      this.#answer(this.#resuming.splice(0));
      if (this.#changes.isEmpty && this.#compactor.isIdle) this.#answer(this.#settling.splice(0));
    } catch (error) {
      this.#fail(asShaleError(error, 'IO', 'recording a change in the MANIFEST'));
    }
  }

  #fail(error: ShaleError): void {
    if (!this.#failure) this.#post({ type: 'failed', error: packError(error) });
    this.#stop(error);
  }

  #stop(reason: ShaleError): void {
    this.#failure ??= reason;
    this.#crew.cancelAll();
  }

  #windUp(failure: ShaleError): void {
    this.#answer([...this.#changes.abandon(), ...this.#compactor.abandon(), ...this.#settling.splice(0)], failure);
    if (this.#closing !== undefined) {
      this.#ledger.close();
      this.#answer(this.#resuming.splice(0), failure);
      this.#answer([this.#closing]);
      this.#closing = undefined;
    } else if (this.#resuming.length > 0) {
      this.#resume();
    }
  }

  /** Compactions start again with the next order, which is the flush that makes the old logs needless. */
  #resume(): void {
    try {
      this.#ledger.rollManifest();
      this.#failure = undefined;
    } catch (error) {
      this.#failure = asShaleError(error, 'IO', 'writing a new MANIFEST');
    }
    this.#answer(this.#resuming.splice(0), this.#failure);
  }

  #answer(ids: readonly number[], error?: ShaleError): void {
    for (const id of ids) this.#post({ type: 'done', id, error: error && packError(error) });
  }
}
