import path from 'node:path';
import { MAX_SEQUENCE } from '../format/internal-key.js';
import { locateTable } from '../fs/file-names.js';
import type { TableMeta } from '../manifest/version-edit.js';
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
    .flatMap(({ name, tables }) =>
      tables.levels.flatMap((run, level) => run.map((table) => ({ family: name, level, ...describe(store, table) }))),
    );
}

function describe({ environment, settings, tables }: Store, table: TableMeta): Omit<LiveFile, 'family' | 'level'> {
  const properties = tables.propertiesOf(table.number);
  const counts = properties.entries > 0 ? properties : undefined;
  const sequences = table.smallestSequence < MAX_SEQUENCE ? table : undefined;
  return {
    name: path.basename(locateTable(environment.fs, settings.directory, table.number)),
    size: table.size,
    smallestKey: Buffer.from(table.smallest.user),
    largestKey: Buffer.from(table.largest.user),
    smallestSequence: sequences?.smallestSequence,
    largestSequence: sequences?.largestSequence,
    entries: counts?.entries,
    deletions: counts?.deletions,
    rangeDeletions: counts?.rangeDeletions,
  };
}
