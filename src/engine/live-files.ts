import path from 'node:path';
import { MAX_SEQUENCE } from '../format/internal-key.js';
import { locateSst } from '../fs/file-names.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { Store } from '../state/store.js';
import type { Engine } from './engine.js';

/** A table file. What a LevelDB directory does not record is undefined. */
export interface LiveFile {
  readonly family: string;
  readonly level: number;
  /** In the database's directory. */
  readonly name: string;
  readonly size: number;
  /** In the family's order. Either may be only the bound of a range delete. */
  readonly smallestKey: Buffer;
  readonly largestKey: Buffer;
  readonly smallestSequence: number | undefined;
  readonly largestSequence: number | undefined;
  /** Deletions included. */
  readonly entries: number | undefined;
  /** Range deletions included. */
  readonly deletions: number | undefined;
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
