// The snapshot cleaner, which lets the purge free whatever no snapshot needs any longer. It has three jobs:
//
// 1. Removing deleted snapshots. A deleted snapshot's pending rows (see pending-rows.ts) are handed over to the
//    bucket's next snapshot, or to the live database if there is none. The snapshot is then unlinked from both chains,
//    and its directory is removed.
// 2. Deep cleaning, as Ozone calls it. An active snapshot's pending rows go back to the live database, to be purged,
//    unless an earlier snapshot refers to their blocks. `deepClean` records that this is done, and is reset when a
//    snapshot that such rows were kept for is removed.
// 3. Telling the purge which rows of the live `deletedTable` a snapshot still refers to.
//
// Invariants:
// - Only the cleaner removes snapshots, and the background services run one at a time. So across an `await`, a chain
//   may grow and its members may be renamed or marked deleted, but it loses none.
// - A row is durable in its new owner before it leaves the old one, so every step can be repeated after a crash.
// - When in doubt, blocks are kept. A missing or damaged snapshot postpones the purge of its own bucket only.

import { ShaleError } from '../../index.js';
import { bucketKey } from '../namespace/buckets.js';
import type { IndexedBatch } from '../namespace/indexed-batch.js';
import type { Pipeline } from '../namespace/pipeline.js';
import { hasAny, type RowSource } from '../namespace/rows.js';
import type { SnapshotInfo } from '../protocol/metadata.js';
import type { InBucket } from '../protocol/operations.js';
import { bucketRowsOf } from './bucket-rows.js';
import { bucketOf, chainOf, idOf, isDeleted, keyOf, snapshotsUnder, uuidText } from './chain.js';
import { type Page, PENDING_TABLES, PendingRows } from './pending-rows.js';
import { findReferrers, tracesOf } from './references.js';
import type { SnapshotStore } from './store.js';

const LINKS = ['pathPreviousSnapshotID', 'globalPreviousSnapshotID'] as const;

export class SnapshotCleaner {
  readonly #pipeline: Pipeline;
  readonly #store: SnapshotStore;
  readonly #pending: PendingRows;

  constructor(pipeline: Pipeline, store: SnapshotStore) {
    this.#pipeline = pipeline;
    this.#store = store;
    this.#pending = new PendingRows(pipeline, store);
  }

