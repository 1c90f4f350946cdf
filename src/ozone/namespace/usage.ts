// A bucket's usage counters. Live keys count in `usedBytes` and `usedNamespace`. Keys that were committed and then
// deleted count in `snapshotUsedBytes` and `snapshotUsedNamespace` until they are purged, whether or not the bucket has
// a snapshot. Quotas are checked against the sum of both.

import { OzoneError, quote } from '../protocol/errors.js';
import type { BucketInfo, KeyInfo, KeyLocation } from '../protocol/metadata.js';
import { replicatedSize } from '../protocol/replication.js';
import type { Bucket } from './buckets.js';
import type { IndexedBatch } from './indexed-batch.js';

export interface Usage {
  readonly bytes: bigint;
  readonly names: bigint;
}

export const NOTHING: Usage = { bytes: 0n, names: 0n };

const LARGEST_SIGNED = 2n ** 63n - 1n;

/** Reads a counter as a signed number. Ozone treats its counters as signed, although their fields are `uint64`. */
export function signed(counter = 0n): bigint {
  return counter > LARGEST_SIGNED ? BigInt.asIntN(64, counter) : counter;
}

/** Adds to a counter, but never takes it below 0. Ozone can leave rows to purge that it never counted. */
function addClamped(counter: bigint | undefined, by: bigint): bigint {
  if (by === 0n) return counter ?? 0n;
  const sum = signed(counter) + by;
  return sum < 0n ? 0n : sum;
}

/** Adds to a bucket's counters of live and of deleted data. The amounts may be negative. */
export function addUsage(rows: IndexedBatch, bucketKey: string, live: Usage, deleted: Usage = NOTHING): void {
  const info = { ...(rows.get('bucketTable', bucketKey) as BucketInfo) };
  info.usedBytes = addClamped(info.usedBytes, live.bytes);
  info.usedNamespace = addClamped(info.usedNamespace, live.names);
  info.snapshotUsedBytes = addClamped(info.snapshotUsedBytes, deleted.bytes);
  info.snapshotUsedNamespace = addClamped(info.snapshotUsedNamespace, deleted.names);
  if (live.bytes > 0n && signed(info.snapshotUsedBytes) + info.usedBytes > LARGEST_SIGNED) {
    throw new OzoneError('QUOTA_EXCEEDED', `the bucket ${quote(bucketKey)} cannot count so many bytes`);
  }
  rows.putCounters('bucketTable', bucketKey, info);
}

export function totalUsage(info: BucketInfo): Usage {
  return {
    bytes: signed(info.usedBytes) + signed(info.snapshotUsedBytes),
    names: signed(info.usedNamespace) + signed(info.snapshotUsedNamespace),
  };
}

export function checkQuota({ info, key }: Bucket, bytes: bigint | number, names: number): void {
  const { quotaInBytes = -1n, quotaInNamespace = -1n } = info;
  if (quotaInBytes < 0n && quotaInNamespace < 0n) return;
  const used = totalUsage(info);
  const check = (quota: bigint, taken: bigint, more: bigint, unit: string): void => {
    if (quota < 0n || more <= 0n || taken + more <= quota) return;
    const message = `the bucket ${quote(key)} has a quota of ${quota} ${unit}, of which ${taken} are used, and ${more} more are needed`;
    throw new OzoneError('QUOTA_EXCEEDED', message);
  };
  check(quotaInBytes, used.bytes, BigInt(bytes), 'bytes');
  check(quotaInNamespace, used.names, BigInt(names), 'names');
}

export function lengthOf(blocks: readonly KeyLocation[]): bigint {
  let sum = 0n;
  for (const { length } of blocks) sum += length;
  return sum;
}

/** Returns the bytes that a key counts for in its bucket, with replication and with the older versions in its row. */
export function bytesOf(key: KeyInfo): bigint {
  let bytes = replicatedSize(key.dataSize, key);
  if (key.keyLocationList.length < 2) return bytes;
  for (const { keyLocations } of key.keyLocationList.slice(0, -1)) bytes += replicatedSize(lengthOf(keyLocations), key);
  return bytes;
}
