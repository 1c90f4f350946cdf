import path from 'node:path';
import { MAX_SEQUENCE } from '../format/internal-key.js';
import { locateSst } from '../fs/file-names.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { Store } from '../state/store.js';
import type { Engine } from './engine.js';

/**
 * One SST file that the database uses, as `db.liveFiles()` lists it. LevelDB records no sequence numbers or counts for
 * its files, so those fields may be `undefined` in a LevelDB directory.
 */
export interface LiveFile {
  /** The name of the column family that the file belongs to. */
  readonly family: string;
  /** The level that the file is in, from 0. */
  readonly level: number;
  /** The file's name within the database's directory, such as `000012.sst`. */
  readonly name: string;
  /** The size of the file, in bytes. */
  readonly size: number;
  /** The file's first key, in the column family's order. It may be only the start of a range delete. */
  readonly smallestKey: Buffer;
  /** The file's last key, in the column family's order. It may be only the end of a range delete. */
  readonly largestKey: Buffer;
  /** The lowest sequence number among the file's entries. */
  readonly smallestSequence: number | undefined;
  /** The highest sequence number among the file's entries. */
  readonly largestSequence: number | undefined;
  /** The number of entries in the file, deletes and range deletes included. */
  readonly entries: number | undefined;
  /** The number of deletes in the file, range deletes included. */
  readonly deletions: number | undefined;
  /** The number of range deletes in the file. */
  readonly rangeDeletions: number | undefined;
}

export function liveFiles({ store, background }: Engine): LiveFile[] {
  store.checkOpen();
  background.poll();
  return [...store.families.values()]
    .filter(({ isDropped }) => !isDropped)
    .flatMap(({ name, ssts }) =>
      ssts.levels.flatMap((run, level) => run.map((sst) => ({ family: name, level, ...describe(store, sst) }))),
    );
}

function describe({ environment, settings, ssts }: Store, sst: SstMeta): Omit<LiveFile, 'family' | 'level'> {
  const properties = ssts.propertiesOf(sst.number);
  const counts = properties.entries > 0 ? properties : undefined;
  const sequences = sst.smallestSequence < MAX_SEQUENCE ? sst : undefined;
  return {
    name: path.basename(locateSst(environment.fs, settings.directory, sst.number)),
    size: sst.size,
    smallestKey: Buffer.from(sst.smallest.user),
    largestKey: Buffer.from(sst.largest.user),
    smallestSequence: sequences?.smallestSequence,
    largestSequence: sequences?.largestSequence,
    entries: counts?.entries,
    deletions: counts?.deletions,
    rangeDeletions: counts?.rangeDeletions,
  };
}
