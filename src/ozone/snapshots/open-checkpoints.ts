import { type MemoryBudget, ShaleError } from '../../index.js';
import { omDatabase } from '../databases/om.js';
import { openDatabase } from '../definitions/database-definition.js';
import type { RowSource } from '../namespace/rows.js';
import { StoredRows } from '../namespace/stored-rows.js';
import { type BucketRows, bucketRowsOf, type OmDatabase } from './bucket-rows.js';
import { DirectoryTree } from './directory-tree.js';

const READER = { readOnly: true, maxOpenFiles: 64 };

/** Identifies a snapshot's checkpoint: its directory, and the bucket that the snapshot was taken of. */
export interface CheckpointOf {
  readonly directory: string;
  readonly volume: string;
  readonly bucket: string;
}

/** The database of one snapshot, opened read-only. */
export class Checkpoint {
  readonly db: OmDatabase;
  readonly rows: RowSource;
  readonly bucket: BucketRows;
  #tree: Promise<DirectoryTree> | undefined;

  constructor(db: OmDatabase, source: CheckpointOf) {
    this.db = db;
    this.rows = new StoredRows(db);
    this.bucket = bucketRowsOf(this.rows, source);
  }

  directories(): Promise<DirectoryTree> {
    this.#tree ??= DirectoryTree.read(this.db, this.bucket).catch((error) => {
      this.#tree = undefined;
      throw error;
    });
    return this.#tree;
  }
}

interface Slot {
  readonly source: CheckpointOf;
  readonly opening: Promise<Checkpoint>;
  users: number;
}

/**
 * An LRU cache of at most `limit` open checkpoints. A checkpoint is reference-counted and is never closed while in use.
 * If there is no room and all are in use, callers wait.
 */
export class OpenCheckpoints {
  readonly #limit: number;
  readonly #memoryBudget: MemoryBudget;
  /** The open checkpoints by directory, with the least recently used first. */
  readonly #slots = new Map<string, Slot>();
  /** The callers that wait for room, in order of arrival. Those that want the same checkpoints get them together. */
  readonly #queued = new Map<
    string,
    { readonly wanted: readonly CheckpointOf[]; resumes: ((slots: Slot[]) => void)[] }
  >();
  /** The calls of `evict` and `close` that wait for a release. */
  #waiting: (() => void)[] = [];
  #callers = 0;
  #isClosed = false;

  constructor(limit: number, memoryBudget: MemoryBudget) {
    this.#limit = limit;
    this.#memoryBudget = memoryBudget;
  }

  /**
   * Runs `task` with the wanted checkpoints open; they are valid until it finishes. All are acquired at once, and
   * `task` must not acquire more, so that two callers can never deadlock.
   */
  async use<Result>(
    wanted: readonly CheckpointOf[],
    task: (open: Checkpoint[]) => Result | Promise<Result>,
  ): Promise<Result> {
    if (this.#isClosed) throw new ShaleError('CLOSED', 'the namespace is closed');
    this.#callers++;
    const slots = this.#take(wanted) ?? (await this.#queueFor(wanted));
    try {
      return await task(await Promise.all(slots.map(({ opening }) => opening)));
    } finally {
      for (const slot of slots) slot.users--;
      this.#callers--;
      this.#admitQueued();
      this.#wake();
    }
  }

  /** Makes a checkpoint, if it is open, see what has been written to its directory since. */
  async catchUp(directory: string): Promise<void> {
    const source = this.#slots.get(directory)?.source;
    if (source) await this.use([source], ([checkpoint]) => checkpoint?.db.catchUp());
  }

  /** Waits until nobody uses a checkpoint, and closes it. */
  async evict(directory: string): Promise<void> {
    while (this.#slots.get(directory)?.users) await this.#nextRelease();
    await this.#drop(directory);
  }

  /** Refuses new callers, waits for the current and waiting ones to finish, and closes all checkpoints. */
  async close(): Promise<void> {
    this.#isClosed = true;
    while (this.#callers > 0) await this.#nextRelease();
    await Promise.all([...this.#slots.keys()].map((directory) => this.#drop(directory)));
  }

  /** Acquires all the wanted checkpoints, evicting idle ones to make room, or returns undefined if there is no room. */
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

  #queueFor(wanted: readonly CheckpointOf[]): Promise<Slot[]> {
    const key = wanted.map(({ directory }) => directory).join('\0');
    const group = this.#queued.get(key) ?? { wanted, resumes: [] };
    this.#queued.set(key, group);
    return new Promise((resume) => group.resumes.push(resume));
  }

  /** Acquires checkpoints for the queued callers until there is no room. The others are not woken. */
  #admitQueued(): void {
    for (const [key, { wanted, resumes }] of this.#queued) {
      const slots = this.#take(wanted);
      if (!slots) return;
      this.#queued.delete(key);
      for (const slot of slots) slot.users += resumes.length - 1;
      for (const resume of resumes) resume(slots);
    }
  }

  #open(source: CheckpointOf, room: Promise<unknown>): Slot {
    const opening = room.then(async () => {
      const db = await openDatabase(omDatabase, source.directory, { ...READER, memoryBudget: this.#memoryBudget });
      try {
        return new Checkpoint(db, source);
      } catch (error) {
        await db.close();
        throw error;
      }
    });
    const slot = { source, opening, users: 0 };
    // A failed open is not cached, so the next use tries again.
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

  /** Resolves the next time that a checkpoint is released or dropped. */
  #nextRelease(): Promise<void> {
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  #wake(): void {
    const waiting = this.#waiting;
    this.#waiting = [];
    for (const resume of waiting) resume();
  }
}
