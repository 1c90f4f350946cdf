import { randomUUID } from 'node:crypto';
import type { Database } from '../../index.js';
import type { Transaction } from '../namespace/handler.js';
import { OzoneError, quote } from '../protocol/errors.js';
import type { SnapshotInfo } from '../protocol/metadata.js';
import type { InBucket } from '../protocol/operations.js';
import { bucketRowsOf } from './bucket-rows.js';
import { ChainIndex } from './chain-index.js';
import type { CheckpointDirectories } from './checkpoint-directories.js';
import { PENDING_TABLES, prefixIn } from './pending-rows.js';
import { keyOf, uuidOf } from './snapshot-rows.js';

/** Returns the default name of a snapshot, which is the time in UTC, such as `s20260102-150405.678`. */
export const defaultName = (now: bigint): string =>
  `s${new Date(Number(now)).toISOString().replace(/[-:Z]/g, '').replace('T', '-')}`;

export function checkNameIsFree({ rows }: Transaction, { volume, bucket }: InBucket, name: string): void {
  const taken = rows.get('snapshotInfoTable', `/${volume}/${bucket}/${name}`);
  if (!taken) return;
  const note = taken.snapshotStatus === 'SNAPSHOT_DELETED' ? ', which is deleted and waits for the purge' : '';
  throw new OzoneError('FILE_ALREADY_EXISTS', `/${volume}/${bucket} already has a snapshot ${quote(name)}${note}`);
}

/**
 * Creates a snapshot. The transaction must be exclusive and synced, so that no write comes between the checkpoint and
 * the row. The checkpoint is made first, so that every row has its directory. The same transaction deletes the bucket's
 * pending rows from the live database, since the snapshot now owns them.
 */
export async function createSnapshot(
  db: Database,
  directories: CheckpointDirectories,
  transaction: Transaction,
  within: InBucket,
  name: string,
): Promise<SnapshotInfo> {
  const { rows, config, now } = transaction;
  checkNameIsFree(transaction, within, name);
  const chains = rows.aggregate(ChainIndex);
  const all = chains.global.check();
  const limit = config.settings.get('ozone.om.fs.snapshot.max.limit');
  if (all.size >= limit) throw new OzoneError('TOO_MANY_SNAPSHOTS', `there are ${limit} snapshots, which is the limit`);
  const [previous, globalPrevious] = [chains.of(within).last, all.last].map((last) =>
    last ? uuidOf(last) : undefined,
  );

  const id = randomUUID();
  await directories.mark(id);
  const { sequence } = await db.checkpoint(directories.pathOf(id)).catch(async (error) => {
    // If the directory cannot be removed now, it stays marked and the cleaner removes it later.
    await directories.settle(id, false).catch(() => {});
    throw error;
  });
  // A failure to remove the marker is harmless, because a marked directory that has a row is kept.
  transaction.afterCommit(() => directories.settle(id, true).catch(() => {}));

  const bucket = bucketRowsOf(rows, within);
  for (const table of PENDING_TABLES) {
    for await (const key of db.columnFamily(table).keys({ prefix: prefixIn(table, bucket) })) {
      rows.delete(table, key.toString());
    }
  }
  const info: SnapshotInfo = {
    snapshotID: uuidOf(id),
    name,
    volumeName: within.volume,
    bucketName: within.bucket,
    snapshotStatus: 'SNAPSHOT_ACTIVE',
    creationTime: now,
    deletionTime: BigInt.asUintN(64, -1n),
    pathPreviousSnapshotID: previous,
    globalPreviousSnapshotID: globalPrevious,
    snapshotPath: `${within.volume}/${within.bucket}`,
    checkpointDir: `-${id}`,
    dbTxSequenceNumber: BigInt(sequence),
    deepClean: false,
    sstFiltered: false,
    referencedReplicatedSize: rows.get('bucketTable', `/${within.volume}/${within.bucket}`)?.usedBytes,
    deepCleanedDeletedDir: false,
  };
  rows.put('snapshotInfoTable', keyOf(info), info);
  return info;
}
