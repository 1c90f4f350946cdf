// The service that frees the blocks of deleted keys. For each page of `deletedTable`, it leaves out the rows that a
// snapshot or the allocator still needs, and then takes three steps:
//
// 1. It syncs om.db, so that a crash cannot bring back a key whose blocks are gone.
// 2. It releases the blocks.
// 3. It removes the rows. They go last, so that after a crash the blocks are released again instead of being leaked.

import type { KeyInfo } from '../../protocol/metadata.js';
import { bucketKey } from '../buckets.js';
import { blockIdsOf, wasCommitted } from '../deleted.js';
import type { Transaction } from '../handler.js';
import { addUsage, bytesOf, NOTHING } from '../usage.js';
import { pagesOf, type ServiceContext } from './pages.js';

const ROWS_PER_STEP = 500;

function identityOf(version: KeyInfo): string {
  return `${version.objectID} ${version.updateID} ${blockIdsOf(version)[0]?.localID}`;
}

/**
 * Removes the released versions from a row of `deletedTable` and from the bucket's usage, and returns their number.
 * Since it was read, the row may have gained a version, which stays, or been taken over by a snapshot.
 */
function removePurged({ rows }: Transaction, rowKey: string, released: readonly KeyInfo[]): number {
  const row = rows.get('deletedTable', rowKey);
  if (!row) return 0;
  const identities = new Set(released.map(identityOf));
  const kept: KeyInfo[] = [];
  for (const version of row.keyInfo) {
    if (!identities.has(identityOf(version))) kept.push(version);
    else if (wasCommitted(version) && rows.get('bucketTable', bucketKey(version))?.objectID === (row.bucketId ?? 0n)) {
      addUsage(rows, bucketKey(version), NOTHING, { bytes: -bytesOf(version), names: -1n });
    }
  }
  if (kept.length === 0) rows.delete('deletedTable', rowKey);
  else rows.put('deletedTable', rowKey, { ...row, keyInfo: kept });
  return row.keyInfo.length - kept.length;
}

/** Purges deleted keys, and resolves to the number of versions purged. It stops after the page that reaches `limit`. */
export async function purgeKeys(context: ServiceContext, limit: number): Promise<number> {
  const { pipeline } = context;
  const { blocks } = pipeline.parts;
  const isSpared = (key: KeyInfo) => blocks?.spares && blockIdsOf(key).some((block) => blocks.spares?.(block));
  let purged = 0;
  for await (const page of pagesOf(context, 'deletedTable', Math.min(limit, ROWS_PER_STEP))) {
    const referenced = await pipeline.snapshots?.referenced(page);
    const free: typeof page = [];
    for (const [rowKey, row] of page) {
      if (referenced?.has(rowKey)) continue;
      // Nothing tells when the allocator stops sparing a block, so the next purge must ask again.
      if (row.keyInfo.some(isSpared)) pipeline.backlogOf('deletedTable').add(rowKey);
      else free.push([rowKey, row]);
    }
    if (free.length === 0) continue;
    if (blocks) {
      await pipeline.transact(() => {}, { sync: true });
      await blocks.release(free.flatMap(([, row]) => row.keyInfo.flatMap(blockIdsOf)));
    }
    purged += await pipeline.transact((transaction) =>
      free.reduce((sum, [rowKey, row]) => sum + removePurged(transaction, rowKey, row.keyInfo), 0),
    );
    if (purged >= limit) break;
  }
  return purged;
}
