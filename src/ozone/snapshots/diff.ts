// Computes a snapshot diff, by matching the changed rows of two checkpoints by object id. The result depends only on
// the two trees that users could see. Rows beneath a deleted directory are ignored, so the progress of the purge does
// not affect it.

import { isDeepStrictEqual } from 'node:util';
import { DirectoryInfo, KeyInfo } from '../messages/om-keys.js';
import { idText } from '../namespace/rows.js';
import type { Decoded } from '../protobuf/schema.js';
import type { SnapshotDiffEntry } from '../protocol/operations.js';
import { type BucketRows, splitEntryKey } from './bucket-rows.js';
import { type ChangedRow, changedRows } from './changed-rows.js';
import type { DirectoryTree } from './directory-tree.js';
import type { Checkpoint } from './open-checkpoints.js';

const ORDER = ['DELETE', 'RENAME', 'CREATE', 'MODIFY'];

/** The fields whose change is a modification, besides metadata and tags. Times and `updateID` do not count. */
const CONTENT = ['dataSize', 'keyLocationList', 'type', 'factor', 'ecReplicationConfig', 'acls', 'ownerName'] as const;

type Info = Partial<Decoded<typeof KeyInfo>>;

/**
 * Maps a row key to its path in one snapshot, or to undefined if the row's directory is not in that snapshot's tree.
 */
type Tree = (key: string) => string | undefined;

interface Version {
  readonly key: string;
  readonly path: string;
  readonly value: Buffer;
}

export async function diffOf(from: Checkpoint, to: Checkpoint): Promise<SnapshotDiffEntry[]> {
  const { bucket } = from;
  if (!bucket.hasDirectories) {
    const flat: Tree = (key) => key.slice(bucket.byName.length);
    return sorted(compare(await changedRows(from.db, to.db, 'keyTable', bucket.byName), KeyInfo, flat, flat));
  }
  const directories = await changedRows(from.db, to.db, 'directoryTable', bucket.byId);
  const files = await changedRows(from.db, to.db, 'fileTable', bucket.byId);
  if (directories.length + files.length === 0) return [];
  const tree = await from.directories();
  const [older, newer] = [nested(bucket, tree), nested(bucket, tree.changedBy(directories))];
  return sorted([...compare(directories, DirectoryInfo, older, newer), ...compare(files, KeyInfo, older, newer)]);
}

function nested(bucket: BucketRows, directories: DirectoryTree): Tree {
  return (key) => {
    const { parent, name } = splitEntryKey(bucket, key);
    return directories.pathOf(parent)?.concat(name);
  };
}

function compare(
  changes: readonly ChangedRow[],
  message: { decode(value: Buffer): Info },
  older: Tree,
  newer: Tree,
): SnapshotDiffEntry[] {
  const byObject = (side: 'before' | 'after', tree: Tree): Map<string, Version[]> => {
    const objects = new Map<string, Version[]>();
    for (const change of changes) {
      const [key, value] = [change.key.toString(), change[side]];
      const path = value && tree(key);
      if (!value || path === undefined) continue;
      const { objectID } = message.decode(value);
      // Old rows have no object id, so they are matched by key. Ozone can also give two rows one id, hence the list.
      const id = objectID ? idText(objectID) : key;
      objects.set(id, [...(objects.get(id) ?? []), { key, path, value }]);
    }
    return objects;
  };
  const entries: SnapshotDiffEntry[] = [];
  const unmatched = byObject('after', newer);
  for (const [id, versions] of byObject('before', older)) {
    const rest = unmatched.get(id) ?? [];
    for (const before of versions) {
      const inPlace = rest.findIndex(({ key }) => key === before.key);
      const at = inPlace >= 0 ? inPlace : rest.findIndex((after) => !versions.some(({ key }) => key === after.key));
      const [after] = at >= 0 ? rest.splice(at, 1) : [];
      const { path } = before;
      if (!after) {
        // If the parent directory was deleted too, the directory's entry covers this object.
        if (newer(before.key) !== undefined) entries.push({ type: 'DELETE', path });
        continue;
      }
      if (after.key !== before.key) entries.push({ type: 'RENAME', path, newPath: after.path });
      if (isModified(message.decode(before.value), message.decode(after.value))) entries.push({ type: 'MODIFY', path });
    }
  }
  for (const rest of unmatched.values()) for (const { path } of rest) entries.push({ type: 'CREATE', path });
  return entries;
}

function isModified(before: Info, after: Info): boolean {
  const pairs = (list: Info['tags']) => new Map(list?.map(({ key, value }) => [key, value]));
  return (
    CONTENT.some((field) => !isDeepStrictEqual(before[field], after[field])) ||
    (['metadata', 'tags'] as const).some((field) => !isDeepStrictEqual(pairs(before[field]), pairs(after[field])))
  );
}

function sorted(entries: readonly SnapshotDiffEntry[]): SnapshotDiffEntry[] {
  return entries
    .map((entry) => ({ entry, rank: Buffer.from(`${ORDER.indexOf(entry.type)}${entry.path}`) }))
    .sort((a, b) => a.rank.compare(b.rank))
    .map(({ entry }) => entry);
}
