// Keeps the indexes and filters of an arena's SSTs within `indexCacheSize`.
//
// They are not evicted whole, as data blocks are, because loading an index costs as much as hundreds of lookups. Each
// SST offers parts that it can do without, and says how many block reads each has lately saved. When the bound is
// passed, the parts that save the least for their size are dropped. So a lookup first loses a filter or the separators,
// which costs it a few reads, and an index goes only if its SST is cold or nothing else is left to drop.

/** Each trim frees this share of the capacity, so that the cost of ranking all parts is spread over many loads. */
const TRIMMED_SHARE = 1 / 16;

/** Memory that an SST can give up. */
export interface DroppablePart {
  readonly size: number;
  /** The block reads that the part has saved, with older savings counting for less. */
  readonly savedReads: number;
  /** Frees the part, unless it has gone along with another. */
  drop(): void;
}

export interface IndexHolder {
  /** Lists the parts that can be dropped now. An SST that `isBeingRead` must keep what it needs to be read at all. */
  listParts(isBeingRead: boolean): DroppablePart[];
}

export class IndexCache {
  readonly capacity: number;
  /** The bytes in use. Only the indexes that reads are using at this moment can take this past the capacity. */
  usage = 0;
  readonly #charges = new Map<IndexHolder, number>();

  constructor(capacity: number) {
    this.capacity = capacity;
  }

  hasRoomFor(size: number): boolean {
    return this.usage + size <= this.capacity;
  }

  /** Records how many bytes an SST now holds, and returns by how many that has changed. */
  charge(holder: IndexHolder, size: number): number {
    const change = size - (this.#charges.get(holder) ?? 0);
    if (size > 0) this.#charges.set(holder, size);
    else this.#charges.delete(holder);
    this.usage += change;
    return change;
  }

  /** Drops parts if the capacity is exceeded. `beingRead` is the SST that has just loaded one. */
  trim(beingRead: IndexHolder): void {
    if (this.usage <= this.capacity) return;
    const parts = [...this.#charges.keys()].flatMap((holder) => holder.listParts(holder === beingRead));
    parts.sort((a, b) => a.savedReads / a.size - b.savedReads / b.size);
    for (const part of parts) {
      if (this.usage <= this.capacity * (1 - TRIMMED_SHARE)) return;
      part.drop();
    }
  }
}
