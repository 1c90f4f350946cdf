// What snapshots add to purging. The services take turns, so a chain loses no member while it is being read.
import { ShaleError } from '../../index.js';
import { bucketKey } from '../namespace/buckets.js';
import type { Changes } from '../namespace/changes.js';
import type { Pipeline } from '../namespace/pipeline.js';
import { hasAny, type View } from '../namespace/rows.js';
import type { SnapshotInfo } from '../protocol/metadata.js';
import type { InBucket } from '../protocol/operations.js';
import { bucketRowsOf } from './bucket-rows.js';
import { bucketOf, chainOf, idOf, isDeleted, keyOf, snapshotsUnder, uuidText } from './chain.js';
import { type Page, PENDING_TABLES, PendingRows } from './pending-rows.js';
import { holdersOf, tracesOf } from './references.js';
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

  /** Removes the deleted snapshots, and gives the purge what no snapshot needs any more. Resolves to how many it did. */
  async run(): Promise<number> {
    await this.settleDirectories();
    const { rows } = this.#pipeline;
    const due = snapshotsUnder(rows, '/').filter((info) => isDeleted(info) || !info.deepClean);
    let done = 0;
    for (const within of new Map(due.map((info) => [bucketKey(info), bucketOf(info)])).values()) {
      await this.#unlessDamaged(within, async () => {
        await this.#pending.finishMove();
        // Oldest first: rows that a crash left in two snapshots must meet again before the later one passes them on.
        for (const info of chainOf(rows, within).filter(isDeleted)) {
          await this.#remove(info);
          done++;
        }
        for (const info of chainOf(rows, within).filter((it) => !isDeleted(it) && !it.deepClean)) {
          await this.#clean(info);
          done++;
        }
      });
    }
    return done;
  }

  /** Keeps or removes the directories that a crash or a failed write left marked. */
  async settleDirectories(): Promise<void> {
    const marked = [...this.#store.directories.marked];
    if (marked.length === 0) return;
    // Its turn comes after that of any snapshot that was being made.
    const ids = await this.#pipeline.transact(({ rows }) => snapshotsUnder(rows, '/').map(idOf), { sync: true });
    for (const id of marked)
      await (ids.includes(id) ? this.#store.directories.settle(id, true) : this.#store.remove(id));
  }

  /** Of these rows of the live `deletedTable`, those whose blocks must stay for now. */
  async held(page: Page<'deletedTable'>): Promise<ReadonlySet<string>> {
    const { rows } = this.#pipeline;
    const held = new Set<string>();
    if (!hasAny(rows, 'snapshotInfoTable', '/')) return held;
    const buckets = new Map<string, { within: InBucket; own: Page<'deletedTable'>[number][] }>();
    for (const entry of page) {
      const [version] = entry[1].keyInfo;
      if (!version) continue;
      const bucket = buckets.get(bucketKey(version)) ?? { within: bucketOf(version), own: [] };
      buckets.set(bucketKey(version), bucket);
      bucket.own.push(entry);
    }
    for (const { within, own } of buckets.values()) {
      const kept = await this.#unlessDamaged(within, () => this.#heldIn(within, own));
      for (const [row] of own) if (!kept || kept.has(row)) held.add(row);
    }
    return held;
  }

  /** Undefined if that cannot be told now. The rows, the chain and the renames are all read before the first wait. */
  async #heldIn(within: InBucket, page: Page<'deletedTable'>): Promise<ReadonlyMap<string, unknown> | undefined> {
    const { rows } = this.#pipeline;
    const chain = chainOf(rows, within);
    if (chain.length === 0) return new Map();
    // A new snapshot may have taken the rows, and a deleted one may have passed on only some of its renames.
    if (page.some(([row]) => !rows.has('deletedTable', row)) || chain.some(isDeleted)) return undefined;
    return holdersOf(this.#store, chain, tracesOf(rows, bucketRowsOf(rows, within), page));
  }

  /** A snapshot that is lost or damaged holds up its own bucket's purge, and nothing else. */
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
    // Its renames are needed only to ask an earlier one.
    if (around(this.#pipeline.rows, info).earlier.length === 0 && !(await directories.exists(idOf(info)))) {
      const loss = 'has lost its directory, so the keys that it was to purge keep their blocks';
      this.#pipeline.parts.log('WARN', `the deleted snapshot ${keyOf(info)} ${loss}`);
    } else {
      // A first try fails if a snapshot is made meanwhile, which then is the heir.
      while (!(await this.#passOn(info)));
    }
    await directories.mark(idOf(info));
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
    // Only files beneath deleted directories are kept for a snapshot further back than the one before.
    let deepCleanedDeletedDir = true;
    for await (const page of this.#pending.pages(info, 'deletedTable')) {
      const traces = await this.#store.read([info], ({ rows, bucket }) => tracesOf(rows, bucket, page));
      const holders = await holdersOf(this.#store, earlier, traces);
      if ([...holders.values()].some((holder) => holder !== earlier.at(-1))) deepCleanedDeletedDir = false;
      const free = page.filter(([row]) => !holders.has(row));
      await this.#pending.toLive(info, 'deletedTable', free);
    }
    await this.#pipeline.transact(({ rows }) => {
      const { current } = around(rows, info);
      rows.put('snapshotInfoTable', keyOf(current), { ...current, deepClean: true, deepCleanedDeletedDir });
    });
  }
}

/** By its id, since it may have been renamed. */
function around(rows: View, info: SnapshotInfo) {
  const chain = chainOf(rows, bucketOf(info));
  const at = chain.findIndex((other) => idOf(other) === idOf(info));
  return { earlier: chain.slice(0, at), current: chain[at] as SnapshotInfo, later: chain.slice(at + 1) };
}

function unlink(rows: Changes, info: SnapshotInfo): void {
  const { earlier, current, later } = around(rows, info);
  // What they kept for this one's sake may be free now.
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