  /** Removes deleted snapshots and deep cleans the others. Resolves to the number of snapshots that it dealt with. */
  async run(): Promise<number> {
    await this.settleDirectories();
    const { rows } = this.#pipeline;
    const due = snapshotsUnder(rows, '/').filter((info) => isDeleted(info) || !info.deepClean);
    let done = 0;
    for (const within of new Map(due.map((info) => [bucketKey(info), bucketOf(info)])).values()) {
      await this.#unlessDamaged(within, async () => {
        await this.#pending.finishHandover();
        // Go oldest first. If a crash left rows in two snapshots, they must merge in the later before it hands them on.
        for (const info of chainOf(rows, within).filter(isDeleted)) {
          await this.#remove(info);
          done++;
        }
        for (const info of chainOf(rows, within).filter((it) => !isDeleted(it) && !it.deepClean)) {
          await this.#deepClean(info);
          done++;
        }
      });
    }
    return done;
  }

  /**
   * Resolves the markers that a crash or a failed write left: a directory is kept if it has a row, and else removed.
   */
  async settleDirectories(): Promise<void> {
    const marked = [...this.#store.directories.marked];
    if (marked.length === 0) return;
    // Read the rows in a synced write, which is queued behind any snapshot that is still being created.
    const ids = await this.#pipeline.transact(({ rows }) => snapshotsUnder(rows, '/').map(idOf), { sync: true });
    for (const id of marked)
      await (ids.includes(id) ? this.#store.directories.settle(id, true) : this.#store.remove(id));
  }

  /** Returns the keys of those rows in a page of the live `deletedTable` whose blocks must not be freed yet. */
  async referenced(page: Page<'deletedTable'>): Promise<ReadonlySet<string>> {
    const { rows } = this.#pipeline;
    const referenced = new Set<string>();
    if (!hasAny(rows, 'snapshotInfoTable', '/')) return referenced;
    const buckets = new Map<string, { within: InBucket; own: Page<'deletedTable'>[number][] }>();
    for (const entry of page) {
      const [version] = entry[1].keyInfo;
      if (!version) continue;
      const bucket = buckets.get(bucketKey(version)) ?? { within: bucketOf(version), own: [] };
      buckets.set(bucketKey(version), bucket);
      bucket.own.push(entry);
    }
    for (const { within, own } of buckets.values()) {
      const kept = await this.#unlessDamaged(within, () => this.#referencedIn(within, own));
      for (const [row] of own) if (!kept || kept.has(row)) referenced.add(row);
    }
    return referenced;
  }

  /**
   * Finds which of one bucket's rows its snapshots refer to, or returns undefined if that cannot be decided now. The
   * rows, the chain and the renames are all read before the first `await`, so they are consistent with each other.
   */
  async #referencedIn(within: InBucket, page: Page<'deletedTable'>): Promise<ReadonlyMap<string, unknown> | undefined> {
    const { rows } = this.#pipeline;
    const chain = chainOf(rows, within);
    if (chain.length === 0) return new Map();
    // A new snapshot may have taken over the rows, and a deleted one may have handed over only some of its renames.
    if (page.some(([row]) => !rows.has('deletedTable', row)) || chain.some(isDeleted)) return undefined;
    return findReferrers(this.#store, chain, tracesOf(rows, bucketRowsOf(rows, within), page));
  }

  /** Runs `task`. If a snapshot turns out to be missing or damaged, it logs a warning and resolves to undefined. */
  async #unlessDamaged<Result>({ volume, bucket }: InBucket, task: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return await task();
    } catch (error) {
      if (!(error instanceof ShaleError && (error.code === 'NOT_FOUND' || error.code === 'CORRUPTION'))) throw error;
      this.#pipeline.parts.log('WARN', `the purge of /${volume}/${bucket} waits for its snapshots: ${error.message}`);
      return undefined;
    }
  }

  async #remove(info: SnapshotInfo): Promise<void> {
    const { directories } = this.#store;
    // A snapshot whose directory is lost can be removed only if it is the oldest. Otherwise its rename records are
    // needed to find keys in the earlier snapshots.
    if (neighborsOf(this.#pipeline.rows, info).earlier.length === 0 && !(await directories.exists(idOf(info)))) {
      const loss = 'has lost its directory, so the keys that it was to purge keep their blocks';
      this.#pipeline.parts.log('WARN', `the deleted snapshot ${keyOf(info)} ${loss}`);
    } else {
      // The handover to the live database stops if a snapshot is created meanwhile. The retry hands over to that one.
      while (!(await this.#handOver(info)));
    }
    await directories.mark(idOf(info));
    await this.#pipeline.transact(({ rows }) => unlink(rows, info), { sync: true });
    await this.#store.remove(idOf(info));
  }

  /** Moves a deleted snapshot's pending rows to its successor. Resolves to false if the successor changed meanwhile. */
  async #handOver(info: SnapshotInfo): Promise<boolean> {
    const { earlier, later } = neighborsOf(this.#pipeline.rows, info);
    const [successor] = later;
    const isStillLast = (rows: RowSource): boolean => neighborsOf(rows, info).later.length === 0;
    for (const table of PENDING_TABLES) {
      if (table === 'snapshotRenamedTable' && earlier.length === 0) continue;
      for await (const page of this.#pending.pages(info, table)) {
        if (successor) await this.#pending.toSnapshot(successor, table, page);
        else if (!(await this.#pending.toLive(info, table, page, isStillLast))) return false;
      }
    }
    return true;
  }

  /**
   * Returns to the live database those of a snapshot's pending rows that no earlier snapshot needs. Deleted directories
   * can always be returned, because purging one only moves live rows and frees no block.
   */
  async #deepClean(info: SnapshotInfo): Promise<void> {
    const { earlier } = neighborsOf(this.#pipeline.rows, info);
    for await (const page of this.#pending.pages(info, 'deletedDirectoryTable')) {
      await this.#pending.toLive(info, 'deletedDirectoryTable', page);
    }
    // The flag is cleared if a row is kept for a snapshot older than the previous one, which happens only to files
    // beneath deleted directories. `unlink` then has this snapshot cleaned again whenever any earlier one is removed.
    let deepCleanedDeletedDir = true;
    for await (const page of this.#pending.pages(info, 'deletedTable')) {
      const traces = await this.#store.read([info], ({ rows, bucket }) => tracesOf(rows, bucket, page));
      const referrers = await findReferrers(this.#store, earlier, traces);
      if ([...referrers.values()].some((referrer) => referrer !== earlier.at(-1))) deepCleanedDeletedDir = false;
      const free = page.filter(([row]) => !referrers.has(row));
      await this.#pending.toLive(info, 'deletedTable', free);
    }
    await this.#pipeline.transact(({ rows }) => {
      const { current } = neighborsOf(rows, info);
      rows.put('snapshotInfoTable', keyOf(current), { ...current, deepClean: true, deepCleanedDeletedDir });
    });
  }
}

/** Finds a snapshot's current row and those before and after it in its bucket. It goes by id, as names can change. */
function neighborsOf(rows: RowSource, info: SnapshotInfo) {
  const chain = chainOf(rows, bucketOf(info));
  const at = chain.findIndex((other) => idOf(other) === idOf(info));
  return { earlier: chain.slice(0, at), current: chain[at] as SnapshotInfo, later: chain.slice(at + 1) };
}

/** Deletes a snapshot's row and mends both chains. The bucket's rename records go with its last snapshot. */
function unlink(rows: IndexedBatch, info: SnapshotInfo): void {
  const { earlier, current, later } = neighborsOf(rows, info);
  // Later snapshots may have kept rows only for this one, so they must be deep cleaned again.
  for (const next of later.filter((it, at) => at === 0 || !it.deepCleanedDeletedDir)) {
    rows.put('snapshotInfoTable', keyOf(next), { ...next, deepClean: false });
  }
  for (const link of LINKS) {
    const next = snapshotsUnder(rows, '/').find((other) => other[link] && uuidText(other[link]) === idOf(info));
    if (next) rows.put('snapshotInfoTable', keyOf(next), { ...next, [link]: current[link] });
  }
  rows.delete('snapshotInfoTable', keyOf(current));
  if (earlier.length + later.length > 0) return;
  const prefix = `/${info.volumeName}/${info.bucketName}/`;
  for (const [key] of [...rows.entries('snapshotRenamedTable', { prefix })]) rows.delete('snapshotRenamedTable', key);
}
