import { ShaleError } from '../../index.js';
import { omDatabase } from '../databases/om.js';
import { openDatabase } from '../definitions/database-definition.js';
import type { View } from '../namespace/rows.js';
import { StoredView } from '../namespace/stored-view.js';
import { type BucketRows, bucketRowsOf, type OmDatabase } from './bucket-rows.js';
import { DirectoryTree } from './directory-tree.js';

const READER = { readOnly: true, blockCacheSize: 16 << 20, maxOpenFiles: 64 };

export interface CheckpointOf {
  readonly directory: string;
  readonly volume: string;
  readonly bucket: string;
}

/** A snapshot's database, open for reading. */
export class Checkpoint {
  readonly db: OmDatabase;
  readonly rows: View;
  readonly bucket: BucketRows;
  #tree: DirectoryTree | undefined;

  constructor(db: OmDatabase, source: CheckpointOf) {
    this.db = db;
    this.rows = new StoredView(db);
    this.bucket = bucketRowsOf(this.rows, source);
  }

  async directories(): Promise<DirectoryTree> {
    this.#tree ??= await DirectoryTree.read(this.db, this.bucket);
    return this.#tree;
  }
}

interface Slot {
  readonly source: CheckpointOf;
  readonly opening: Promise<Checkpoint>;
  users: number;
}

/** Keeps at most `limit` checkpoints open. The one that has gone longest unused makes room; if all are in use, callers wait. */
export class OpenCheckpoints {
  readonly #limit: number;
  /** By directory, the least recently used first. */
  readonly #slots = new Map<string, Slot>();
  #waiting: (() => void)[] = [];
  #callers = 0;
  #isClosed = false;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** They are taken all at once, and `task` must take no more, so that no two callers wait for each other. */
  async use<Result>(
    wanted: readonly CheckpointOf[],
    task: (open: Checkpoint[]) => Result | Promise<Result>,
  ): Promise<Result> {
    if (this.#isClosed) throw new ShaleError('CLOSED', 'the namespace is closed');
    this.#callers++;
    let slots = this.#take(wanted);
    for (; !slots; slots = this.#take(wanted)) await this.#change();
    try {
      return await task(await Promise.all(slots.map(({ opening }) => opening)));
    } finally {
      for (const slot of slots) slot.users--;
      this.#callers--;
      this.#wake();
    }
  }

  /** Shows one that is open what has been written to it. */
  async catchUp(directory: string): Promise<void> {
    const source = this.#slots.get(directory)?.source;
    if (source) await this.use([source], ([checkpoint]) => checkpoint?.db.catchUp());
  }

  /** Closes one, once nobody uses it. */
  async evict(directory: string): Promise<void> {
    while (this.#slots.get(directory)?.users) await this.#change();
    await this.#drop(directory);
  }

  /** Those who use one, or wait to, finish first. */
  async close(): Promise<void> {
    this.#isClosed = true;
    while (this.#callers > 0) await this.#change();
    await Promise.all([...this.#slots.keys()].map((directory) => this.#drop(directory)));
  }

  #take(wanted: readonly CheckpointOf[]): Slot[] | undefined {
    const names = new Set(wanted.map(({ directory }) => directory));
    const excess = Math.max(0, new Set([...this.#slots.keys(), ...names]).size - this.#limit);
    const idle = [...this.#slots].filter(([directory, { users }]) => users === 0 && !names.has(directory));
    if (idle.length < excess) return undefined;
    const room = Promise.all(idle.slice(0, excess).map(([directory]) => this.#drop(directory)));
    return wanted.map((source) => {
      const slot = this.#slots.get(source.directory) ?? this.#open(source, room);
      this.#slots.delete(source.directory);
      this.#slots.set(source.directory, slot);
      slot.users++;
      return slot;
    });
  }

  #open(source: CheckpointOf, room: Promise<unknown>): Slot {
    const opening = room.then(async () => {
      const db = await openDatabase(omDatabase, source.directory, READER);
      try {
        return new Checkpoint(db, source);
      } catch (error) {
        await db.close();
        throw error;
      }
    });
    const slot = { source, opening, users: 0 };
    // A failure is not kept: the next use tries again.
    opening.catch(() => (this.#slots.get(source.directory) === slot ? this.#drop(source.directory) : undefined));
    return slot;
  }

  async #drop(directory: string): Promise<void> {
    const slot = this.#slots.get(directory);
    this.#slots.delete(directory);
    this.#wake();
    const checkpoint = await slot?.opening.catch(() => undefined);
    await checkpoint?.db.close();
  }

  #change(): Promise<void> {
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  #wake(): void {
    const waiting = this.#waiting;
    this.#waiting = [];
    for (const resume of waiting) resume();
  }
}
