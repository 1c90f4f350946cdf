// Moves keys, blocks and directories into `deletedTable` and `deletedDirectoryTable`, where they wait for the purge.

import type { BlockId } from '../blocks/block-store.js';
import type { KeyInfo, KeyLocation } from '../protocol/metadata.js';
import type { Transaction } from './handler.js';
import type { IndexedBatch } from './indexed-batch.js';
import { pairsOf, valueIn } from './records.js';
import { idText } from './rows.js';
import { bytesOf, NOTHING, type Usage } from './usage.js';

/**
 * The metadata entry that marks a deleted version as once committed. Such a version counts in its bucket until purged.
 */
const COMMITTED = 'CKDEL';
const GDPR_ENTRIES = ['gdprEnabled', 'secret', 'algorithm'];

export function wasCommitted(version: KeyInfo): boolean {
  return valueIn(version.metadata, COMMITTED) === 'true';
}

function hasBlocks(key: KeyInfo): boolean {
  return key.keyLocationList.some(({ keyLocations }) => keyLocations.length > 0);
}

/** Returns the ids of the blocks of all the key's versions. */
export function blockIdsOf({ keyLocationList }: KeyInfo): BlockId[] {
  return keyLocationList.flatMap(({ keyLocations }) => keyLocations.map(({ blockID }) => blockID.containerBlockID));
}

/** Returns the blocks of the key's newest version. */
export function latestBlocks(key: KeyInfo): KeyLocation[] {
  return key.keyLocationList.at(-1)?.keyLocations ?? [];
}

/**
 * Appends a version to a row of `deletedTable`. The row may exist already, because a key can be deleted, written again
 * under the same id, and deleted again before a purge. As in Ozone, a GDPR key loses its encryption secret.
 */
function append(rows: IndexedBatch, rowKey: string, bucketId: bigint | undefined, given: KeyInfo): void {
  const isGdpr = valueIn(given.metadata, 'gdprEnabled') === 'true';
  const metadata = isGdpr ? given.metadata.filter(({ key }) => !GDPR_ENTRIES.includes(key)) : given.metadata;
  const version = isGdpr ? { ...given, metadata, fileEncryptionInfo: undefined } : given;
  const row = rows.get('deletedTable', rowKey);
  rows.put('deletedTable', rowKey, { bucketId, ...row, keyInfo: [...(row?.keyInfo ?? []), version] });
}

/**
 * Queues a committed key for purging; its `keyName` must be its whole path. Returns the usage that the bucket must now
 * count as deleted. A key without blocks needs no purge, and gets no row.
 */
export function queueKeyForPurge(
  { rows, index }: Transaction,
  key: KeyInfo,
  bucketId: bigint | undefined,
  rowId = key.objectID ?? 0n,
): Usage {
  if (!hasBlocks(key)) return NOTHING;
  const version = { ...key, metadata: pairsOf({ [COMMITTED]: 'true' }, key.metadata), updateID: index };
  append(rows, `/${key.volumeName}/${key.bucketName}/${key.keyName}/${idText(rowId)}`, bucketId, version);
  return { bytes: bytesOf(key), names: 1n };
}

/**
 * Queues blocks for purging that never belonged to a committed key. Only the newest version of `key` is queued, because
 * any older versions in an open key's row still belong to the live key.
 */
export function queueBlocksForPurge(
  { rows, index }: Transaction,
  rowKey: string,
  key: KeyInfo,
  bucketId: bigint | undefined,
): void {
  if (latestBlocks(key).length === 0) return;
  append(rows, rowKey, bucketId, { ...key, keyLocationList: key.keyLocationList.slice(-1), updateID: index });
}

/**
 * Moves a directory's row to `deletedDirectoryTable`. `directory` is the directory as a key, with its whole path. The
 * rows beneath it stay where they are, unreachable, until the purge gets to them.
 */
export function queueDirectoryForPurge({ rows, index }: Transaction, rowKey: string, directory: KeyInfo): Usage {
  rows.delete('directoryTable', rowKey);
  rows.put('deletedDirectoryTable', `${rowKey}/${idText(directory.objectID ?? 0n)}`, { ...directory, updateID: index });
  return { bytes: 0n, names: 1n };
}
