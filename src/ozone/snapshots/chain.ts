// The snapshots form two kinds of chain: each links to the previous snapshot of its bucket, and to the previous
// snapshot of the whole namespace. A deleted snapshot stays in both until the cleaner unlinks it. Snapshots are found
// by id here, because their names can change.

import { ShaleError } from '../../index.js';
import type { IndexedBatch } from '../namespace/indexed-batch.js';
import type { RowSource } from '../namespace/rows.js';
import type { SnapshotInfo } from '../protocol/metadata.js';
import type { InBucket } from '../protocol/operations.js';
import { type BucketChain, ChainIndex } from './chain-index.js';
import { bucketOf, keyOf } from './snapshot-rows.js';

/** Returns a bucket's chain, which is valid until a write or an `await`. Throws `CORRUPTION` if it is broken. */
export const chainOf = (rows: RowSource, within: InBucket): BucketChain => rows.aggregate(ChainIndex).of(within);

export const hasSnapshot = (rows: RowSource, id: string): boolean => rows.aggregate(ChainIndex).keys.has(id);

export function snapshotById(rows: RowSource, id: string): SnapshotInfo {
  const key = rows.aggregate(ChainIndex).keys.get(id);
  const info = key && rows.get('snapshotInfoTable', key);
  if (info) return info as SnapshotInfo;
  throw new ShaleError('CORRUPTION', `the snapshot ${id} has lost its row`);
}

/** Yields the snapshot `id` and then the earlier ones of its bucket, newest first. It yields nothing for undefined. */
export function* backFrom(rows: RowSource, within: InBucket, id: string | undefined): Generator<SnapshotInfo> {
  for (let at = id; at !== undefined; at = chainOf(rows, within).before(at)) yield snapshotById(rows, at);
}

/** Deletes a snapshot's row and mends both chains. The bucket's rename records go with its last snapshot. */
export function unlink(rows: IndexedBatch, id: string): void {
  const info = snapshotById(rows, id);
  const chain = chainOf(rows, bucketOf(info));
  const isOnly = chain.size === 1;
  const [next, globalNext] = [chain.after(id), rows.aggregate(ChainIndex).global.after(id)];
  const keeping = [...chain.keepingForOlder].filter((other) => chain.compare(other, id) > 0);
  // All the rows are looked up before the first write, because the chains are broken until the last.
  const changed = new Map<string, SnapshotInfo>();
  const change = (other: string | undefined, fields: Partial<SnapshotInfo>): void => {
    if (other !== undefined) changed.set(other, { ...(changed.get(other) ?? snapshotById(rows, other)), ...fields });
  };
  // Later snapshots may have kept rows only for this one, so they must be deep cleaned again.
  for (const other of keeping) change(other, { deepClean: false });
  change(next, { deepClean: false, pathPreviousSnapshotID: info.pathPreviousSnapshotID });
  change(globalNext, { globalPreviousSnapshotID: info.globalPreviousSnapshotID });
  for (const row of changed.values()) rows.put('snapshotInfoTable', keyOf(row), row);
  rows.delete('snapshotInfoTable', keyOf(info));
  if (!isOnly) return;
  const prefix = `/${info.volumeName}/${info.bucketName}/`;
  for (const [key] of rows.entries('snapshotRenamedTable', { prefix })) rows.delete('snapshotRenamedTable', key);
}
