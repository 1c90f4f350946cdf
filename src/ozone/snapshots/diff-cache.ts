import type { SnapshotDiffEntry } from '../protocol/operations.js';

type Diff = Promise<readonly SnapshotDiffEntry[]>;

/** This many diffs are kept whatever their size, because each page of a diff that is not kept computes all of it. */
const ALWAYS_KEPT = 4;
/** More are kept while there are at most this many diffs and this many entries in all. */
const MAX_DIFFS = 1000;
const MAX_ENTRIES = 200_000;

/** Keeps the most recently used diffs, to serve their later pages. */
export class DiffCache {
  /** The diffs by the ids of their two snapshots, with the least recently used first. An unfinished diff has no size. */
  readonly #diffs = new Map<string, { readonly diff: Diff; size: number }>();
  #entries = 0;

  /** Returns the diff between two snapshots, from `compute` unless it is kept. A diff that fails is not kept. */
  get(older: string, newer: string, compute: () => Diff): Diff {
    const key = `${older} ${newer}`;
    const kept = this.#diffs.get(key);
    const slot = kept ?? { diff: compute(), size: 0 };
    this.#diffs.delete(key);
    this.#diffs.set(key, slot);
    if (kept) return kept.diff;
    slot.diff.then(
      ({ length }) => {
        if (this.#diffs.get(key) !== slot) return;
        slot.size = length;
        this.#entries += length;
        this.#trim();
      },
      () => this.#drop(key),
    );
    return slot.diff;
  }

  /** Drops the diffs of a snapshot that has been removed. */
  forget(id: string): void {
    for (const key of this.#diffs.keys()) if (key.includes(id)) this.#drop(key);
  }

  #trim(): void {
    for (const key of this.#diffs.keys()) {
      const count = this.#diffs.size;
      if (count <= ALWAYS_KEPT || (count <= MAX_DIFFS && this.#entries <= MAX_ENTRIES)) return;
      this.#drop(key);
    }
  }

  #drop(key: string): void {
    this.#entries -= this.#diffs.get(key)?.size ?? 0;
    this.#diffs.delete(key);
  }
}
