import { Kind } from '../format/internal-key.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import type { Levels } from '../manifest/levels.js';
import { Memtable } from '../memtable/memtable.js';
import type { FamilySettings } from '../options/settings.js';
import { TIME_SIZE, type ValueRules } from '../options/value-rules.js';
import type { FamilyDescriptor } from '../sst/properties.js';
import type { SstCache } from '../sst/sst-cache.js';
import { assert } from '../util/assert.js';
import { invalidArgument } from '../util/errors.js';
import { LinkedList } from '../util/linked-list.js';
import type { PinnedByReaders } from './pinned-by-readers.js';
import { ReadView, SstSet } from './read-view.js';
import type { ScanPin } from './scan-pins.js';

/**
 * A column family on the caller's thread: its memtables, its SSTs, and the read view that joins them.
 *
 * The family holds one reference to its active memtable, to each immutable one, to its `SstSet` and to its read view.
 * It releases a memtable when the SST that replaces it is installed, or when the family is dropped. Readers and
 * flushes hold references of their own, and whoever releases the last one frees the memtable.
 */
export class Family {
  readonly id: number;
  readonly name: string;
  readonly settings: FamilySettings;
  readonly rules: ValueRules;
  active: Memtable;
  /** The memtables that are waiting to be flushed, newest first. */
  immutable: readonly Memtable[] = [];
  ssts: SstSet;
  /** This is set as soon as a drop is requested, and cleared again if the drop fails. */
  isDropped = false;
  /** The point deletes in the active memtable, and the entries that scans have stepped over since it became active. */
  activeDeletes = 0;
  skippedByScans = 0;
  /** The pins of the open scans whose views have a memtable. */
  readonly memtablePins = new LinkedList<ScanPin>();
  readonly #arena: Arena;
  readonly #cache: SstCache;
  readonly #pinned: PinnedByReaders;
  #view: ReadView | undefined;

  constructor(
    arena: Arena,
    cache: SstCache,
    pinned: PinnedByReaders,
    { id, name, settings }: FamilyDescriptor,
    rules: ValueRules,
    levels: Levels,
  ) {
    this.id = id;
    this.name = name;
    this.settings = settings;
    this.rules = rules;
    this.#arena = arena;
    this.#cache = cache;
    this.#pinned = pinned;
    this.active = new Memtable(arena, settings.order);
    this.ssts = new SstSet(cache, settings.order, levels);
  }

  /** The current read view. It is valid until the family next changes, unless the caller retains it. */
  get view(): ReadView {
    this.#view ??= new ReadView(this.#arena, this.settings.order, [this.active, ...this.immutable], this.ssts);
    return this.#view;
  }

  get immutableSize(): number {
    return this.immutable.reduce((sum, memtable) => sum + memtable.size, 0);
  }

  /** Describes the family as plain data, which can be sent to another thread. */
  describe(): FamilyDescriptor {
    return { id: this.id, name: this.name, settings: this.settings };
  }

  checkLive(): void {
    if (this.isDropped) throw invalidArgument(`the column family ${JSON.stringify(this.name)} was dropped`);
  }

  /** Inserts an entry that is in the WAL numbered `wal` into the active memtable. Returns how many bytes that grew. */
  add(
    wal: number,
    sequence: number,
    kind: number,
    key: Pointer,
    keyLength: number,
    value: Pointer,
    valueLength: number,
  ): number {
    const { active } = this;
    const before = active.size;
    active.add(sequence, kind, key, keyLength, value, valueLength);
    if (before === 0) {
      active.firstWal = wal;
      active.firstSequence = sequence;
    }
    if (kind === Kind.Delete) this.activeDeletes++;
    if (this.settings.ttl && (kind === Kind.Put || kind === Kind.Merge) && valueLength >= TIME_SIZE) {
      const written = this.#arena.view.getUint32(value + valueLength - TIME_SIZE, true);
      active.oldestWriteTime = Math.min(active.oldestWriteTime, written);
    }
    return active.size - before;
  }

  /** Makes the active memtable immutable and starts a new one. Returns the old one. */
  switchMemtable(): Memtable {
    const full = this.active;
    assert(full.size > 0, 'only a memtable with entries is switched');
    const { order, writeBufferSize } = this.settings;
    this.active = new Memtable(this.#arena, order, full.size >= writeBufferSize ? full.count : 0);
    full.markImmutable();
    this.immutable = [full, ...this.immutable];
    this.activeDeletes = 0;
    this.skippedByScans = 0;
    this.#forgetView();
    return full;
  }

  /** Releases the family's references to immutable memtables whose entries are now in SSTs. */
  removeFlushed(memtables: readonly Memtable[]): void {
    const flushed = this.immutable.filter((memtable) => memtables.includes(memtable));
    assert(flushed.length === 0 || flushed.at(-1) === this.immutable.at(-1), 'the oldest memtable is flushed first');
    this.immutable = this.immutable.filter((memtable) => !memtables.includes(memtable));
    this.#forgetView();
    for (const memtable of flushed) this.#pinned.retireMemtable(memtable);
  }

  setLevels(levels: Levels): void {
    const old = this.ssts;
    if (levels === old.levels) return;
    this.ssts = new SstSet(this.#cache, this.settings.order, levels, old);
    this.#forgetView();
    this.#pinned.retireSsts(old, levels);
  }

  /**
   * Switches to these SSTs and an empty memtable, for a read-only handle that is catching up. The caller must then call
   * the returned function once, to keep the new state or to go back to the old.
   */
  beginReload(levels: Levels): (isKept: boolean) => void {
    const before = { active: this.active, ssts: this.ssts };
    const after = {
      active: new Memtable(this.#arena, this.settings.order),
      ssts: new SstSet(this.#cache, this.settings.order, levels),
    };
    Object.assign(this, after);
    this.#forgetView();
    return (isKept) => {
      const [kept, discarded] = isKept ? [after, before] : [before, after];
      Object.assign(this, kept);
      this.#forgetView();
      this.#pinned.retireMemtable(discarded.active);
      this.#pinned.retireSsts(discarded.ssts, kept.ssts.levels);
    };
  }

  /** Releases all of the family's references. Open iterators keep what they need through their own. */
  dispose(): void {
    this.isDropped = true;
    this.removeFlushed(this.immutable);
    this.#pinned.retireMemtable(this.active);
    this.#pinned.retireSsts(this.ssts, []);
  }

  #forgetView(): void {
    this.#view?.release();
    this.#view = undefined;
  }
}
