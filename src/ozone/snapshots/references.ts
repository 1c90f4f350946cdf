// Decides whether any snapshot still refers to the blocks of a deleted version of a key.
//
// Blocks never pass from one object to another, and never come back once deleted. So if the last snapshot before the
// deletion has no row with the version's blocks, no earlier snapshot has one either. If it has such a row and the row
// is readable, the blocks must stay. If the row lies beneath a deleted directory, nobody can read it in that snapshot,
// and the question passes to the previous one. At each step, `snapshotRenamedTable` gives the object's earlier row key.

import { blockIdsOf, wasCommitted } from '../namespace/deleted.js';
import { lastName } from '../namespace/names.js';
import { idText, type RowSource } from '../namespace/rows.js';
import type { KeyInfo, SnapshotInfo } from '../protocol/metadata.js';
import { type BucketRows, splitEntryKey } from './bucket-rows.js';
import type { Checkpoint } from './open-checkpoints.js';
import type { Page } from './pending-rows.js';
import type { SnapshotStore } from './store.js';

/** A deleted version that is being traced back through the snapshots. */
interface Trace {
  /** The key of the row in `deletedTable` that holds the version. */
  readonly row: string;
  readonly version: KeyInfo;
  /** The row keys under which the version may be stored in the next snapshot to be searched. */
  readonly keys: readonly string[];
  /**
   * Whether the version is too old to have an object id, and some key without an id was renamed. Its earlier name is
   * then unknown, so it is assumed to be referenced.
   */
  readonly isUntraceable?: boolean;
}

/** Starts a trace for each version in `page`. `owner` reads the database, live or a snapshot's, that has those rows. */
export function tracesOf(owner: RowSource, bucket: BucketRows, page: Page<'deletedTable'>): Trace[] {
  const keyOf = ({ keyName, parentID = 0n }: KeyInfo): string =>
    bucket.hasDirectories ? `${bucket.byId}${idText(parentID)}/${lastName(keyName)}` : bucket.byName + keyName;
  return page.flatMap(([row, { keyInfo }]) =>
    keyInfo.map((version) => beforeRenames(owner, bucket, { row, version, keys: [keyOf(version)] })),
  );
}

/**
 * Searches the snapshots `earlier`, which are ordered newest first, as far as need be. Returns the keys of the
 * `deletedTable` rows that are still referenced, each with a snapshot that refers to it.
 */
export async function findReferrers(
  store: SnapshotStore,
  earlier: Iterable<SnapshotInfo>,
  traces: readonly Trace[],
): Promise<Map<string, SnapshotInfo>> {
  const referenced = new Map<string, SnapshotInfo>();
  let open = traces;
  for (const info of earlier) {
    open = await store.read([info], async (checkpoint) => {
      const undecided: Trace[] = [];
      for (const trace of open) {
        const key = keyWithBlocks(checkpoint, trace);
        if (trace.isUntraceable) referenced.set(trace.row, info);
        if (key === undefined) continue;
        if (await isReadable(checkpoint, key)) referenced.set(trace.row, info);
        else undecided.push(beforeRenames(checkpoint.rows, checkpoint.bucket, { ...trace, keys: [key] }));
      }
      return undecided;
    });
    if (open.length === 0) break;
  }
  return referenced;
}

/** Adds to a trace the row key that the object had before it was renamed, if `rows` records a rename. */
function beforeRenames(rows: RowSource, { byName }: BucketRows, trace: Trace): Trace {
  const first = rows.get('snapshotRenamedTable', byName + idText(trace.version.objectID ?? 0n));
  if (first === undefined) return trace;
  return {
    ...trace,
    keys: [first, ...trace.keys],
    isUntraceable: !trace.version.objectID && wasCommitted(trace.version),
  };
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
