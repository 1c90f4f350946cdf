import { Kind } from '../format/internal-key.js';
import { compareKeys, prefixSuccessor } from '../format/key-order.js';
import type { Data } from '../format/text.js';
import type { Family } from '../state/family.js';
import type { Store } from '../state/store.js';
import { invalidArgument } from '../util/errors.js';
import { WriteBatch } from '../wal/write-batch.js';
import { storedValue } from './stored-value.js';

/** The `WriteBatch` of the last builder that was committed. The next builder reuses its buffer. */
let spare: WriteBatch | undefined;

/** Collects and checks the writes of a user's batch or transaction, which are then committed atomically. */
export class BatchBuilder {
  readonly families = new Set<Family>();
  /**
   * The positions in the batch of range deletes that hold a prefix and no end, because no key can end that prefix in
   * the family's order. `resolveRanges` rewrites them at commit, in terms of the keys that exist then.
   */
  readonly openPrefixes = new Set<number>();
  hasRanges = false;
  readonly #store: Store;
  #batch: WriteBatch | undefined;
  #lastFamily: Family | undefined;

  constructor(store: Store) {
    this.#store = store;
    this.#batch = spare ?? new WriteBatch();
    spare = undefined;
  }

  get batch(): WriteBatch {
    if (!this.#batch) throw invalidArgument('the batch was already committed');
    return this.#batch;
  }

  /** Adds a put, a merge or a delete. */
  add(family: Family, kind: number, key: Data, value: Data): void {
    this.#batchFor(family).add(family.id, kind, key, storedValue(this.#store, family, kind, value));
  }

  deleteRange(family: Family, first: Uint8Array, past: Uint8Array): void {
    const comparison = compareKeys(family.settings.order, first, past);
    if (comparison > 0) throw invalidArgument('the start of the range is after its end');
    const batch = this.#batchFor(family);
    if (comparison < 0) batch.add(family.id, Kind.RangeDelete, first, past);
    this.hasRanges = true;
  }

  deletePrefix(family: Family, first: Uint8Array): void {
    const past = family.settings.order === 1 ? prefixSuccessor(first) : undefined;
    const batch = this.#batchFor(family);
    batch.add(family.id, Kind.RangeDelete, first, past ?? '');
    if (!past) this.openPrefixes.add(batch.count - 1);
    this.hasRanges = true;
  }

  /** Gives up the buffer once the batch has been queued. The builder cannot be used afterwards. */
  finish(): void {
    spare = this.batch;
    spare.clear();
    this.#batch = undefined;
  }

  #batchFor(family: Family): WriteBatch {
    this.#store.checkOpen();
    family.checkLive();
    if (family !== this.#lastFamily) this.families.add(family);
    this.#lastFamily = family;
    return this.batch;
  }
}
