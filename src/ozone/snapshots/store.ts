import { type Database, ShaleError } from '../../index.js';
import { omDatabase } from '../databases/om.js';
import { openDatabase } from '../definitions/database-definition.js';
import type { View } from '../namespace/rows.js';
import { OzoneError, quote } from '../protocol/errors.js';
import type { SnapshotInfo } from '../protocol/metadata.js';
import type { InBucket, SnapshotDiffEntry } from '../protocol/operations.js';
import { checkStillOurs } from '../util/files.js';
import type { OmDatabase } from './bucket-rows.js';
import { bucketOf, chainOf, findActive, idOf } from './chain.js';
import { CheckpointDirectories } from './checkpoint-directories.js';
import { diffOf } from './diff.js';
import { type Checkpoint, type CheckpointOf, OpenCheckpoints } from './open-checkpoints.js';

/** A compaction would replace the files that it shares with other snapshots. */
const WRITER = { createIfMissing: false, autoCompaction: false, walTtlSeconds: 0, walSizeLimit: 0, maxLogFileSize: 0 };

const MOST_KEPT_DIFFS = 4;

/** The databases of a namespace's snapshots. */
export class SnapshotStore {
  readonly directories: CheckpointDirectories;
  readonly #om: Database;
  readonly #open: OpenCheckpoints;
  /** For their later pages, the least recently used first. */
  readonly #diffs = new Map<string, Promise<readonly SnapshotDiffEntry[]>>();

  constructor(directory: string, om: Database, mostOpen: number) {
    this.directories = new CheckpointDirectories(directory, om);
    this.#om = om;
    this.#open = new OpenCheckpoints(mostOpen);
  }

  /** `task` must not call this again. */
  read<const Infos extends readonly SnapshotInfo[], Result>(
    infos: Infos,
    task: (...open: { -readonly [At in keyof Infos]: Checkpoint }) => Result | Promise<Result>,
  ): Promise<Result> {
    return this.#open.use(
      infos.map((info) => this.#sourceOf(info)),
      (open) => task(...(open as Parameters<typeof task>)),
    );
  }

  /** As `read`, for a request, which may have to wait while its snapshots are deleted. */
  async readActive<const Names extends readonly string[], Result>(
    rows: View,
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

  diff(rows: View, within: InBucket, from: string, to: string): Promise<readonly SnapshotDiffEntry[]> {
    const [older, newer] = [idOf(findActive(rows, within, from)), idOf(findActive(rows, within, to))];
    const order = chainOf(rows, within).map(idOf);
    if (order.indexOf(older) > order.indexOf(newer)) {
      throw new OzoneError('INVALID_REQUEST', `the snapshot ${quote(from)} is newer than ${quote(to)}: swap them`);
    }
    const key = older + newer;
    const diff = this.#diffs.get(key) ?? this.readActive(rows, within, [from, to], diffOf);
    this.#diffs.delete(key);
    this.#diffs.set(key, diff);
    for (const stale of [...this.#diffs.keys()].slice(0, -MOST_KEPT_DIFFS)) this.#diffs.delete(stale);
    diff.catch(() => this.#diffs.delete(key));
    return diff;
  }

  /** Opens one for writing, which only its pending rows ever need. */
  async change<Result>(info: SnapshotInfo, task: (db: OmDatabase) => Promise<Result>): Promise<Result> {
    const { directory } = this.#sourceOf(info);
    checkStillOurs(this.#om);
    const db = await openDatabase(omDatabase, directory, WRITER);
    try {
      return await task(db);
    } finally {
      await db.close().finally(() => this.#open.catchUp(directory));
    }
  }

  /** Removes the directory of a snapshot that is marked and has no row, once its readers are done. */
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
