// Renames and deletes paths in LEGACY buckets. Their keys are flat, so a directory is handled key by key, which is not
// atomic.

import type { OfsPath } from './path.js';
import { checkAllDone, refusal } from './results.js';
import type { Tree } from './tree.js';

/** Yields, page by page, the names of all keys beneath a directory, including its own marker if it has one. */
async function* pagesBeneath({ client }: Tree, path: OfsPath): AsyncGenerator<string[]> {
  const { volume, bucket, key } = path.at;
  for (let startAfter: string | undefined, isTruncated = true; isTruncated; ) {
    const page = await client.listKeys({ volume, bucket, prefix: key && `${key}/`, startAfter });
    const names = page.keys.map(({ keyName }) => keyName);
    if (names.length === 0) return;
    yield names;
    startAfter = names.at(-1);
    ({ isTruncated } = page);
  }
}

/**
 * Creates a marker for a path's parent if that was only implied by its keys, and has vanished with the last of them.
 */
async function keepParent(tree: Tree, { parent }: OfsPath): Promise<void> {
  if (parent.key && !(await tree.find(parent))) await tree.client.createDirectory(parent.at);
}

export async function renameFlat(tree: Tree, from: OfsPath, destination: OfsPath): Promise<boolean> {
  const source = await tree.find(from);
  if (!source) return false;
  if (from.contains(destination)) throw refusal('KEY_RENAME_ERROR', destination, 'Lies beneath what is renamed');
  const to = (await tree.find(destination))?.isDirectory ? destination.child(from.name) : destination;
  if (await tree.find(to)) return false;
  if (!(await tree.stat(to.parent)).isDirectory) throw refusal('KEY_RENAME_ERROR', to.parent, 'Is not a directory');
  const { volume, bucket, key: oldKey } = from.at;
  for await (const keys of source.isDirectory ? pagesBeneath(tree, from) : [[oldKey]]) {
    const renames = keys.map((key) => ({ key, toKey: to.at.key + key.slice(oldKey.length) }));
    checkAllDone(await tree.client.renameKeys({ volume, bucket, renames }));
  }
  await keepParent(tree, from);
  return true;
}

/** Deletes a file or a directory. If `path` is a bucket, it deletes the bucket's contents and leaves the bucket. */
export async function deleteFlat(tree: Tree, path: OfsPath, recursive: boolean): Promise<void> {
  const { volume, bucket, key } = path.at;
  const { isDirectory } = await tree.stat(path);
  if (isDirectory && !recursive) {
    for await (const keys of pagesBeneath(tree, path)) {
      if (keys.some((name) => name !== `${key}/`)) throw refusal('DIRECTORY_NOT_EMPTY', path, 'Directory is not empty');
    }
  }
  for await (const keys of isDirectory ? pagesBeneath(tree, path) : [[key]]) {
    checkAllDone(await tree.client.deleteKeys({ volume, bucket, keys }));
  }
  await keepParent(tree, path);
}
