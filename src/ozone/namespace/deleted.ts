// How keys, blocks and directories get into the tables that are purged.
import type { BlockId } from '../blocks/block-store.js';
import type { KeyInfo, KeyLocation } from '../protocol/metadata.js';
import type { Changes } from './changes.js';
import type { Transaction } from './handler.js';
import { pairsOf, valueIn } from './records.js';
import { idText } from './rows.js';
import { bytesOf, NOTHING, type Usage } from './usage.js';

/** Marks a version that was committed, and so counts in its bucket until it is purged. */
const COMMITTED = 'CKDEL';
const GDPR_ENTRIES = ['gdprEnabled', 'secret', 'algorithm'];

export function wasCommitted(version: KeyInfo): boolean {
  return valueIn(version.metadata, COMMITTED) === 'true';
}

function hasBlocks(key: KeyInfo): boolean {
  return key.keyLocationList.some(({ keyLocations }) => keyLocations.length > 0);
}

/** Of all its versions. */
export function blockIdsOf({ keyLocationList }: KeyInfo): BlockId[] {
  return keyLocationList.flatMap(({ keyLocations }) => keyLocations.map(({ blockID }) => blockID.containerBlockID));
}

/** The blocks of the newest version. */
export function latestBlocks(key: KeyInfo): KeyLocation[] {
  return key.keyLocationList.at(-1)?.keyLocations ?? [];
}

/** Adds to the row: a key can be deleted, written again under the same id and deleted again before a purge. */
function append(rows: Changes, rowKey: string, bucketId: bigint | undefined, given: KeyInfo): void {
  const isGdpr = valueIn(given.metadata, 'gdprEnabled') === 'true';
  const metadata = isGdpr ? given.metadata.filter(({ key }) => !GDPR_ENTRIES.includes(key)) : given.metadata;
  const version = isGdpr ? { ...given, metadata, fileEncryptionInfo: undefined } : given;
  const row = rows.get('deletedTable', rowKey);
  rows.put('deletedTable', rowKey, { bucketId, ...row, keyInfo: [...(row?.keyInfo ?? []), version] });
}

/** Hands over a committed key, whose `keyName` is its whole path. Returns what now counts as deleted in its bucket. */
export function retireKey(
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

/** Hands over blocks that no committed key ever had. Older versions in an open key's row are still the live key's. */
export function retireBlocks(
  { rows, index }: Transaction,
  rowKey: string,
  key: KeyInfo,
  bucketId: bigint | undefined,
): void {
  if (latestBlocks(key).length === 0) return;
  append(rows, rowKey, bucketId, { ...key, keyLocationList: key.keyLocationList.slice(-1), updateID: index });
}

/** Moves a directory's row, given as a key with its whole path. What is beneath it stays, and cannot be reached. */
export function retireDirectory({ rows, index }: Transaction, rowKey: string, directory: KeyInfo): Usage {
  rows.delete('directoryTable', rowKey);
  rows.put('deletedDirectoryTable', `${rowKey}/${idText(directory.objectID ?? 0n)}`, { ...directory, updateID: index });
  return { bytes: 0n, names: 1n };
}
