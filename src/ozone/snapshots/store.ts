import { type Database, MemoryBudget, ShaleError } from '../../index.js';
import { omDatabase } from '../databases/om.js';
import { openDatabase } from '../definitions/database-definition.js';
import type { RowSource } from '../namespace/rows.js';
import { OzoneError, quote } from '../protocol/errors.js';
import type { SnapshotInfo } from '../protocol/metadata.js';
import type { InBucket, SnapshotDiffEntry } from '../protocol/operations.js';
import { checkDirectoryOwned } from '../util/files.js';
import type { OmDatabase } from './bucket-rows.js';
import { chainOf } from './chain.js';
import { CheckpointDirectories } from './checkpoint-directories.js';
import { diffOf } from './diff.js';
import { DiffCache } from './diff-cache.js';
import { type Checkpoint, type CheckpointOf, OpenCheckpoints } from './open-checkpoints.js';
import { bucketOf, findActive, idOf } from './snapshot-rows.js';

/** The options for writing to a checkpoint. Compaction is off, since it would replace SSTs that snapshots share. */
const WRITER = { createIfMissing: false, autoCompaction: false, walTtlSeconds: 0, walSizeLimit: 0, maxLogFileSize: 0 };

/** The memory that all the open checkpoints share, however many they are. */
const SHARED_SIZES = { blockCacheSize: 128 << 20, dbWriteBufferSize: 64 << 20 };

/** A snapshot's database that is open for writing. Readers see what was written once it has been closed. */
export interface SnapshotWriter {
  readonly db: OmDatabase;
  close(): Promise<void>;
}

/** Gives access to the databases of a namespace's snapshots, and caches their diffs. */
export class SnapshotStore {
  readonly directories: CheckpointDirectories;
  readonly #om: Database;
  readonly #memoryBudget = new MemoryBudget(SHARED_SIZES);
  readonly #open: OpenCheckpoints;
  readonly #diffs = new DiffCache();

  constructor(directory: string, om: Database, maxOpen: number) {
    this.directories = new CheckpointDirectories(directory, om);
    this.#om = om;
    this.#open = new OpenCheckpoints(maxOpen, this.#memoryBudget);
  }

  /** Runs `task` with these snapshots' checkpoints open. `task` must not call `read` again, which could deadlock. */
  read<const Infos extends readonly SnapshotInfo[], Result>(
    infos: Infos,
    task: (...open: { -readonly [At in keyof Infos]: Checkpoint }) => Result | Promise<Result>,
  ): Promise<Result> {
    return this.#open.use(
      infos.map((info) => this.#sourceOf(info)),
      (open) => task(...(open as Parameters<typeof task>)),
    );
  }

  /**
   * Like `read`, but finds active snapshots by name, for a request. A snapshot may be deleted while the request waits
   * to open it. The request then fails with `FILE_NOT_FOUND` instead of the engine's error.
   */
  async readActive<const Names extends readonly string[], Result>(
    rows: RowSource,
    within: InBucket,
    names: Names,
    task: (...open: { -readonly [At in keyof Names]: Checkpoint }) => Result | Promise<Result>,
  ): Promise<Result> {
    const find = () => names.map((name) => findActive(rows, within, name));
    try {
      return await this.read(find(), (...open) => task(...(open as Parameters<typeof task>)));
    } catch (error) {
      if (error instanceof ShaleError && error.code !== 'CLOSED') find();
      throw error;
    }
  }

  diff(rows: RowSource, within: InBucket, from: string, to: string): Promise<readonly SnapshotDiffEntry[]> {
    const [older, newer] = [idOf(findActive(rows, within, from)), idOf(findActive(rows, within, to))];
    return this.#diffs.get(older, newer, () => {
      if (chainOf(rows, within).compare(older, newer) <= 0) return this.readActive(rows, within, [from, to], diffOf);
      throw new OzoneError('INVALID_REQUEST', `the snapshot ${quote(from)} is newer than ${quote(to)}: swap them`);
    });
  }

  /** Opens a snapshot's database for writing. Only its pending rows may be changed. */
  async openWriter(info: SnapshotInfo): Promise<SnapshotWriter> {
    const { directory } = this.#sourceOf(info);
    checkDirectoryOwned(this.#om);
    const db = await openDatabase(omDatabase, directory, { ...WRITER, memoryBudget: this.#memoryBudget });
    return { db, close: () => db.close().finally(() => this.#open.catchUp(directory)) };
  }

  /** Opens a snapshot's database for writing while `task` runs. */
  async change<Result>(info: SnapshotInfo, task: (db: OmDatabase) => Promise<Result>): Promise<Result> {
    const { db, close } = await this.openWriter(info);
    try {
      return await task(db);
    } finally {
      await close();
    }
  }

  /** Removes a snapshot's directory once its readers have finished. The snapshot must be marked, and have no row. */
  async remove(id: string): Promise<void> {
    this.#diffs.forget(id);
    await this.#open.evict(this.directories.pathOf(id));
    await this.directories.settle(id, false);
  }

  close(): Promise<void> {
    return this.#open.close();
  }

  #sourceOf(info: SnapshotInfo): CheckpointOf {
    return { directory: this.directories.pathOf(idOf(info)), ...bucketOf(info) };
  }
}
