// A datanode's database gathers many small tables, which the sizes of levels give no reason to compact.

import type { Database, LiveFile } from '../../index.js';

const ID_SIZE = 8;

export interface SmallFileLimits {
  /** A file of fewer bytes is small. */
  readonly size: number;
  /** A level of a family may have this many. */
  readonly count: number;
}

/** Compacts the containers that the small files of each crowded level touch. */
export async function compactSmallFiles(db: Database, limits: SmallFileLimits, signal: AbortSignal): Promise<void> {
  for (const name of db.columnFamilyNames()) {
    // Levels are looked at afresh, since compacting one takes in those below it.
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
  // What follows an id is ASCII, so this is past every key of the last container.
  return { start: ids[0] as Buffer, end: Buffer.concat([ids.at(-1) as Buffer, Buffer.of(0xff)]) };
}
