// Creates, renames and deletes paths, whether they are volumes, buckets or keys, by sending requests to the namespace.

import { OzoneError } from '../protocol/errors.js';
import { deleteFlat, renameFlat } from './legacy.js';
import { isInSnapshot, type OfsPath } from './path.js';
import {
  checkAllDone,
  existsAlready,
  isMissing,
  isNotEmpty,
  isRefusedRename,
  lacksBucket,
  refusal,
  unless,
} from './results.js';
import { hasDirectoryRows, type Tree } from './tree.js';

export function checkChangeable(...paths: OfsPath[]): void {
  const path = paths.find(isInSnapshot);
  if (path) throw refusal('INVALID_KEY_NAME', path, 'A snapshot cannot be changed');
}

/**
 * Creates a path's bucket and volume if they are missing. The bucket is tried first, so that an invalid bucket name
 * does not leave a new volume behind.
 */
export async function makeBucket(tree: Tree, path: OfsPath): Promise<void> {
  if (await unless(lacksBucket, tree.bucketOf(path))) return;
  const { volume, bucket } = path;
  const create = () =>
    unless(existsAlready, tree.client.createBucket({ volume, bucket, layout: 'FILE_SYSTEM_OPTIMIZED' }));
  await create().catch(async (error) => {
    if (!lacksBucket(error)) throw error;
    await unless(existsAlready, tree.client.createVolume({ volume }));
    await create();
  });
}

export async function makeDirectories(tree: Tree, path: OfsPath): Promise<void> {
  const { volume, bucket, key } = path;
  if (bucket) await makeBucket(tree, path);
  else if (!(await tree.find(path))) await unless(existsAlready, tree.client.createVolume({ volume }));
  if (key) await tree.client.createDirectory(path.at);
}

export async function rename(tree: Tree, from: OfsPath, to: OfsPath): Promise<boolean> {
  checkChangeable(from, to);
  if (from.contains(to) && to.contains(from)) return true;
  if (!from.key) throw refusal('NOT_SUPPORTED_OPERATION', from, 'The root, a volume or a bucket cannot be renamed');
  if (from.volume !== to.volume || from.bucket !== to.bucket) {
    throw new OzoneError('KEY_RENAME_ERROR', 'Cannot rename a key to a different bucket');
  }
  const bucket = await unless(lacksBucket, tree.bucketOf(from));
  if (!bucket) return false;
  if (!hasDirectoryRows(bucket)) return renameFlat(tree, from, to);
  return isDone(isRefusedRename, tree.client.renameKey({ ...from.at, toKey: to.at.key }));
}

export async function remove(tree: Tree, path: OfsPath, recursive: boolean): Promise<boolean> {
  checkChangeable(path);
  if (!path.volume) return false;
  const removeAtLevel = path.key ? removeKey : path.bucket ? removeBucket : removeVolume;
  return isDone(isMissing, removeAtLevel(tree, path, recursive));
}

/** Resolves to true if the request succeeds, and to false if it fails with an expected error. */
async function isDone(isExpected: (error: unknown) => boolean, request: Promise<unknown>): Promise<boolean> {
  return (
    (await unless(
      isExpected,
      request.then(() => true),
    )) ?? false
  );
}

async function removeKey(tree: Tree, path: OfsPath, recursive: boolean): Promise<void> {
  if (hasDirectoryRows(await tree.bucketOf(path))) await tree.client.deleteKey({ ...path.at, recursive });
  else await deleteFlat(tree, path, recursive);
}

/** Deletes a bucket. It is emptied only if a plain delete fails, so deleting a link never touches its source's keys. */
async function removeBucket(tree: Tree, path: OfsPath, recursive: boolean): Promise<void> {
  const { client } = tree;
  const { volume, bucket } = path;
  await tree.stat(path);
  if (await isDone((error) => recursive && isNotEmpty(error), client.deleteBucket({ volume, bucket }))) return;
  // A bucket with snapshots could not be deleted even when empty, so refuse before deleting its contents.
  const { snapshots } = await client.listSnapshots({ volume, bucket, limit: 1 });
  if (snapshots.length > 0) throw refusal('CONTAINS_SNAPSHOT', path, 'The bucket has snapshots');
  // Each page starts where the previous one ended, because from the start it would step over every deleted row again.
  if (hasDirectoryRows(await tree.bucketOf(path))) {
    for (let startKey: string | undefined; ; ) {
      const { statuses, nextStartKey } = await client.listStatus({ ...path.at, startKey });
      // The last listing is from the start, to find any keys that were added meanwhile.
      if (statuses.length === 0 && startKey === undefined) break;
      const keys = statuses.map(({ keyInfo }) => keyInfo.keyName);
      checkAllDone(await client.deleteKeys({ volume, bucket, keys, recursive }));
      startKey = nextStartKey;
    }
  } else await deleteFlat(tree, path, true);
  for (let startAfter: string | undefined, isTruncated = true; isTruncated; ) {
    const page = await client.listMultipartUploads({ volume, bucket, startAfter });
    for (const { key, uploadId } of page.uploads) {
      await client.abortMultiPartUpload({ volume, bucket, key, uploadId });
      startAfter = `${key}/${uploadId}`;
    }
    ({ isTruncated } = page);
  }
  await client.deleteBucket({ volume, bucket });
}

async function removeVolume(tree: Tree, path: OfsPath, recursive: boolean): Promise<void> {
  await tree.stat(path);
  if (recursive) throw refusal('NOT_SUPPORTED_OPERATION', path, 'A volume cannot be deleted recursively');
  await tree.client.deleteVolume({ volume: path.volume });
}
