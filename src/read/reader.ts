import { Kind } from '../format/internal-key.js';
import { type Data, readUtf8, writeUtf8 } from '../format/text.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { NO_SST } from '../kernels/generated/constants.js';
import { Scratch } from '../kernels/scratch.js';
import { refusedEntry } from '../options/rocksdb-features.js';
import type { Family } from '../state/family.js';
import type { ReadView } from '../state/read-view.js';
import type { Store } from '../state/store.js';
import { notSupported, ShaleError } from '../util/errors.js';
import { MAX_KEY_SIZE, roomFor } from '../wal/write-batch.js';
import { ResultAllocator } from './result-allocator.js';
import type { Scan } from './scan.js';

/** How a value is wanted. With `none`, an empty string stands for any value. */
export type ValueForm = 'bytes' | 'text' | 'none';
export type Found = Buffer | string;

const TTL_SUFFIX = 4;
const TIMED_PUT_SUFFIX = 8;
const READS_IN_FLIGHT = 16;

/** Looks keys up, and lends the arena's one walk to scans. */
export class Reader {
  readonly store: Store;
  readonly results: ResultAllocator;
  /** For a key on its way to a kernel. */
  readonly scratch: Scratch;
  /** The scan whose walk the kernels hold. */
  iteratorOwner: Scan | undefined;
  /** Told how many entries a scan stepped over. */
  onSkipped: (family: Family, entries: number) => void = () => undefined;
  readonly #arena: Arena;
  /** The lookup under way, for the kernel's callbacks. */
  #view: ReadView | undefined;
  #sequence = 0;
  #key: Pointer = 0;
  #keyLength = 0;
  #operands: Buffer[] | undefined;
  /** Of the last value that was found. */
  #valueLength = 0;

  constructor(store: Store) {
    const { arena, ssts } = store;
    this.store = store;
    this.#arena = arena;
    this.results = new ResultAllocator(arena);
    this.scratch = new Scratch(arena);
    arena.host.coveringSequence = (rank, sst) => {
      const tombstones = sst === NO_SST ? this.#view?.memtables[rank]?.tombstones : ssts.tombstonesOf(sst);
      return tombstones?.spanAt(arena.slice(this.#key, this.#keyLength), this.#sequence).sequence ?? 0;
    };
    arena.host.mergeOperand = (value, length) => {
      this.#operands ??= [];
      this.#operands.push(this.results.copy(value, length));
    };
    arena.host.enterTombstones = (rank, sst) => this.iteratorOwner?.tombstones.addSource(rank, ssts.tombstonesOf(sst));
    arena.host.locateTombstones = (key, length) => this.iteratorOwner?.locateTombstones(arena.slice(key, length));
  }

  /** As `lookUp`, for a key that the caller asked for, which is counted. */
  get(family: Family, view: ReadView, sequence: number, key: Data, form: ValueForm): Found | undefined {
    const { meter } = this.store;
    const start = meter ? meter.start() : 0;
    const found = this.lookUp(family, view, sequence, key, form);
    meter?.recordGet(start, found === undefined ? -1 : this.#valueLength);
    return found;
  }

  /** The value that a reader of `view` at `sequence` sees. */
  lookUp(family: Family, view: ReadView, sequence: number, key: Data, form: ValueForm): Found | undefined {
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
    try {
      kind = kernels.lookup(view.pointer, sequence, at, length, view.hasMemtableTombstones);
      if (!this.#operands && kind === Kind.Delete) return undefined;
      if (!this.#operands && kind === Kind.Put) {
        return this.#copyValue(registers.value, visibleLength(family, registers.valueLength), form);
      }
      if (kind !== Kind.Delete) stored = this.results.copy(registers.value, registers.valueLength);
    } finally {
      kernels.lookupRelease();
    }
    const value = this.#resolve(family, kind, stored);
    const visible = value.subarray(0, visibleLength(family, value.length));
    this.#valueLength = visible.length;
    return form === 'bytes' ? visible : form === 'text' ? visible.toString() : '';
  }

  /** As `get` for each key, as of this call, with the reads of files off the event loop. */
  async getAsync(
    family: Family,
    sequence: number,
    keys: readonly Data[],
    form: ValueForm,
  ): Promise<(Found | undefined)[]> {
    const { store } = this;
    const view = store.viewAt(family, sequence).retain();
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

  /** Copies bytes out of the arena. */
  #copyValue(at: Pointer, length: number, form: ValueForm): Found {
    this.#valueLength = length;
    if (form === 'bytes') return this.results.copy(at, length);
    return form === 'text' ? readUtf8(this.#arena.bytes, at, at + length) : '';
  }

  /** A user's merge operator may run here, so the kernels must be done with the lookup. */
  #resolve(family: Family, kind: number, stored: Buffer | undefined): Buffer {
    const operands = this.#operands;
    const base = stored && this.#plainValue(family, kind, stored);
    if (!operands) return base as Buffer;
    return family.rules.merge(this.results.copy(this.#key, this.#keyLength), base, operands.reverse());
  }

  #plainValue(family: Family, kind: number, stored: Buffer): Buffer {
    if (kind === Kind.Put) return stored;
    if (kind === Kind.BlobReference) return this.store.blobs.read(stored);
    if (kind === Kind.TimedPut && stored.length >= TIMED_PUT_SUFFIX) return stored.subarray(0, -TIMED_PUT_SUFFIX);
    const feature = refusedEntry(kind) ?? `an entry of the unknown kind ${kind}`;
    throw notSupported(`the column family ${JSON.stringify(family.name)} holds ${feature}`);
  }
}

/** How much of a stored value is the user's. With a TTL, it ends in its write time. */
export function visibleLength({ settings, name }: Family, storedLength: number): number {
  if (settings.ttl === undefined) return storedLength;
  if (storedLength >= TTL_SUFFIX) return storedLength - TTL_SUFFIX;
  throw new ShaleError(
    'CORRUPTION',
    `a value in the column family ${JSON.stringify(name)} has no write time for its TTL`,
  );
}
