// What snapshots add to purging. One task runs at a time, so a chain loses no member while it is being read.
import type { Changes } from '../namespace/changes.js';
import type { Pipeline } from '../namespace/pipeline.js';
import { hasAny, type View } from '../namespace/rows.js';
import { bucketRowsOf } from './bucket-rows.js';
import { bucketOf, chainOf, idOf, isDeleted, keyOf, type SnapshotInfo, snapshotsUnder, uuidText } from './chain.js';
import { type Page, PENDING_TABLES, PendingRows } from './pending-rows.js';
import { heldRows, type Trace, tracesOf } from './references.js';
import type { SnapshotStore } from './store.js';

const LINKS = ['pathPreviousSnapshotID', 'globalPreviousSnapshotID'] as const;

export class SnapshotCleaner {
  readonly #pipeline: Pipeline;
  readonly #store: SnapshotStore;
  readonly #pending: PendingRows;
  #last: Promise<unknown> = Promise.resolve();

  constructor(pipeline: Pipeline, store: SnapshotStore) {
    this.#pipeline = pipeline;
    this.#store = store;
    this.#pending = new PendingRows(pipeline, store);
  }

  /** Removes the deleted snapshots, and gives the purge what no snapshot needs any more. Resolves to how many it did. */
  run(): Promise<number> {
    return this.#inTurn(async () => {
      await this.#pending.finishMove();
      // Oldest first: rows that a crash left in two snapshots must meet again before the later one passes them on.
      const deleted = chainOf(this.#pipeline.rows).filter(isDeleted);
      for (const info of deleted) await this.#remove(info);
      const unclean = chainOf(this.#pipeline.rows).filter((info) => !isDeleted(info) && !isClean(info));
      for (const info of unclean) await this.#clean(info);
      return deleted.length + unclean.length;
    });
  }

  /** Of these rows of the live `deletedTable`, those whose blocks must stay for now. */
  held(page: Page<'deletedTable'>): Promise<ReadonlySet<string>> {
    return this.#inTurn(async () => {
      const { rows } = this.#pipeline;
      const held = new Set<string>();
      const buckets = new Map<string, { chain: SnapshotInfo[]; traces: Trace[] }>();
      // Nothing is awaited in this loop, so the rows, the chains and the renames are of one moment.
      for (const [row, { keyInfo }] of hasAny(rows, 'snapshotInfoTable', '/') ? page : []) {
        for (const version of keyInfo) {
          const within = { volume: version.volumeName, bucket: version.bucketName };
          const name = `${within.volume}/${within.bucket}`;
          const bucket = buckets.get(name) ?? { chain: chainOf(rows, within), traces: [] };
          buckets.set(name, bucket);
          if (bucket.chain.length === 0) continue;
          // A new snapshot may have taken the row, and a deleted one may have passed on only some of its renames.
          if (!rows.has('deletedTable', row) || bucket.chain.some(isDeleted)) held.add(row);
          else bucket.traces.push(...tracesOf(rows, bucketRowsOf(rows, within), row, [version]));
        }
      }
      for (const { chain, traces } of buckets.values()) {
        for (const row of await heldRows(this.#store, chain, traces)) held.add(row);
      }
      return held;
    });
  }

  #inTurn<Result>(task: () => Promise<Result>): Promise<Result> {
    const result = this.#last.then(task);
    this.#last = result.catch(() => {});
    return result;
  }

  async #remove(info: SnapshotInfo): Promise<void> {
    // A first try fails if a snapshot is made meanwhile, which then is the heir.
    while (!(await this.#passOn(info)));
    await this.#store.directories.mark(idOf(info));
    await this.#pipeline.transact(({ rows }) => unlink(rows, info), { sync: true });
    await this.#store.remove(idOf(info));
  }

  async #passOn(info: SnapshotInfo): Promise<boolean> {
    const { earlier, later } = around(this.#pipeline.rows, info);
    const [heir] = later;
    const isStillLast = (rows: View): boolean => around(rows, info).later.length === 0;
    for (const table of PENDING_TABLES) {
      if (table === 'snapshotRenamedTable' && earlier.length === 0) continue;
      for await (const page of this.#pending.pages(info, table)) {
        if (heir) await this.#pending.toSnapshot(heir, table, page);
        else if (!(await this.#pending.toLive(info, table, page, isStillLast))) return false;
      }
    }
    return true;
  }

  /** Directories can always go back: purging one only moves live rows, and frees no block. */
  async #clean(info: SnapshotInfo): Promise<void> {
    const { earlier } = around(this.#pipeline.rows, info);
    for await (const page of this.#pending.pages(info, 'deletedDirectoryTable')) {
      await this.#pending.toLive(info, 'deletedDirectoryTable', page);
    }
    for await (const page of this.#pending.pages(info, 'deletedTable')) {
      const traces = await this.#store.read([info], ({ rows, bucket }) =>
        page.flatMap(([row, { keyInfo }]) => tracesOf(rows, bucket, row, keyInfo)),
      );
      const held = await heldRows(this.#store, earlier, traces);
      const free = page.filter(([row]) => !held.has(row));
      await this.#pending.toLive(info, 'deletedTable', free);
    }
    await this.#pipeline.transact(({ rows }) => {
      const { current } = around(rows, info);
      rows.put('snapshotInfoTable', keyOf(current), { ...current, deepClean: true, deepCleanedDeletedDir: true });
    });
  }
}

const isClean = (info: SnapshotInfo): boolean => Boolean(info.deepClean && info.deepCleanedDeletedDir);

/** By its id, since it may have been renamed. */
function around(rows: View, info: SnapshotInfo) {
  const chain = chainOf(rows, bucketOf(info));
  const at = chain.findIndex((other) => idOf(other) === idOf(info));
  return { earlier: chain.slice(0, at), current: chain[at] as SnapshotInfo, later: chain.slice(at + 1) };
}

function unlink(rows: Changes, info: SnapshotInfo): void {
  const { earlier, current, later } = around(rows, info);
  // What they kept for this one's sake may be free now.
  for (const heir of later)
    if (heir.deepClean) rows.put('snapshotInfoTable', keyOf(heir), { ...heir, deepClean: false });
  for (const link of LINKS) {
    const next = snapshotsUnder(rows, '/').find((other) => other[link] && uuidText(other[link]) === idOf(info));
    if (next) rows.put('snapshotInfoTable', keyOf(next), { ...next, [link]: current[link] });
  }
  rows.delete('snapshotInfoTable', keyOf(current));
  if (earlier.length + later.length > 0) return;
  const prefix = `/${info.volumeName}/${info.bucketName}/`;
  for (const [key] of [...rows.entries('snapshotRenamedTable', { prefix })]) rows.delete('snapshotRenamedTable', key);
}
