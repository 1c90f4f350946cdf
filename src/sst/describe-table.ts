import { corruption } from '../errors.js';
import { compareKeys } from '../format/key-order.js';
import type { TableMeta } from '../manifest/version-edit.js';
import { LoneTable } from './lone-table.js';
import { MetaBlock } from './names.js';
import type { FileOpener } from './off-thread-reads.js';
import { boundsWith, keyInRegisters, type TableBounds } from './table-bounds.js';

export interface TableDescription {
  /** The sequences of an external table are 0, unless ingestion wrote one into the file. */
  readonly table: Omit<TableMeta, 'number'>;
  /** LevelDB's tables name none. */
  readonly comparator: string | undefined;
  readonly familyId: number | undefined;
  readonly familyName: string | undefined;
  readonly isExternal: boolean;
}

/** What a MANIFEST would say of a table, from the file alone. Reads and checks the whole of it. */
export function describeTable(fs: FileOpener, path: string): TableDescription {
  const lone = new LoneTable(fs, path);
  try {
    const { order, contents, size } = lone;
    const entries = verifyTable(lone);
    const tombstones = contents.readTombstones().filter(({ start, end }) => compareKeys(order, start, end) < 0);
    if (!entries && tombstones.length === 0) throw corruption(path, 0, 'it holds no entry');
    const { comparator, familyId, familyName, isExternal } = contents.properties;
    return { table: { size, ...boundsWith(order, entries, tombstones) }, comparator, familyId, familyName, isExternal };
  } finally {
    lone.close();
  }
}

/** Checks every block, and that the index and the filter lead to every key. Returns the entries' bounds, if any. */
export function verifyTable(lone: LoneTable): TableBounds | undefined {
  const { arena, contents } = lone;
  const { registers } = arena;
  const damaged = (reason: string): Error => contents.malformedAt(contents.index)(reason);
  for (const [name, { offset, size }] of contents.metaBlocks) {
    if (name !== MetaBlock.properties) arena.free(contents.source.readBlock(offset, size));
  }
  const sequences = { smallestSequence: Number.POSITIVE_INFINITY, largestSequence: 0 };
  let count = 0;
  lone.walk({}, () => {
    const { sameKey, sequence, previousSequence } = registers;
    if (sameKey && sequence > previousSequence) throw damaged(`entry ${count} is newer than the one before it`);
    if (!sameKey && !lone.isFindable()) throw damaged(`its index or its filter hides entry ${count}`);
    sequences.smallestSequence = Math.min(sequences.smallestSequence, sequence);
    sequences.largestSequence = Math.max(sequences.largestSequence, sequence);
    count++;
    return true;
  });
  // Early releases of RocksDB left range tombstones out of the count.
  const { entries } = contents.properties;
  if (entries > 0 && entries !== count && entries !== count + contents.readTombstones().length) {
    throw damaged(`it has ${count} entries where its properties say ${entries}`);
  }
  const ends: TableBounds['smallest'][] = [];
  for (const reverse of [false, true]) lone.walk({ reverse }, () => ends.push(keyInRegisters(arena)) === 0);
  const [smallest, largest] = ends;
  return smallest && largest && { smallest, largest, ...sequences };
}
