import { type Link, LinkedList } from '../util/linked-list.js';
import type { SnapshotChanges } from './protocol.js';

/** The scheduler's copy of the live snapshots' sequence numbers. A change costs the same however many there are. */
export class SnapshotList {
  readonly #list = new LinkedList<number>();
  readonly #links = new Map<number, Link<number>>();
  #sequences: readonly number[] | undefined;

  /** The lowest sequence number, or infinity if there is no snapshot. */
  get oldest(): number {
    return this.#list.first ?? Number.POSITIVE_INFINITY;
  }

  has(sequence: number): boolean {
    return this.#links.has(sequence);
  }

  /** All the sequence numbers, in rising order. The array never changes, so a job may keep it. */
  get sequences(): readonly number[] {
    this.#sequences ??= this.#list.toArray();
    return this.#sequences;
  }

  apply({ released, taken }: SnapshotChanges): void {
    for (const sequence of released) {
      this.#list.remove(this.#links.get(sequence) as Link<number>);
      this.#links.delete(sequence);
    }
    for (const sequence of taken) this.#links.set(sequence, this.#list.add(sequence));
    this.#sequences = undefined;
  }

  /** Returns the sequence numbers together with these others, in rising order and each once. */
  including(others: readonly number[]): readonly number[] {
    const added = others.filter((sequence) => !this.#links.has(sequence));
    return added.length === 0 ? this.sequences : this.sequences.concat(added).sort((a, b) => a - b);
  }
}
