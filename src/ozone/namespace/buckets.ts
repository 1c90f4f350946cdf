// Resolves names to volumes and buckets, following bucket links.

import { OzoneError, quote } from '../protocol/errors.js';
import type { BucketInfo, VolumeInfo } from '../protocol/metadata.js';
import type { BucketLayout } from '../protocol/operations.js';
import { type Directory, idText, type RowSource } from './rows.js';

export interface BucketName {
  readonly volume: string;
  readonly bucket: string;
}

/** A resolved bucket, with what is needed to find its keys' rows. It is never a link. */
export interface Bucket {
  /** The bucket's row at the time it was resolved. Later changes to its counters do not show here. */
  readonly info: BucketInfo;
  readonly layout: BucketLayout;
  /** The key of the bucket's row in `bucketTable`, which is `/<volume>/<bucket>`. */
  readonly key: string;
  /** `/<volume>/<bucket>/`, the prefix of the bucket's rows in the tables that are keyed by names. */
  readonly prefix: string;
  /** The root directory of a FILE_SYSTEM_OPTIMIZED bucket. It is undefined in the other layouts, which are flat. */
  readonly root: Directory | undefined;
  readonly keyTable: 'fileTable' | 'keyTable';
  readonly openTable: 'openFileTable' | 'openKeyTable';
}

const MAX_CACHED_BUCKETS = 10_000;

/**
 * Caches each bucket's key prefixes, which are slow to build and to hash. They depend only on the names and ids, which
 * are compared on every use, so all databases can share the cache.
 */
const prefixCache = new Map<string, { volumeId: bigint; prefix: string; root: Directory }>();

export function findVolume(rows: RowSource, volume: string): VolumeInfo {
  const info = rows.get('volumeTable', `/${volume}`);
  if (info) return info;
  throw new OzoneError('VOLUME_NOT_FOUND', `there is no volume ${quote(volume)}`);
}

export function bucketKey({ volumeName, bucketName }: Pick<BucketInfo, 'volumeName' | 'bucketName'>): string {
  return `/${volumeName}/${bucketName}`;
}

/** Returns the row of the named bucket, without following a link. Throws if the volume or the bucket is missing. */
export function findBucket(rows: RowSource, { volume, bucket }: BucketName): BucketInfo {
  return rows.get('bucketTable', `/${volume}/${bucket}`) ?? noBucket(rows, volume, bucket);
}

function noBucket(rows: RowSource, volume: string, bucket: string): never {
  findVolume(rows, volume);
  throw new OzoneError('BUCKET_NOT_FOUND', `there is no bucket ${quote(`/${volume}/${bucket}`)}`);
}

export function isLink(info: BucketInfo): info is BucketInfo & { sourceVolume: string; sourceBucket: string } {
  return info.sourceVolume !== undefined && info.sourceBucket !== undefined;
}

export function layoutOf({ bucketLayout = 'LEGACY', bucketName }: BucketInfo): BucketLayout {
  if (typeof bucketLayout === 'string') return bucketLayout;
  throw new OzoneError(
    'NOT_SUPPORTED_OPERATION',
    `the bucket ${quote(bucketName)} has the unknown layout ${bucketLayout}`,
  );
}

/** Returns the named bucket, followed by the source of each link in turn. The last element is not a link. */
export function followLinks(rows: RowSource, name: BucketName): BucketInfo[] {
  let info = findBucket(rows, name);
  const chain = [info];
  const seen = new Set<string>();
  while (isLink(info)) {
    if (seen.has(bucketKey(info))) {
      throw new OzoneError('DETECTED_LOOP_IN_BUCKET_LINKS', `the link ${quote(bucketKey(info))} leads back to itself`);
    }
    seen.add(bucketKey(info));
    info = findBucket(rows, { volume: info.sourceVolume, bucket: info.sourceBucket });
    chain.push(info);
  }
  return chain;
}

export function resolveBucket(rows: RowSource, name: BucketName): Bucket {
  const key = `/${name.volume}/${name.bucket}`;
  const info = rows.get('bucketTable', key) ?? noBucket(rows, name.volume, name.bucket);
  if (!isLink(info)) return bucketOf(rows, info, key);
  const source = followLinks(rows, name).at(-1) as BucketInfo;
  return bucketOf(rows, source, bucketKey(source));
}

function bucketOf(rows: RowSource, info: BucketInfo, key: string): Bucket {
  const volumeId = findVolume(rows, info.volumeName).objectID ?? 0n;
  const id = info.objectID ?? 0n;
  let known = prefixCache.get(key);
  if (known?.volumeId !== volumeId || known.root.id !== id) {
    const bucketPrefix = `/${idText(volumeId)}/${idText(id)}/`;
    const root = { id, bucketPrefix, prefix: `${bucketPrefix}${idText(id)}/`, key: undefined, info: undefined };
    known = { volumeId, prefix: `${key}/`, root };
    if (prefixCache.size >= MAX_CACHED_BUCKETS) prefixCache.clear();
    prefixCache.set(key, known);
  }
  const layout = layoutOf(info);
  const { prefix, root } = known;
  return layout === 'FILE_SYSTEM_OPTIMIZED'
    ? { info, layout, key, prefix, root, keyTable: 'fileTable', openTable: 'openFileTable' }
    : { info, layout, key, prefix, root: undefined, keyTable: 'keyTable', openTable: 'openKeyTable' };
}
