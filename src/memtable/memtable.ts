// A memtable holds a column family's recent writes until a flush has put them in an SST. Its point entries lie in the
// database's arena, where the kernels manage them (`kernels/assembly/memtable`), and its range tombstones lie on the
// JavaScript heap. It is active, and takes writes, until its `Family` switches to a new one. From then on it is
// immutable.
//
// A memtable is reference-counted. These hold references:
//
// - Its `Family`, from creation until the flush's SST is committed to the MANIFEST, the column family is dropped, or a
//   read-only handle catches up and starts afresh.
// - Every `ReadView` that lists it. An asynchronous read keeps its view, so a memtable can outlive its flush for a
//   moment. Scans move to the flush's SST (`state/scan-pins.ts`).
// - Every pin (`pinForFlush`), which a flush holds until the background scheduler reports that it has ended.
// - A checkpoint or a backup that includes unflushed writes (`backup/live-file-set.ts`).
//
// Who may free it: no holder does so directly. The `release` that drops the last reference frees it, and that always
// happens on the caller's thread, which opened the database. Only that thread has the `Memtable` object, and only
// that thread may allocate or free in the arena. A flush thread gets nothing but addresses (`ImmutableMemtable`), holds
// no reference of its own and frees nothing: the caller's thread keeps the pin for it.
//
// If the scheduler's thread dies, a flush may still be reading, so its pins are never released and the arena is never
// reused.
//
// Invariants:
//
// 1. Entries are added in order of sequence, and only while the memtable is active.
// 2. An entry never changes or moves once added, which is why another thread can read it without a lock.
// 3. Nothing uses a memtable after its last `release`.

import { Kind } from '../format/internal-key.js';
import type { KeyOrder } from '../format/key-order.js';
import { RangeTombstones, TOMBSTONE_OVERHEAD } from '../format/range-tombstones.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { FLUSH_ENTRY_OVERHEAD } from '../kernels/generated/constants.js';
import { assert, CHECKED } from '../util/assert.js';
import { type PackedTombstones, packTombstones } from './packed-tombstones.js';

/** The least size of a pin's staging buffer, unless the whole memtable is smaller. */
const MIN_STAGING = 256 << 10;

/** What another thread needs to read a memtable in place. It is plain data, and is valid until the pin is released. */
export interface ImmutableMemtable {
  readonly order: KeyOrder;
  /** The address of a list of `count` entries, which the reading thread sorts in place. */
  readonly items: Pointer;
  readonly count: number;
  /** The address of a buffer through which the reading thread copies entries out. Any one key fits in it. */
  readonly staging: Pointer;
  readonly stagingSize: number;
  readonly longestValue: number;
  readonly tombstones: PackedTombstones;
  readonly oldestWriteTime: number;
}

/** A reference to a memtable that is held on behalf of a flush. */
export interface PinnedMemtable {
  readonly immutable: ImmutableMemtable;
  /** Releases the reference. Call it once, on the caller's thread, after the flush has stopped reading. */
  readonly unpin: () => void;
}

/** One memtable. Whoever creates it holds the first reference. */
export class Memtable {
  /** The address of the kernels' memtable. */
  readonly pointer: Pointer;
  /** The range tombstones, or undefined until the first is added. */
  tombstones: RangeTombstones | undefined;
  /** The number of the WAL that holds the first entry, or infinity while the memtable is empty. */
  firstWal = Number.POSITIVE_INFINITY;
  /** The sequence number of the first entry, or infinity while the memtable is empty. */
  firstSequence = Number.POSITIVE_INFINITY;
  /** In a family whose rows expire, the earliest write time of its values, in Unix seconds. Otherwise it is infinity. */
  oldestWriteTime = Number.POSITIVE_INFINITY;
  /** The number of point entries. */
  count = 0;
  /** Is called when the memtable has been freed. */
  onFreed: (() => void) | undefined;
  readonly #arena: Arena;
  readonly #order: KeyOrder;
  #entrySize = 0;
  #tombstoneSize = 0;
  #longestKey = 0;
  #longestValue = 0;
  #references = 1;
  #isImmutable = false;
  /** The sequence of the last entry. It is maintained only when CHECKED. */
  #lastSequence = -1;

  /** `expectedCount` is a guess at the number of entries, which only sizes the memtable's Bloom filter. */
  constructor(arena: Arena, order: KeyOrder, expectedCount = 0) {
    this.#arena = arena;
    this.#order = order;
    this.pointer = arena.kernels.memtableCreate(order, expectedCount);
  }

  /** The approximate memory that the entries and the tombstones take, in bytes. It is 0 only for an empty memtable. */
  get size(): number {
    return this.#entrySize + this.#tombstoneSize;
  }

  /** The number of entries that the next read would first have to insert into the memtable's tree. */
  get unsortedCount(): number {
    return this.#arena.kernels.memtableUnsorted(this.pointer);
  }

  /** Inserts up to `most` unsorted entries into the tree, so that a later read need not. */
  sortSome(most: number): void {
    this.#arena.kernels.memtableSort(this.pointer, most);
  }

  /** Copies in an entry whose key and value lie in the arena. For a range tombstone, the value is the range's end. */
  add(sequence: number, kind: number, key: Pointer, keyLength: number, value: Pointer, valueLength: number): void {
    if (CHECKED) this.#checkAdd(sequence);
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
    if (keyLength > this.#longestKey) this.#longestKey = keyLength;
    if (valueLength > this.#longestValue) this.#longestValue = valueLength;
  }

  /** Ends the memtable's time as the active one. A flush lists its entries once, and would miss any later entry. */
  markImmutable(): void {
    this.#isImmutable = true;
  }

  /**
   * Takes a reference, and lists the entries so far for a flush to read. A checkpoint pins the active memtable too, and
   * does not see the entries that are added later.
   */
  pinForFlush(): PinnedMemtable {
    assert(this.#references > 0, 'a memtable is pinned only before it is freed');
    const arena = this.#arena;
    const stagingSize = Math.max(this.#longestKey, Math.min(this.#entrySize, MIN_STAGING)) + FLUSH_ENTRY_OVERHEAD;
    const items = arena.kernels.memtableItems(this.pointer) >>> 0;
    const staging = arena.allocate(stagingSize);
    const tombstones = packTombstones(this.tombstones?.all ?? []);
    this.retain();
    let isPinned = true;
    const unpin = (): void => {
      assert(isPinned, 'a pin of a memtable is released only once');
      isPinned = false;
      arena.free(items);
      arena.free(staging);
      this.release();
    };
    const { count, oldestWriteTime } = this;
    return {
      immutable: {
        order: this.#order,
        items,
        count,
        staging,
        stagingSize,
        longestValue: this.#longestValue,
        tombstones,
        oldestWriteTime,
      },
      unpin,
    };
  }

  /** Takes a reference, which the caller must release. */
  retain(): void {
    assert(this.#references > 0, 'a memtable is retained only before it is freed');
    this.#references++;
  }

  /** Drops a reference, and frees the memtable if that was the last. */
  release(): void {
    assert(this.#references > 0, 'a memtable is released no more often than it was retained');
    if (--this.#references > 0) return;
    this.#arena.kernels.memtableDestroy(this.pointer);
    this.onFreed?.();
  }

  #checkAdd(sequence: number): void {
    assert(this.#references > 0, 'a memtable is written only before it is freed');
    assert(!this.#isImmutable, 'an immutable memtable takes no writes');
    assert(sequence > this.#lastSequence, 'sequences rise within a memtable');
    this.#lastSequence = sequence;
  }
}
