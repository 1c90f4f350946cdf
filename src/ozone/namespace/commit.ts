// The two halves of committing a key. `closeKey` ends the open key and settles which blocks were written. `publishKey`
// stores the result under its name and replaces any key that is there. A part of a multipart upload goes through only
// the first half, and a completed upload through only the second.

import { OzoneError, quote } from '../protocol/errors.js';
import type { KeyInfo, KeyLocation } from '../protocol/metadata.js';
import type { ArgumentsOf } from '../protocol/operations.js';
import type { Bucket } from './buckets.js';
import { latestBlocks, queueBlocksForPurge, queueKeyForPurge } from './deleted.js';
import type { ReadContext, Transaction } from './handler.js';
import { type findOpenKey, notAFile } from './open-keys.js';
import { directoryAt, hasPaths, isFlatDirectory, type Place } from './paths.js';
import { baseId, pairsOf } from './records.js';
import { idText } from './rows.js';
import { addUsage, bytesOf, checkQuota, lengthOf, NOTHING } from './usage.js';

type Written = Pick<ArgumentsOf<'CommitKey'>, 'size' | 'blocks' | 'metadata'>;

/**
 * Splits the allocated blocks into those that were written, in the writer's order and with their lengths, and the rest.
 */
function partitionBlocks(allocated: readonly KeyLocation[], { size, blocks }: Written): [KeyLocation[], KeyLocation[]] {
  const written: KeyLocation[] = [];
  if (!blocks) {
    let left = BigInt(size ?? 0);
    for (const block of allocated) {
      if (left === 0n) break;
      const length = left < block.length ? left : block.length;
      written.push({ ...block, length });
      left -= length;
    }
    return [written, allocated.slice(written.length)];
  }
  const unused = new Map(allocated.map((block) => [block.blockID.containerBlockID.localID, block]));
  for (const { blockID, length } of blocks) {
    const { containerID, localID } = blockID.containerBlockID;
    const block = unused.get(localID);
    if (block?.blockID.containerBlockID.containerID !== containerID) continue;
    unused.delete(localID);
    const { blockCommitSequenceId = 0n } = blockID;
    written.push({ ...block, blockID: { ...block.blockID, blockCommitSequenceId }, length: BigInt(length) });
  }
  return [written, [...unused.values()]];
}

/**
 * Deletes the open key's row, and queues its unused blocks for purging. Returns the key as it was written; the caller
 * owns that object and may modify it.
 */
export function closeKey(
  context: Transaction,
  bucket: Bucket,
  found: ReturnType<typeof findOpenKey>,
  args: Written,
): KeyInfo {
  const { rows, now, index } = context;
  const { open, path } = found;
  const [written, unused] = partitionBlocks(latestBlocks(open), args);
  const size = lengthOf(written);
  if (args.size !== undefined && BigInt(args.size) !== size) {
    throw new OzoneError(
      'INVALID_REQUEST',
      `the size is ${args.size}, but the blocks of ${quote(path)} hold ${size} bytes`,
    );
  }
  const list = open.keyLocationList.at(-1);
  const key = { ...open };
  key.keyName = path;
  key.dataSize = size;
  key.keyLocationList = [{ ...list, keyLocations: written }];
  key.modificationTime = now;
  key.metadata = pairsOf(args.metadata, open.metadata);
  key.updateID = index;
  if (key.expectedDataGeneration !== undefined) key.expectedDataGeneration = undefined;
  rows.delete(bucket.openTable, found.rowKey);
  if (unused.length > 0) {
    const rest = { ...key, objectID: 0n, keyLocationList: [{ ...list, keyLocations: unused }] };
    queueBlocksForPurge(context, `${bucket.prefix}${path}/${idText(baseId(index))}`, rest, bucket.info.objectID);
  }
  return key;
}

/** Returns the key that a commit would replace, if any. Throws if a directory has taken the name since the open. */
export function replacedAt(
  { rows, config }: ReadContext,
  bucket: Bucket,
  place: Place,
  path: string,
): KeyInfo | undefined {
  const existing = rows.get(bucket.keyTable, place.rowKey);
  if (existing || !hasPaths(bucket, config)) return existing;
  if (directoryAt(rows, place) || isFlatDirectory(rows, bucket, path)) throw notAFile(bucket, path);
  return undefined;
}

/**
 * Stores `key` at `place`, replacing `existing`, and updates the bucket's usage. It modifies `key`. `alreadyCounted` is
 * the number of the key's bytes that the bucket counts already, as it does those of an upload's parts.
 */
export function publishKey(
  context: Transaction,
  bucket: Bucket,
  place: Place,
  key: KeyInfo,
  existing: KeyInfo | undefined,
  alreadyCounted = 0n,
): void {
  const { rows, index } = context;
  const kept = existing && bucket.info.isVersionEnabled ? existing.keyLocationList : [];
  const version = (kept.at(-1)?.version ?? -1n) + 1n;
  const list = key.keyLocationList[0] as KeyInfo['keyLocationList'][number];
  list.version = version;
  for (const block of list.keyLocations) block.createVersion = version;
  if (kept.length > 0) key.keyLocationList = [...kept, list];
  key.latestVersion = version;
  const bytes = bytesOf(key) - alreadyCounted - (existing ? bytesOf(existing) : 0n);
  // A replaced version frees no quota yet, because it counts until it is purged.
  checkQuota(bucket, existing && kept.length === 0 ? bytes + bytesOf(existing) : bytes, 1);
  let deleted = NOTHING;
  if (existing) {
    key.objectID = existing.objectID;
    if (kept.length === 0)
      deleted = queueKeyForPurge(context, { ...existing, keyName: key.keyName }, bucket.info.objectID, baseId(index));
  }
  key.keyName = place.name;
  key.parentID = place.parent?.id ?? 0n;
  rows.put(bucket.keyTable, place.rowKey, key);
  addUsage(rows, bucket.key, { bytes, names: existing ? 0n : 1n }, deleted);
}
