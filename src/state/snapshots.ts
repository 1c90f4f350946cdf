import { assert } from '../util/assert.js';
import { invalidArgument, typeName } from '../util/errors.js';
import type { Family } from './family.js';
import type { ReadView } from './read-view.js';

/**
 * A fixed view of the database at one moment, for the `snapshot` option of reads. Compaction keeps every value that the
 * snapshot can see until it is released.
 */
export class Snapshot {
  /** The sequence number of the last write that this snapshot sees. */
  readonly sequence: number;
  readonly #owner: Snapshots;

  /** @internal */
  constructor(owner: Snapshots, sequence: number) {
    this.#owner = owner;
    this.sequence = sequence;
  }

  /** Releases the snapshot. Iterators that were opened on it go on working, and a second call does nothing. */
  release(): void {
    this.#owner.release(this);
  }

  /** Releases the snapshot at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.release();
  }
}

/** The live snapshots of one database. A snapshot that the program forgets is released when it is garbage-collected. */
export class Snapshots {
  /** Is called when the last snapshot at some sequence number is released. */
  onReleased: () => void = () => undefined;
  /** How many snapshots there are at each sequence number. Those never fall, so the keys are in rising order. */
  readonly #counts = new Map<number, number>();
  readonly #views = new Map<number, Map<Family, ReadView>>();
  readonly #live = new WeakMap<Snapshot, number>();
  readonly #lost = new FinalizationRegistry<number>((sequence) => this.#drop(sequence));

  get sequences(): number[] {
    return [...this.#counts.keys()];
  }

  get count(): number {
    return [...this.#counts.values()].reduce((sum, count) => sum + count, 0);
  }

  /** Takes a snapshot. `sequence` must be the database's last sequence number. */
  take(sequence: number): Snapshot {
    // The current read views are right for this sequence, while those pinned for an earlier snapshot may lack a family.
    this.#unpin(sequence);
    const snapshot = new Snapshot(this, sequence);
    this.#counts.set(sequence, (this.#counts.get(sequence) ?? 0) + 1);
    this.#live.set(snapshot, sequence);
    this.#lost.register(snapshot, sequence, snapshot);
    return snapshot;
  }

  release(snapshot: Snapshot): void {
    const sequence = this.#live.get(snapshot);
    if (sequence === undefined) return;
    this.#live.delete(snapshot);
    this.#lost.unregister(snapshot);
    this.#drop(sequence);
  }

  /** Returns the sequence number of a caller's `snapshot` option, or throws if it is not a live snapshot of ours. */
  sequenceOf(snapshot: unknown): number {
    const sequence = this.#live.get(snapshot as Snapshot);
    if (sequence !== undefined) return sequence;
    if (snapshot instanceof Snapshot) throw invalidArgument("the snapshot was released, or is another database's");
    throw invalidArgument(`snapshot must be one from db.snapshot(), not ${typeName(snapshot)}`);
  }

  /**
   * Retains the current read views for every live snapshot, before a read-only handle catches up. The writer of the
   * directory knows nothing of these snapshots, so its newer SSTs may lack what they see.
   */
  pinViews(families: Iterable<Family>): void {
    const all = [...families];
    for (const sequence of this.#counts.keys()) {
      if (!this.#views.has(sequence))
        this.#views.set(sequence, new Map(all.map((family) => [family, family.view.retain()])));
    }
  }

  pinnedView(sequence: number, family: Family): ReadView | undefined {
    const views = this.#views.get(sequence);
    if (!views || views.has(family)) return views?.get(family);
    throw invalidArgument(`the column family ${JSON.stringify(family.name)} is newer than the snapshot`);
  }

  /** Releases the pinned views, when the database closes. */
  releaseViews(): void {
    for (const sequence of this.#views.keys()) this.#unpin(sequence);
  }

  #drop(sequence: number): void {
    const count = (this.#counts.get(sequence) as number) - 1;
    assert(count >= 0, 'a snapshot is released once');
    if (count > 0) {
      this.#counts.set(sequence, count);
    } else {
      this.#counts.delete(sequence);
      this.#unpin(sequence);
      this.onReleased();
    }
  }

  #unpin(sequence: number): void {
    for (const view of this.#views.get(sequence)?.values() ?? []) view.release();
    this.#views.delete(sequence);
  }
}
