// Whether snapshots still have the blocks of a deleted version.
//
// Blocks never pass from one object to another, and never come back once they are deleted. So a version that the last
// snapshot before its deletion has no row for is in no earlier snapshot either. If the row is there but beneath a deleted
// directory, nobody can read it in that snapshot, and the one before decides.
import { blockIdsOf, wasCommitted } from '../namespace/deleted.js';
import { lastName } from '../namespace/names.js';
import { idText, type View } from '../namespace/rows.js';
import type { KeyInfo, SnapshotInfo } from '../protocol/metadata.js';
import { type BucketRows, splitEntryKey } from './bucket-rows.js';
import type { Checkpoint } from './open-checkpoints.js';
import type { Page } from './pending-rows.js';
import type { SnapshotStore } from './store.js';

/** A version from a row of `deletedTable`, with the keys that it may have in the snapshot that is asked next. */
interface Trace {
  readonly row: string;
  readonly version: KeyInfo;
  readonly keys: readonly string[];
  /** It is too old to have an id, and such a key was renamed: it may be any of them. */
  readonly isLost?: boolean;
}

/** `owner` is the database, live or a snapshot's, whose `deletedTable` has the row. */
export function tracesOf(owner: View, bucket: BucketRows, page: Page<'deletedTable'>): Trace[] {
  const keyOf = ({ keyName, parentID = 0n }: KeyInfo): string =>
    bucket.hasDirectories ? `${bucket.byId}${idText(parentID)}/${lastName(keyName)}` : bucket.byName + keyName;
  return page.flatMap(([row, { keyInfo }]) =>
    keyInfo.map((version) => beforeRenames(owner, bucket, { row, version, keys: [keyOf(version)] })),
  );
}

/** The rows that any of `earlier`, which are oldest first, refers to, each with a snapshot that does. */
export async function holdersOf(
  store: SnapshotStore,
  earlier: readonly SnapshotInfo[],
  traces: readonly Trace[],
): Promise<Map<string, SnapshotInfo>> {
  const held = new Map<string, SnapshotInfo>();
  let open = traces;
  for (const info of earlier.toReversed()) {
    if (open.length === 0) break;
    open = await store.read([info], async (checkpoint) => {
      const undecided: Trace[] = [];
      for (const trace of open) {
        const key = keyWithBlocks(checkpoint, trace);
        if (trace.isLost) held.set(trace.row, info);
        if (key === undefined) continue;
        if (await isReadable(checkpoint, key)) held.set(trace.row, info);
        else undecided.push(beforeRenames(checkpoint.rows, checkpoint.bucket, { ...trace, keys: [key] }));
      }
      return undecided;
    });
  }
  return held;
}

function beforeRenames(rows: View, { byName }: BucketRows, trace: Trace): Trace {
  const first = rows.get('snapshotRenamedTable', byName + idText(trace.version.objectID ?? 0n));
  if (first === undefined) return trace;
  return { ...trace, keys: [first, ...trace.keys], isLost: !trace.version.objectID && wasCommitted(trace.version) };
}

function keyWithBlocks({ rows, bucket }: Checkpoint, { version, keys }: Trace): string | undefined {
  const blocks = new Set(blocksOf(version));
  return keys.find((key) => {
    const stored = rows.get(bucket.hasDirectories ? 'fileTable' : 'keyTable', key);
    return stored && blocksOf(stored).some((block) => blocks.has(block));
  });
}

async function isReadable(checkpoint: Checkpoint, key: string): Promise<boolean> {
  if (!checkpoint.bucket.hasDirectories) return true;
  return (await checkpoint.directories()).pathOf(splitEntryKey(checkpoint.bucket, key).parent) !== undefined;
}

function blocksOf(key: KeyInfo): string[] {
  return blockIdsOf(key).map(({ containerID, localID }) => `${containerID} ${localID}`);
}
