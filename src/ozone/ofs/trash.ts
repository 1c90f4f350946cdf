// The trash. Each user has one in each bucket:
//
//   .Trash/<user>/Current/       the paths that were moved to the trash since the last expunge
//   .Trash/<user>/yyMMddHHmmss/  a checkpoint, which is an earlier Current, named after the time of its expunge in UTC

import type { Settings } from '../settings/settings.js';
import { checkChangeable, makeDirectories, remove, rename } from './changes.js';
import type { OfsPath } from './path.js';
import { isDenied, isMissing, isObjectStore, refusal, unless } from './results.js';
import type { Tree } from './tree.js';

const TRASH = '.Trash';
const CURRENT = 'Current';
const CHECKPOINT = /^(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(?:-\d+)?$/;

const trashOf = (tree: Tree, path: OfsPath) => path.bucketPath.child(TRASH, tree.client.user.name);

/** Moves a path to the trash and returns its new path, or undefined if the trash is off or already holds the path. */
export async function moveToTrash(tree: Tree, settings: Settings, path: OfsPath): Promise<OfsPath | undefined> {
  if (settings.get('fs.trash.interval') === 0 || path.at.key.startsWith(`${TRASH}/`)) return undefined;
  checkChangeable(path);
  await tree.stat(path);
  // The path can be the trash itself, because a glob such as `bucket/*` matches it.
  if (!path.key || path.at.key === TRASH) {
    const why = path.key ? 'it contains the trash' : 'a volume or a bucket cannot go there';
    throw refusal('NOT_SUPPORTED_OPERATION', path, `Failed to move to trash: ${why}. Consider using -skipTrash option`);
  }
  const isShort = /(^|\.)OzoneTrashPolicy$/.test(settings.get('fs.trash.classname'));
  const names = isShort ? path.at.key.split('/') : path.names;
  const target = await freePath(tree, trashOf(tree, path).child(CURRENT), names);
  await makeDirectories(tree, target.parent);
  if (await rename(tree, path, target)) return target;
  throw refusal('KEY_RENAME_ERROR', path, 'Failed to move to trash. Consider using -skipTrash option');
}

/**
 * Returns the path of `names` beneath `top`, changed so that it is free and no file lies on the way: a name that is
 * taken gets the time as a suffix.
 */
async function freePath(tree: Tree, top: OfsPath, names: readonly string[]): Promise<OfsPath> {
  // Each lookup walks its whole path, so the deepest directory that exists is found by a binary search.
  let [depth, most] = [0, names.length - 1];
  while (depth < most) {
    const middle = Math.ceil((depth + most) / 2);
    if ((await tree.find(top.child(...names.slice(0, middle))))?.isDirectory) depth = middle;
    else most = middle - 1;
  }
  const parent = top.child(...names.slice(0, depth));
  let path = parent.child(names[depth] as string);
  for (let time = Date.now(); await tree.find(path); time++) path = parent.child(`${names[depth]}${time}`);
  return path.child(...names.slice(depth + 1));
}

/** In every bucket that the user can reach, deletes the expired checkpoints and turns `Current` into a new one. */
export async function expunge(tree: Tree, settings: Settings, root: OfsPath, immediate: boolean): Promise<void> {
  const isOutOfReach = (error: unknown) => isDenied(error) || isMissing(error) || isObjectStore(error);
  // Round down to whole seconds, as checkpoints' names do. A link may lead to the same bucket again, and the checkpoint
  // that was just made there must not seem expired.
  const now = Math.floor(Date.now() / 1000) * 1000;
  const expiry = immediate ? Infinity : now - settings.get('fs.trash.interval');
  const visit = async (path: OfsPath): Promise<void> => {
    const names = (await unless(isOutOfReach, namesIn(tree, path.bucket ? trashOf(tree, path) : path))) ?? [];
    if (!path.bucket) for (const name of names) await visit(path.child(name));
    else await expungeOne(tree, trashOf(tree, path), names, now, expiry);
  };
  await visit(root);
}

async function namesIn(tree: Tree, path: OfsPath): Promise<string[]> {
  const names: string[] = [];
  for await (const { name } of tree.children(path, () => {})) names.push(name);
  return names;
}

async function expungeOne(tree: Tree, trash: OfsPath, names: string[], now: number, expiry: number): Promise<void> {
  for (const name of names) {
    const hasExpired = CHECKPOINT.test(name) && Date.parse(name.replace(CHECKPOINT, '20$1-$2-$3T$4:$5:$6Z')) < expiry;
    if (hasExpired) await remove(tree, trash.child(name), true);
  }
  if (!names.includes(CURRENT)) return;
  if (expiry === Infinity) return void (await remove(tree, trash.child(CURRENT), true));
  const stamp = new Date(now).toISOString().replace(/\D/g, '').slice(2, 14);
  let name = stamp;
  for (let attempt = 1; names.includes(name); attempt++) name = `${stamp}-${attempt}`;
  await rename(tree, trash.child(CURRENT), trash.child(name));
}
