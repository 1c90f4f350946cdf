import { Kind } from '../format/internal-key.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import type { Levels } from '../manifest/levels.js';
import { Memtable } from '../memtable/memtable.js';
import type { FamilySettings } from '../options/settings.js';
import type { ValueRules } from '../options/value-rules.js';
import type { TableFamily } from '../sst/properties.js';
import type { TableCache } from '../sst/sst-cache.js';
import { invalidArgument } from '../util/errors.js';
import { TableSet, View } from './read-view.js';

/** A column family on the caller's thread: its memtables and its tables. */
export class Family {
  readonly id: number;
  readonly name: string;
  readonly settings: FamilySettings;
  readonly rules: ValueRules;
  active: Memtable;
  /** Waiting for their flushes, newest first. */
  frozen: readonly Memtable[] = [];
  tables: TableSet;
  /** From when a drop is asked for. It is cleared again if the drop fails. */
  isDropped = false;
  /** Point deletes in the active memtable, and the entries that scans have stepped over since it began. */
  activeDeletes = 0;
  skippedByScans = 0;
  readonly #arena: Arena;
  readonly #cache: TableCache;
  #view: View | undefined;

  constructor(arena: Arena, cache: TableCache, { id, name, settings }: TableFamily, rules: ValueRules, levels: Levels) {
    this.id = id;
    this.name = name;
    this.settings = settings;
    this.rules = rules;
    this.#arena = arena;
    this.#cache = cache;
    this.active = new Memtable(arena, settings.order);
    this.tables = new TableSet(cache, settings.order, levels);
  }

  /** Valid until the family changes, unless retained. */
  get view(): View {
    this.#view ??= new View(this.#arena, this.settings.order, [this.active, ...this.frozen], this.tables);
    return this.#view;
  }

  get frozenSize(): number {
    return this.frozen.reduce((sum, memtable) => sum + memtable.size, 0);
  }

  /** As plain data, for another thread. */
  describe(): TableFamily {
    return { id: this.id, name: this.name, settings: this.settings };
  }

  checkLive(): void {
    if (this.isDropped) throw invalidArgument(`the column family ${JSON.stringify(this.name)} was dropped`);
  }

  /** Adds an entry of `log` to the active memtable, and returns how much that grew. */
  add(
    log: number,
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
    if (before === 0) active.firstLog = log;
    if (kind === Kind.Delete) this.activeDeletes++;
    return active.size - before;
  }

  /** Starts a new memtable, and returns the old one. */
  freeze(): Memtable {
    const full = this.active;
    const { order, writeBufferSize } = this.settings;
    this.active = new Memtable(this.#arena, order, full.size >= writeBufferSize ? full.count : 0);
    this.frozen = [full, ...this.frozen];
    this.activeDeletes = 0;
    this.skippedByScans = 0;
    this.#forgetView();
    return full;
  }

  /** For memtables whose entries are in tables now. */
  retire(memtables: readonly Memtable[]): void {
    const retired = this.frozen.filter((memtable) => memtables.includes(memtable));
    this.frozen = this.frozen.filter((memtable) => !memtables.includes(memtable));
    this.#forgetView();
    for (const memtable of retired) memtable.release();
  }

  setLevels(levels: Levels): void {
    const old = this.tables;
    if (levels === old.levels) return;
    this.tables = new TableSet(this.#cache, this.settings.order, levels);
    this.#forgetView();
    old.release();
  }

  /** Starts again from these tables and an empty memtable. The returned function then keeps or undoes that. */
  restart(levels: Levels): (isKept: boolean) => void {
    const before = { active: this.active, tables: this.tables };
    const after = {
      active: new Memtable(this.#arena, this.settings.order),
      tables: new TableSet(this.#cache, this.settings.order, levels),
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
    this.retire(this.frozen);
    this.active.release();
    this.tables.release();
  }

  #forgetView(): void {
    this.#view?.release();
    this.#view = undefined;
  }
}
