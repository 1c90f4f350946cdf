import { type Database, MemoryBudget, ShaleError } from '../../index.js';
import { omDatabase } from '../databases/om.js';
import { openDatabase } from '../definitions/database-definition.js';
import type { RowSource } from '../namespace/rows.js';
import { OzoneError, quote } from '../protocol/errors.js';
import type { SnapshotInfo } from '../protocol/metadata.js';
import type { InBucket, SnapshotDiffEntry } from '../protocol/operations.js';
import { checkDirectoryOwned } from '../util/files.js';
import type { OmDatabase } from './bucket-rows.js';
import { bucketOf, chainOf, findActive, idOf } from './chain.js';
import { CheckpointDirectories } from './checkpoint-directories.js';
import { diffOf } from './diff.js';
import { type Checkpoint, type CheckpointOf, OpenCheckpoints } from './open-checkpoints.js';

/** The options for writing to a checkpoint. Compaction is off, since it would replace SSTs that snapshots share. */
const WRITER = { createIfMissing: false, autoCompaction: false, walTtlSeconds: 0, walSizeLimit: 0, maxLogFileSize: 0 };

/** The memory that all the open checkpoints share, however many they are. */
const SHARED_SIZES = { blockCacheSize: 128 << 20, dbWriteBufferSize: 64 << 20 };

const MAX_CACHED_DIFFS = 4;

/** Gives access to the databases of a namespace's snapshots, and caches their diffs. */
export class SnapshotStore {
  readonly directories: CheckpointDirectories;
  readonly #om: Database;
  readonly #memoryBudget = new MemoryBudget(SHARED_SIZES);
  readonly #open: OpenCheckpoints;
  /** The most recent diffs, kept to serve their later pages. The least recently used comes first. */
  readonly #diffs = new Map<string, Promise<readonly SnapshotDiffEntry[]>>();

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
    const order = chainOf(rows, within).map(idOf);
    if (order.indexOf(older) > order.indexOf(newer)) {
      throw new OzoneError('INVALID_REQUEST', `the snapshot ${quote(from)} is newer than ${quote(to)}: swap them`);
    }
    const key = older + newer;
    const diff = this.#diffs.get(key) ?? this.readActive(rows, within, [from, to], diffOf);
    this.#diffs.delete(key);
    this.#diffs.set(key, diff);
    for (const stale of [...this.#diffs.keys()].slice(0, -MAX_CACHED_DIFFS)) this.#diffs.delete(stale);
    diff.catch(() => this.#diffs.delete(key));
    return diff;
  }

  /** Opens a snapshot's database for writing while `task` runs. Only its pending rows may be changed. */
  async change<Result>(info: SnapshotInfo, task: (db: OmDatabase) => Promise<Result>): Promise<Result> {
    const { directory } = this.#sourceOf(info);
    checkDirectoryOwned(this.#om);
    const db = await openDatabase(omDatabase, directory, { ...WRITER, memoryBudget: this.#memoryBudget });
    try {
      return await task(db);
    } finally {
      await db.close().finally(() => this.#open.catchUp(directory));
    }
  }

  /** Removes a snapshot's directory once its readers have finished. The snapshot must be marked, and have no row. */
  async remove(id: string): Promise<void> {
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
