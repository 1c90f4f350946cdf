// Opens a table for the kernels: its properties say how to read its index and what its filter holds.

import { corruption, notSupported } from '../errors.js';
import { ByteReader, type Malformed } from '../format/byte-reader.js';
import { decodeInternalKey, isExclusiveBound } from '../format/internal-key.js';
import { type KeyOrder, keySuccessor } from '../format/key-order.js';
import { clipTombstones, RangeTombstones } from '../format/range-tombstones.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import type { TableMeta } from '../manifest/version-edit.js';
import { extractorFromName } from '../options/prefix-extractors.js';
import { type BlockHandle, readHandle } from './footer.js';
import { MetaBlock, Property } from './names.js';
import { prefixRule } from './prefix-rule.js';
import type { TableFile } from './table-file.js';

const IndexType = { binarySearch: 0, hash: 1, firstKey: 3 } as const;
const IndexLayout = { userKeys: 1, deltaValues: 2, firstKeys: 4 } as const;

type Named = ReadonlyMap<string, Buffer>;

export interface LoadedTable {
  readonly tombstones: RangeTombstones | undefined;
  /** Of the index and the filter. */
  readonly memory: number;
}

/** If this throws, the caller closes the kernel's table. */
export function loadTable(
  arena: Arena,
  table: Pointer,
  source: TableFile,
  meta: TableMeta,
  order: KeyOrder,
  withFilter: boolean,
): LoadedTable {
  const { kernels } = arena;
  const { path } = source.file;
  const malformed: Malformed = (reason) => corruption(path, source.footer.metaindex.offset, reason);
  const readNamed = (handle: BlockHandle | undefined): Named =>
    new Map(handle ? source.readEntries(handle).map(([name, value]) => [name.toString('latin1'), value]) : []);
  const metaindex = readNamed(source.footer.metaindex);
  const handleOf = (name: string): BlockHandle | undefined => {
    const encoded = metaindex.get(name);
    return encoded && readHandle(new ByteReader(encoded, malformed));
  };

  const properties = readNamed(handleOf(MetaBlock.properties));
  if (properties.has(Property.externalFileVersion)) throw notSupported(`${path} is an ingested table`);
  if (metaindex.has(MetaBlock.dictionary)) throw notSupported(`${path} has a compression dictionary`);
  const layout = indexLayout(properties, path);
  const tombstoneHandle = handleOf(MetaBlock.tombstones);
  const tombstones = tombstoneHandle && readTombstones(source, tombstoneHandle, meta, order);

  const { offset, size } = source.footer.index;
  const indexBlock = source.withEntries(source.readBlock(offset, size));
  const index = kernels.indexCreate();
  kernels.tableOpened(table, index, tombstones !== undefined);
  const isSound = kernels.indexAppend(index, indexBlock, layout);
  arena.free(indexBlock);
  if (!isSound) throw corruption(path, offset, 'the index is malformed');

  const filter = withFilter ? handleOf(MetaBlock.filter) : undefined;
  if (filter) {
    const text = (name: string): string | undefined => properties.get(name)?.toString('latin1');
    const standard = text(Property.filtersPrefixes) === '0' ? undefined : text(Property.prefixExtractor);
    const rule = prefixRule(extractorFromName(text(Property.ownPrefixExtractor) ?? standard ?? ''));
    const wholeKeys = text(Property.filtersWholeKeys) !== '0';
    kernels.tableSetFilter(table, source.readBlock(filter.offset, filter.size), wholeKeys, rule);
  }
  return { tombstones, memory: kernels.indexSeal(index) + (filter?.size ?? 0) };
}

function indexLayout(properties: Named, path: string): number {
  const firstByte = (name: string): number => properties.get(name)?.[0] ?? 0;
  const type = firstByte(Property.indexType);
  if (!Object.values<number>(IndexType).includes(type)) {
    throw notSupported(`${path} has ${type === 2 ? 'a partitioned index' : `an index of type ${type}`}`);
  }
  return (
    (firstByte(Property.indexHasUserKeys) && IndexLayout.userKeys) |
    (firstByte(Property.indexHasDeltaValues) && IndexLayout.deltaValues) |
    (type === IndexType.firstKey ? IndexLayout.firstKeys : 0)
  );
}

/** RocksDB stores a tombstone whole in every table that it touches, where it counts only within the table's bounds. */
function readTombstones(source: TableFile, handle: BlockHandle, meta: TableMeta, order: KeyOrder): RangeTombstones {
  const malformed: Malformed = (reason) => corruption(source.file.path, handle.offset, reason);
  const stored = source.readEntries(handle).map(([key, end]) => {
    const { user, sequence } = decodeInternalKey(key, malformed);
    return { start: user, end, sequence };
  });
  const { smallest, largest } = meta;
  const end = isExclusiveBound(largest) ? largest.user : keySuccessor(largest.user);
  return new RangeTombstones(order, clipTombstones(order, stored, smallest.user, end));
}
