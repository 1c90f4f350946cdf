import { Kind } from '../format/internal-key.js';
import type { KeyOrder } from '../format/key-order.js';
import { type RangeTombstone, RangeTombstones } from '../format/range-tombstones.js';
import type { Arena, Pointer } from '../kernels/arena.js';

/** What a range tombstone takes on the JavaScript heap besides its keys. */
const TOMBSTONE_OVERHEAD = 512;
const MIN_STAGING = 256 << 10;

/** What another thread needs to read a frozen memtable where it lies. */
export interface FrozenMemtable {
  readonly tree: Pointer;
  /** Room in the same memory, for the reader alone, that any one entry fits in. */
  readonly staging: Pointer;
  readonly stagingSize: number;
  readonly tombstones: readonly RangeTombstone[];
}

/** Recent writes of one family: point entries in a tree in the arena, and range tombstones beside it. */
export class Memtable {
  readonly tree: Pointer;
  /** Undefined until there is one. */
  tombstones: RangeTombstones | undefined;
  /** The log that holds its first entry. Infinite while it is empty. */
  firstLog = Number.POSITIVE_INFINITY;
  readonly #arena: Arena;
  readonly #order: KeyOrder;
  #treeSize = 0;
  #tombstoneSize = 0;
  #largestEntry = 0;
  #frozen: FrozenMemtable | undefined;
  #references = 1;

  constructor(arena: Arena, order: KeyOrder) {
    this.#arena = arena;
    this.#order = order;
    this.tree = arena.kernels.memtableCreate(order);
  }

  /** 0 while it is empty. */
  get size(): number {
    return this.#treeSize + this.#tombstoneSize;
  }

  /** Sequences must rise from call to call. A range tombstone's value is its end. */
  add(sequence: number, kind: number, key: Pointer, keyLength: number, value: Pointer, valueLength: number): void {
    const arena = this.#arena;
    if (kind === Kind.RangeDelete) {
      const start = new Uint8Array(arena.slice(key, keyLength));
      const end = new Uint8Array(arena.slice(value, valueLength));
      this.tombstones ??= new RangeTombstones(this.#order);
      this.tombstones.add({ start, end, sequence });
      this.#tombstoneSize += keyLength + valueLength + TOMBSTONE_OVERHEAD;
      return;
    }
    this.#treeSize = arena.kernels.memtableAdd(this.tree, sequence, kind, key, keyLength, value, valueLength) >>> 0;
    if (keyLength + valueLength > this.#largestEntry) this.#largestEntry = keyLength + valueLength;
  }

  /** Nothing may be added afterwards. */
  freeze(): FrozenMemtable {
    const stagingSize = Math.max(this.#largestEntry, Math.min(this.#treeSize, MIN_STAGING)) + 32;
    this.#frozen ??= {
      tree: this.tree,
      staging: this.#arena.allocate(stagingSize),
      stagingSize,
      tombstones: this.tombstones?.all ?? [],
    };
    return this.#frozen;
  }

  retain(): void {
    this.#references++;
  }

  /** Its creator holds the first reference. */
  release(): void {
    if (--this.#references > 0) return;
    this.#arena.kernels.memtableDestroy(this.tree);
    if (this.#frozen) this.#arena.free(this.#frozen.staging);
  }
}
