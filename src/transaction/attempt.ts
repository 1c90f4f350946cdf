import type { Family } from '../state/family.js';
import type { Snapshot } from '../state/snapshots.js';
import { assert } from '../util/assert.js';
import { ShaleError } from '../util/errors.js';
import { BatchBuilder } from '../write/batch-builder.js';
import { FamilyOverlay } from './family-overlay.js';
import type { TransactionHost } from './host.js';
import type { Cohort, WriteHistory } from './write-history.js';

/** An iterator that can be closed from outside, so that using it afterwards throws. */
interface Revocable {
  revoke(refusal: () => ShaleError): void;
}

/**
 * One run of a transaction's function. It holds a snapshot and a place in the write history, both taken at the same
 * moment, until `end` is called.
 */
export class Attempt {
  readonly host: TransactionHost;
  readonly builder: BatchBuilder;
  readonly #history: WriteHistory;
  readonly #snapshot: Snapshot;
  readonly #cohort: Cohort;
  readonly #overlays = new Map<Family, FamilyOverlay>();
  readonly #iterators: Revocable[] = [];
  #hasEnded = false;

  constructor(host: TransactionHost, history: WriteHistory) {
    const { store } = host;
    this.host = host;
    this.builder = new BatchBuilder(store);
    this.#history = history;
    this.#snapshot = store.snapshots.take(store.lastSequence);
    this.#cohort = history.enter();
  }

  get hasConflict(): boolean {
    return [...this.#overlays.values()].some(({ readSet }) => this.#history.conflicts(this.#cohort, readSet));
  }

  get writeCount(): number {
    if (this.#hasEnded) throw hasEnded();
    return this.builder.batch.count;
  }

  /** Whether the attempt has neither read nor written. */
  get isUntouched(): boolean {
    return this.#overlays.size === 0;
  }

  overlay(family: Family): FamilyOverlay {
    if (this.#hasEnded) throw hasEnded();
    this.host.store.checkOpen();
    family.checkLive();
    const overlay = this.#overlays.get(family) ?? new FamilyOverlay(this.host, family, this.#snapshot);
    this.#overlays.set(family, overlay);
    return overlay;
  }

  /** Registers an iterator to be revoked when the attempt ends, since what it read after that could not be checked. */
  trackIterator<Rows extends Revocable>(rows: Rows): Rows {
    this.#iterators.push(rows);
    return rows;
  }

  end(): void {
    assert(!this.#hasEnded, 'an attempt ends once');
    this.#hasEnded = true;
    for (const rows of this.#iterators) rows.revoke(hasEnded);
    this.#snapshot.release();
    this.#history.leave(this.#cohort);
  }
}

function hasEnded(): ShaleError {
  return new ShaleError('CLOSED', 'the transaction has ended');
}
