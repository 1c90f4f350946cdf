// Ozone's small-file compaction. A datanode's database collects many small SSTs, which ordinary compaction leaves alone
// because their levels stay below their target sizes.

import type { Database, LiveFile } from '../../index.js';

const ID_SIZE = 8;

export interface SmallFileLimits {
  /** An SST of fewer bytes than this is small. */
  readonly size: number;
  /** The number of small SSTs that one level of a column family may have before it is compacted. */
  readonly count: number;
}

/** For each level that has too many small SSTs, compacts the range of containers that those SSTs span. */
export async function compactSmallFiles(db: Database, limits: SmallFileLimits, signal: AbortSignal): Promise<void> {
  for (const name of db.columnFamilyNames()) {
    // List the SSTs again for each level, because compacting one level also rewrites those below it.
    for (const level of db.stats().columnFamilies[name]?.levels.keys() ?? []) {
      const small = db
        .liveFiles()
        .filter((file) => file.family === name && file.level === level && file.size < limits.size);
      if (small.length > limits.count) await db.columnFamily(name).compactRange({ ...containersOf(small), signal });
    }
  }
}

function containersOf(files: readonly LiveFile[]): { start: Buffer; end: Buffer } {
  const ids = files.flatMap((file) => [file.smallestKey, file.largestKey]).map((key) => key.subarray(0, ID_SIZE));
  ids.sort(Buffer.compare);
  // The rest of a key after the container id is ASCII, so 0xff sorts after every key of the last container.
  return { start: ids[0] as Buffer, end: Buffer.concat([ids.at(-1) as Buffer, Buffer.of(0xff)]) };
}
