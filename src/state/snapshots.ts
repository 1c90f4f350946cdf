import { invalidArgument, typeName } from '../util/errors.js';
import type { Family } from './family.js';
import type { ReadView } from './read-view.js';

/** The database as it was at one moment. Until it is released, compaction keeps what it sees. */
export class Snapshot {
  /** Of the last write that it sees. */
  readonly sequence: number;
  readonly #owner: Snapshots;

  /** @internal */
  constructor(owner: Snapshots, sequence: number) {
    this.#owner = owner;
    this.sequence = sequence;
  }

  /** Iterators that were opened on it go on working. Releasing it again does nothing. */
  release(): void {
    this.#owner.release(this);
  }

  /** Releases the snapshot. */
  [Symbol.dispose](): void {
    this.release();
  }
}

/** The live snapshots of one database. One that the program has lost is released when it is collected. */
export class Snapshots {
  /** Called when no snapshot is left at some sequence. */
  onReleased: () => void = () => undefined;
  /** Sequences never fall, so these are in rising order. */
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

  /** At the last sequence. */
  take(sequence: number): Snapshot {
    // The present views are right for it, and those pinned for an earlier snapshot may lack a family.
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

  /** Checks a caller's argument. */
  sequenceOf(snapshot: unknown): number {
    const sequence = this.#live.get(snapshot as Snapshot);
    if (sequence !== undefined) return sequence;
    if (snapshot instanceof Snapshot) throw invalidArgument("the snapshot was released, or is another database's");
    throw invalidArgument(`snapshot must be one from db.snapshot(), not ${typeName(snapshot)}`);
  }

  /** For a read-only handle that is about to catch up. Its writer knows nothing of these snapshots, and kept nothing for them. */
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

  /** For the end of the arena's life, when views need no freeing. */
  forgetViews(): void {
    this.#views.clear();
  }

  #drop(sequence: number): void {
    const count = (this.#counts.get(sequence) as number) - 1;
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
