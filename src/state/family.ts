import { Kind } from '../format/internal-key.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import type { Levels } from '../manifest/levels.js';
import { Memtable } from '../memtable/memtable.js';
import type { FamilySettings } from '../options/settings.js';
import type { ValueRules } from '../options/value-rules.js';
import type { FamilyDescriptor } from '../sst/properties.js';
import type { SstCache } from '../sst/sst-cache.js';
import { invalidArgument } from '../util/errors.js';
import { ReadView, SstSet } from './read-view.js';

/** A column family on the caller's thread: its memtables and its tables. */
export class Family {
  readonly id: number;
  readonly name: string;
  readonly settings: FamilySettings;
  readonly rules: ValueRules;
  active: Memtable;
  /** Waiting for their flushes, newest first. */
  immutable: readonly Memtable[] = [];
  ssts: SstSet;
  /** From when a drop is asked for. It is cleared again if the drop fails. */
  isDropped = false;
  /** Point deletes in the active memtable, and the entries that scans have stepped over since it began. */
  activeDeletes = 0;
  skippedByScans = 0;
  readonly #arena: Arena;
  readonly #cache: SstCache;
  #view: ReadView | undefined;

  constructor(
    arena: Arena,
    cache: SstCache,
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
    this.active = new Memtable(arena, settings.order);
    this.ssts = new SstSet(cache, settings.order, levels);
  }

  /** Valid until the family changes, unless retained. */
  get view(): ReadView {
    this.#view ??= new ReadView(this.#arena, this.settings.order, [this.active, ...this.immutable], this.ssts);
    return this.#view;
  }

  get immutableSize(): number {
    return this.immutable.reduce((sum, memtable) => sum + memtable.size, 0);
  }

  /** As plain data, for another thread. */
  describe(): FamilyDescriptor {
    return { id: this.id, name: this.name, settings: this.settings };
  }

  checkLive(): void {
    if (this.isDropped) throw invalidArgument(`the column family ${JSON.stringify(this.name)} was dropped`);
  }

  /** Adds an entry of `log` to the active memtable, and returns how much that grew. */
  add(
    wal: number,
    sequence: number,
    kind: number,
    key: Pointer,
    keyLength: number,
    value: Pointer,
    size: number,
  ): number {
    const { active } = this;
    const before = active.size;
    active.add(sequence, kind, key, keyLength, value, size);
    if (before === 0) active.firstWal = wal;
    if (kind === Kind.Delete) this.activeDeletes++;
    return active.size - before;
  }

  /** Starts a new memtable, and returns the old one. */
  switchMemtable(): Memtable {
    const full = this.active;
    const { order, writeBufferSize } = this.settings;
    this.active = new Memtable(this.#arena, order, full.size >= writeBufferSize ? full.count : 0);
    this.immutable = [full, ...this.immutable];
    this.activeDeletes = 0;
    this.skippedByScans = 0;
    this.#forgetView();
    return full;
  }

  /** For memtables whose entries are in tables now. */
  removeFlushed(memtables: readonly Memtable[]): void {
    const retired = this.immutable.filter((memtable) => memtables.includes(memtable));
    this.immutable = this.immutable.filter((memtable) => !memtables.includes(memtable));
    this.#forgetView();
    for (const memtable of retired) memtable.release();
  }

  setLevels(levels: Levels): void {
    const old = this.ssts;
    if (levels === old.levels) return;
    this.ssts = new SstSet(this.#cache, this.settings.order, levels);
    this.#forgetView();
    old.release();
  }

  /** Starts again from these tables and an empty memtable. The returned function then keeps or undoes that. */
  beginReload(levels: Levels): (isKept: boolean) => void {
    const before = { active: this.active, ssts: this.ssts };
    const after = {
      active: new Memtable(this.#arena, this.settings.order),
      ssts: new SstSet(this.#cache, this.settings.order, levels),
    };
    Object.assign(this, after);
    this.#forgetView();
    return (isKept) => {
      Object.assign(this, isKept ? after : before);
      this.#forgetView();
      for (const part of Object.values(isKept ? before : after)) part.release();
    };
  }

  /** Lets go of all that it holds. Open iterators keep what they need. */
  dispose(): void {
    this.isDropped = true;
    this.removeFlushed(this.immutable);
    this.active.release();
    this.ssts.release();
  }

  #forgetView(): void {
    this.#view?.release();
    this.#view = undefined;
  }
}
