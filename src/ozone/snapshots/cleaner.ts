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
// - A crash during a handover can leave a row in two snapshots, and it must reach the live database only once. So a
//   snapshot hands rows to the live database only when no earlier snapshot is deleted; by then the copies have merged.
// - When in doubt, blocks are kept. A missing or damaged snapshot postpones the purge of its own bucket only.

import { ShaleError } from '../../index.js';
import { bucketKey } from '../namespace/buckets.js';
import type { Pipeline } from '../namespace/pipeline.js';
import type { RowSource } from '../namespace/rows.js';
import type { SnapshotInfo } from '../protocol/metadata.js';
import type { InBucket } from '../protocol/operations.js';
import { bucketRowsOf } from './bucket-rows.js';
import { backFrom, chainOf, hasSnapshot, snapshotById, unlink } from './chain.js';
import { ChainIndex } from './chain-index.js';
import { type Page, PENDING_TABLES, PendingRows } from './pending-rows.js';
import { findReferrers, tracesOf } from './references.js';
import { bucketOf, idOf, keyOf } from './snapshot-rows.js';
import type { SnapshotStore } from './store.js';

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
    const due = [...rows.aggregate(ChainIndex).buckets.values()].filter(
      (it) => it.deleted.size + it.uncleaned.size > 0,
    );
    let done = 0;
    for (const { within } of due) {
      await this.#unlessDamaged(within, async () => {
        await this.#pending.finishHandover();
        try {
          for (const id of await this.#orderOfRemoval(within)) {
            await this.#remove(snapshotById(rows, id));
            done++;
          }
        } finally {
          await this.#pending.closeReceiver();
        }
        const chain = chainOf(rows, within);
        for (const id of [...chain.uncleaned].sort((a, b) => chain.compare(a, b))) {
          await this.#deepClean(snapshotById(rows, id));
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
    const kept = await this.#pipeline.transact(({ rows }) => marked.map((id) => hasSnapshot(rows, id)), { sync: true });
    for (const [at, id] of marked.entries()) {
      await (kept[at] ? this.#store.directories.settle(id, true) : this.#store.remove(id));
    }
  }

  /** Returns the keys of those rows in a page of the live `deletedTable` whose blocks must not be freed yet. */
  async referenced(page: Page<'deletedTable'>): Promise<ReadonlySet<string>> {
    const { rows } = this.#pipeline;
    const referenced = new Set<string>();
    if (rows.aggregate(ChainIndex).global.size === 0) return referenced;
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
      if (!kept) for (const [row] of own) this.#pipeline.backlogOf('deletedTable').add(row);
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
    if (chain.size === 0) return new Map();
    // A new snapshot may have taken over the rows, and a deleted one may have handed over only some of its renames.
    if (page.some(([row]) => !rows.has('deletedTable', row)) || chain.deleted.size > 0) return undefined;
    const traces = tracesOf(rows, bucketRowsOf(rows, within), page);
    return findReferrers(this.#store, backFrom(rows, within, chain.last), traces);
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

  /**
   * Returns the ids of a bucket's deleted snapshots. They go newest first, so that rows pass straight to a snapshot that
   * stays, instead of through each deleted one. The bucket's last snapshot hands over to the live database, so it goes
   * last. If a directory is lost, they go oldest first, which is the only order in which that one can be removed.
   */
  async #orderOfRemoval(within: InBucket): Promise<string[]> {
    const chain = chainOf(this.#pipeline.rows, within);
    const { last } = chain;
    const ids = [...chain.deleted].sort((a, b) => chain.compare(a, b));
    for (const id of ids) if (!(await this.#store.directories.exists(id))) return ids;
    return [...ids.filter((id) => id !== last).reverse(), ...ids.filter((id) => id === last)];
  }

  async #remove(info: SnapshotInfo): Promise<void> {
    const { directories } = this.#store;
    // A snapshot whose directory is lost can be removed only if it is the oldest. Otherwise its rename records are
    // needed to find keys in the earlier snapshots.
    if (!neighborsOf(this.#pipeline.rows, info).previous && !(await directories.exists(idOf(info)))) {
      const loss = 'has lost its directory, so the keys that it was to purge keep their blocks';
      this.#pipeline.parts.log('WARN', `the deleted snapshot ${keyOf(info)} ${loss}`);
    } else {
      // The handover to the live database stops if a snapshot is created meanwhile. The retry hands over to that one.
      while (!(await this.#handOver(info)));
    }
    await directories.mark(idOf(info));
    // The purge must look again at the rows that it left for a snapshot's sake.
    this.#pipeline.backlogOf('deletedTable').reset();
    await this.#pipeline.transact(({ rows }) => unlink(rows, idOf(info)), { sync: true });
    await this.#store.remove(idOf(info));
  }

  /** Moves a deleted snapshot's pending rows to its successor. Resolves to false if the successor changed meanwhile. */
  async #handOver(info: SnapshotInfo): Promise<boolean> {
    const { previous, next } = neighborsOf(this.#pipeline.rows, info);
    const successor = next && snapshotById(this.#pipeline.rows, next);
    const isStillLast = (rows: RowSource): boolean => !neighborsOf(rows, info).next;
    for (const table of PENDING_TABLES) {
      if (table === 'snapshotRenamedTable' && !previous) continue;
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
    const { previous } = neighborsOf(this.#pipeline.rows, info);
    for await (const page of this.#pending.pages(info, 'deletedDirectoryTable')) {
      await this.#pending.toLive(info, 'deletedDirectoryTable', page);
    }
    // The flag is cleared if a row is kept for a snapshot older than the previous one, which happens only to files
    // beneath deleted directories. `unlink` then has this snapshot cleaned again whenever any earlier one is removed.
    let deepCleanedDeletedDir = true;
    for await (const page of this.#pending.pages(info, 'deletedTable')) {
      const traces = await this.#store.read([info], ({ rows, bucket }) => tracesOf(rows, bucket, page));
      const referrers = await findReferrers(
        this.#store,
        backFrom(this.#pipeline.rows, bucketOf(info), previous),
        traces,
      );
      if ([...referrers.values()].some((referrer) => idOf(referrer) !== previous)) deepCleanedDeletedDir = false;
      const free = page.filter(([row]) => !referrers.has(row));
      await this.#pending.toLive(info, 'deletedTable', free);
    }
    await this.#pipeline.transact(({ rows }) => {
      const current = snapshotById(rows, idOf(info));
      rows.put('snapshotInfoTable', keyOf(current), { ...current, deepClean: true, deepCleanedDeletedDir });
    });
  }
}

/** Returns the ids of the snapshots before and after this one in its bucket. */
function neighborsOf(rows: RowSource, info: SnapshotInfo) {
  const chain = chainOf(rows, bucketOf(info));
  return { previous: chain.before(idOf(info)), next: chain.after(idOf(info)) };
}
