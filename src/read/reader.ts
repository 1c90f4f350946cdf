// Point lookups. A read has a sequence, its snapshot's or the latest, and a `ReadView`, which lists a column family's
// sources from newest to oldest: the memtables, each SST of level 0, and each deeper level. A source's position in that
// list is its rank.
//
// 1. The key is copied into the arena, and one kernel call searches the sources in order. It ignores entries above the
//    read's sequence, and stops at the first entry that is not a merge operand.
// 2. On the way, the kernel calls back to read blocks (`sst/sst-cache.ts`), to ask whether a range tombstone covers the
//    key, and to hand over merge operands. The search also ends at an operand whose result `merge-cache.ts` remembers.
// 3. A plain value is copied out of the arena. A blob is read from its file, and merge operands are applied, after the
//    kernel has finished.
//
// Invariants:
//
// 1. The arena runs one lookup at a time, and `lookupRelease` ends it even if a callback throws. A value in the
//    registers is valid only until then.
// 2. No user code, such as a merge operator, runs during a lookup, because it might start another.
// 3. No result points into the arena, so the caller may keep and modify it.
// 4. A synchronous read need not retain its view, since nothing can release the view while the kernel uses it. An
//    asynchronous read retains it, because flushes and compactions may finish across an `await`.

import { Kind } from '../format/internal-key.js';
import { type Data, readUtf8, writeUtf8 } from '../format/text.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { NO_SST } from '../kernels/generated/constants.js';
import { Scratch } from '../kernels/scratch.js';
import { refusedEntry } from '../options/rocksdb-features.js';
import type { Family } from '../state/family.js';
import type { ReadView } from '../state/read-view.js';
import type { ScanPin } from '../state/scan-pins.js';
import type { Snapshot } from '../state/snapshots.js';
import type { Store } from '../state/store.js';
import { notSupported, ShaleError } from '../util/errors.js';
import { MAX_KEY_SIZE, roomFor } from '../wal/write-batch.js';
import { MergeCache, Operands } from './merge-cache.js';
import { ResultAllocator } from './result-allocator.js';
import type { Scan } from './scan.js';

/** The form in which a read returns values. With `none`, only existence matters, and every value is an empty string. */
export type ValueForm = 'bytes' | 'text' | 'none';
/** A key or a value, in the form that the read asked for. */
export type Found = Buffer | string;

/** The size of the write time that ends every value in a column family with a TTL. */
const TTL_SUFFIX = 4;
/** The size of the field that RocksDB appends to the value of a timed put. */
const TIMED_PUT_SUFFIX = 8;
/** The most keys that one call of `getAsync` looks up at the same time. */
const READS_IN_FLIGHT = 16;

/** Performs a database's point lookups, and holds the state that its scans share. */
export class Reader {
  readonly store: Store;
  readonly results: ResultAllocator;
  readonly mergeCache = new MergeCache();
  /** Holds a key in the arena for the length of one kernel call. */
  readonly scratch: Scratch;
  /** The scan for which the arena's one merging iterator is positioned, if any. `takeIterator` sets it. */
  iteratorOwner: Scan | undefined;
  /** Called with the number of deleted or hidden entries that a scan has stepped over, which may prompt a flush. */
  onSkipped: (family: Family, entries: number) => void = () => undefined;
  readonly #arena: Arena;
  /** This field and the next four describe the lookup in progress, for the kernel's callbacks. */
  #view: ReadView | undefined;
  #sequence = 0;
  #key: Pointer = 0;
  #keyLength = 0;
  #operands: Operands | undefined;
  /** The size in bytes of the last value that was found, for the statistics. */
  #valueLength = 0;
  /** This reader's cache hits. While it has the kernels, their count of all hits must be added. */
  #cacheHits = 0;

  constructor(store: Store) {
    const { arena } = store;
    this.store = store;
    this.#arena = arena;
    this.results = new ResultAllocator(arena);
    this.scratch = new Scratch(arena);
    store.scans.beforeViewGoes = (pin) => this.releaseIterator(pin);
    this.#enterKernels();
  }

