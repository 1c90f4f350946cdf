import { Kind } from '../format/internal-key.js';
import type { KeyOrder } from '../format/key-order.js';
import { type RangeTombstone, RangeTombstones } from '../format/range-tombstones.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { FLUSH_ENTRY_OVERHEAD } from '../kernels/generated/constants.js';

/** What a range tombstone takes on the JavaScript heap besides its keys. */
const TOMBSTONE_OVERHEAD = 512;
const MIN_STAGING = 256 << 10;

/** What another thread needs to read a frozen memtable where it lies. */
export interface ImmutableMemtable {
  readonly order: KeyOrder;
  /** A list of its entries, for the reader to sort. */
  readonly items: Pointer;
  readonly count: number;
  /** Room in the same memory, for the reader alone, that any one entry fits in. */
  readonly staging: Pointer;
  readonly stagingSize: number;
  readonly tombstones: readonly RangeTombstone[];
}

export interface PinnedMemtable {
  readonly immutable: ImmutableMemtable;
  readonly unpin: () => void;
}

/** Recent writes of one family: point entries in the arena, and range tombstones beside it. */
export class Memtable {
  readonly pointer: Pointer;
  /** Undefined until there is one. */
  tombstones: RangeTombstones | undefined;
  /** The log that holds its first entry. Infinite while it is empty. */
  firstWal = Number.POSITIVE_INFINITY;
  /** Of its point entries. */
  count = 0;
  readonly #arena: Arena;
  readonly #order: KeyOrder;
  #entrySize = 0;
  #tombstoneSize = 0;
  #largestEntry = 0;
  #references = 1;

  constructor(arena: Arena, order: KeyOrder, expectedCount = 0) {
    this.#arena = arena;
    this.#order = order;
    this.pointer = arena.kernels.memtableCreate(order, expectedCount);
  }

  /** 0 while it is empty. */
  get size(): number {
    return this.#entrySize + this.#tombstoneSize;
  }

  /** How many entries the next read would first have to put in order. */
  get unsortedCount(): number {
    return this.#arena.kernels.memtableUnsorted(this.pointer);
  }

  sortSome(most: number): void {
    this.#arena.kernels.memtableSort(this.pointer, most);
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
    this.count++;
    this.#entrySize = arena.kernels.memtableAdd(this.pointer, sequence, kind, key, keyLength, value, valueLength) >>> 0;
    if (keyLength + valueLength > this.#largestEntry) this.#largestEntry = keyLength + valueLength;
  }

  /** Lets a job read the entries so far, and keeps them until the loan is returned. */
  pinForFlush(): PinnedMemtable {
    const arena = this.#arena;
    const stagingSize = Math.max(this.#largestEntry, Math.min(this.#entrySize, MIN_STAGING)) + FLUSH_ENTRY_OVERHEAD;
    const items = arena.kernels.memtableItems(this.pointer) >>> 0;
    const staging = arena.allocate(stagingSize);
    const tombstones = [...(this.tombstones?.all ?? [])];
    this.retain();
    const unpin = (): void => {
      arena.free(items);
      arena.free(staging);
      this.release();
    };
    return { immutable: { order: this.#order, items, count: this.count, staging, stagingSize, tombstones }, unpin };
  }

  retain(): void {
    this.#references++;
  }

  /** Its creator holds the first reference. */
  release(): void {
    if (--this.#references === 0) this.#arena.kernels.memtableDestroy(this.pointer);
  }
}