  /** The number of this database's reads that the block cache has served. */
  get cacheHits(): number {
    const isCurrent = this.store.budget.reader === this;
    return this.#cacheHits + (isCurrent ? this.#arena.kernels.cacheHits() : 0);
  }

  /** Takes the merging iterator, for a scan or for a single use. Whichever scan had it must seek again. */
  takeIterator(owner: Scan | undefined): void {
    if (this.store.budget.reader !== this) this.#enterKernels();
    this.iteratorOwner = owner;
  }

  /** Gives up the kernels, and the merging iterator with them, for another database of the budget. */
  leaveKernels(): void {
    const { kernels } = this.#arena;
    if (this.iteratorOwner) kernels.iteratorRelease();
    this.iteratorOwner = undefined;
    this.#cacheHits += kernels.cacheHits();
    this.store.budget.reader = undefined;
  }

  /** Frees what the reader has in the arena, when the database closes. */
  close(): void {
    if (this.store.budget.reader === this) this.leaveKernels();
    this.scratch.release();
  }

  /** Makes the kernels call back this reader. The databases of a budget share the kernels, so their readers take turns. */
  #enterKernels(): void {
    const { arena, ssts, budget } = this.store;
    budget.reader?.leaveKernels();
    budget.reader = this;
    this.#cacheHits -= arena.kernels.cacheHits();
    arena.host.coveringSequence = (rank, sst) => {
      const tombstones = sst === NO_SST ? this.#view?.memtables[rank]?.tombstones : ssts.tombstonesOf(sst);
      return tombstones?.spanAt(arena.slice(this.#key, this.#keyLength), this.#sequence).sequence ?? 0;
    };
    arena.host.mergeOperand = (value, length, sequence) => this.#takeOperand(value, length, sequence);
    arena.host.enterTombstones = (rank, sst) => this.iteratorOwner?.tombstones.addSource(rank, ssts.tombstonesOf(sst));
    arena.host.locateTombstones = (key, length) => this.iteratorOwner?.locateTombstones(arena.slice(key, length));
    arena.host.locateEmptyRange = (key, length) => this.iteratorOwner?.locateEmptyRange(arena.slice(key, length)) ?? 0;
    arena.host.addEmptyRange = (first, firstLength, last, lastLength, includesLast) =>
      this.iteratorOwner?.addEmptyRange(arena.slice(first, firstLength), arena.slice(last, lastLength), !!includesLast);
  }

  /** Releases the merging iterator, if the scan that has this pin owns it. */
  releaseIterator(pin: ScanPin): void {
    if (this.iteratorOwner?.pin !== pin) return;
    this.iteratorOwner = undefined;
    this.#arena.kernels.iteratorRelease();
  }

  /** Does what `lookUp` does, and counts the read in the database's statistics. */
  get(family: Family, view: ReadView, sequence: number, key: Data, form: ValueForm): Found | undefined {
    const { meter } = this.store;
    const start = meter ? meter.start() : 0;
    const found = this.lookUp(family, view, sequence, key, form);
    meter?.recordGet(start, found === undefined ? -1 : this.#valueLength);
    return found;
  }

  /** Returns the value of a key as a reader of `view` at `sequence` sees it, or undefined if the key has none. */
  lookUp(family: Family, view: ReadView, sequence: number, key: Data, form: ValueForm): Found | undefined {
    if (this.store.budget.reader !== this) this.#enterKernels();
    const arena = this.#arena;
    const { kernels, registers } = arena;
    const at = this.scratch.reserve(roomFor(key, 'key', MAX_KEY_SIZE));
    let { length } = key;
    if (typeof key === 'string') length = writeUtf8(arena.bytes, key, at);
    else arena.bytes.set(key, at);
    this.#view = view;
    this.#sequence = sequence;
    this.#key = at;
    this.#keyLength = length;
    this.#operands = undefined;
    let stored: Buffer | undefined;
    let kind: number;
    let mayBePinned = true;
    try {
      kind = kernels.lookup(view.pointer, sequence, at, length, view.hasMemtableTombstones);
      mayBePinned = registers.isPinned;
      if (!this.#operands && kind === Kind.Delete) return undefined;
      if (!this.#operands && kind === Kind.Put) {
        return this.#copyValue(registers.value, visibleLength(family, registers.valueLength), form);
      }
      if (kind !== Kind.Delete) stored = this.results.copy(registers.value, registers.valueLength);
    } finally {
      if (mayBePinned) kernels.lookupRelease();
    }
    const value = this.#resolve(family, kind, stored);
    const visible = value.subarray(0, visibleLength(family, value.length));
    this.#valueLength = visible.length;
    return form === 'bytes' ? visible : form === 'text' ? visible.toString() : '';
  }

  /**
   * Looks up several keys with the file reads off the event loop. All are read from the view at the time of the call.
   */
  async getAsync(
    family: Family,
    sequence: number,
    keys: readonly Data[],
    form: ValueForm,
    snapshot: Snapshot | undefined,
  ): Promise<(Found | undefined)[]> {
    const { store } = this;
    const view = store.viewAt(family, sequence, snapshot).retain();
    const found = new Array<Found | undefined>(keys.length);
    let next = 0;
    const work = async (): Promise<void> => {
      for (let at = next++; at < keys.length; at = next++) {
        const start = store.meter?.start() ?? 0;
        const length = await store.ssts.offThread(() => {
          found[at] = this.lookUp(family, view, sequence, keys[at] as Data, form);
          return found[at] === undefined ? -1 : this.#valueLength;
        });
        store.meter?.recordGet(start, length);
      }
    };
    const outcomes = await Promise.allSettled(Array.from({ length: Math.min(keys.length, READS_IN_FLIGHT) }, work));
    view.release();
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
    return found;
  }

  /** Keeps an operand of the lookup in progress. Returns true, to end the search, if its result is known. */
  #takeOperand(value: Pointer, length: number, sequence: number): boolean {
    this.#operands ??= new Operands();
    const operands = this.#operands;
    const view = this.#view as ReadView;
    const merged =
      this.mergeCache.mayHave(view, sequence) &&
      this.mergeCache.find(view, this.#arena.slice(this.#key, this.#keyLength), sequence);
    if (merged) {
      operands.remembered = { sequence, value: merged };
      return true;
    }
    operands.values.push(this.results.copy(value, length));
    operands.sequences.push(sequence);
    return false;
  }

  /** Copies a value out of the arena, in the form that is wanted. */
  #copyValue(at: Pointer, length: number, form: ValueForm): Found {
    this.#valueLength = length;
    if (form === 'bytes') return this.results.copy(at, length);
    return form === 'text' ? readUtf8(this.#arena.bytes, at, at + length) : '';
  }

  /**
   * Computes a value that is not simply a put's. This may run the user's merge operator, so the lookup must have ended.
   */
  #resolve(family: Family, kind: number, stored: Buffer | undefined): Buffer {
    const operands = this.#operands;
    const base = stored && this.#plainValue(family, kind, stored);
    if (!operands) return base as Buffer;
    const key = this.results.copy(this.#key, this.#keyLength);
    const isLatest = this.#sequence === this.store.lastSequence;
    return this.mergeCache.merge(this.#view as ReadView, family.rules, key, base, operands, isLatest);
  }

  #plainValue(family: Family, kind: number, stored: Buffer): Buffer {
    if (kind === Kind.Put) return stored;
    if (kind === Kind.BlobReference) return this.store.blobs.read(stored);
    if (kind === Kind.TimedPut && stored.length >= TIMED_PUT_SUFFIX) return stored.subarray(0, -TIMED_PUT_SUFFIX);
    const feature = refusedEntry(kind) ?? `an entry of the unknown kind ${kind}`;
    throw notSupported(`the column family ${JSON.stringify(family.name)} holds ${feature}`);
  }
}

/** Returns how many bytes of a stored value are the user's, which is all but the write time that a TTL adds. */
export function visibleLength({ settings, name }: Family, storedLength: number): number {
  if (settings.ttl === undefined) return storedLength;
  if (storedLength >= TTL_SUFFIX) return storedLength - TTL_SUFFIX;
  throw new ShaleError(
    'CORRUPTION',
    `a value in the column family ${JSON.stringify(name)} has no write time for its TTL`,
  );
}
