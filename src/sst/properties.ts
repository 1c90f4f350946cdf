// The properties of a table that we write. RocksDB checks several of the counts when it compacts the table.

import { ByteWriter } from '../format/byte-writer.js';
import { comparatorName } from '../format/key-order.js';
import { extractorName } from '../options/prefix-extractors.js';
import type { FamilySettings } from '../options/settings.js';
import { Property } from './names.js';

export interface TableFamily {
  readonly id: number;
  readonly name: string;
  readonly settings: FamilySettings;
}

/** Range tombstones count as entries, as deletions, and in the raw sizes. */
export interface TableTotals {
  entries: number;
  deletions: number;
  mergeOperands: number;
  rangeDeletions: number;
  keyBytes: number;
  valueBytes: number;
  dataBlocks: number;
  dataSize: number;
  indexSize: number;
  filterSize: number;
  filterEntries: number;
}

export function tableProperties(family: TableFamily, totals: TableTotals, compression: string): [string, Buffer][] {
  const { order, bloomBitsPerKey } = family.settings;
  const extractor = bloomBitsPerKey > 0 ? family.settings.prefixExtractor : undefined;
  const isOurs = extractor?.type === 'delimiter';
  const standard = extractor && !isOurs ? extractorName(extractor) : undefined;
  const properties: Record<string, string | number | undefined> = {
    [Property.indexType]: '\0\0\0\0',
    [Property.indexHasUserKeys]: 0,
    [Property.indexHasDeltaValues]: 0,
    [Property.filtersWholeKeys]: '1',
    [Property.filtersPrefixes]: standard ? '1' : '0',
    [Property.prefixExtractor]: standard ?? 'nullptr',
    [Property.ownPrefixExtractor]: isOurs ? extractorName(extractor) : undefined,
    'rocksdb.column.family.id': family.id,
    'rocksdb.column.family.name': family.name,
    'rocksdb.comparator': comparatorName(order),
    'rocksdb.compression': compression,
    'rocksdb.filter.policy': bloomBitsPerKey > 0 ? 'bloomfilter' : undefined,
    'rocksdb.num.entries': totals.entries,
    'rocksdb.deleted.keys': totals.deletions,
    'rocksdb.merge.operands': totals.mergeOperands,
    'rocksdb.num.range-deletions': totals.rangeDeletions,
    'rocksdb.raw.key.size': totals.keyBytes,
    'rocksdb.raw.value.size': totals.valueBytes,
    'rocksdb.num.data.blocks': totals.dataBlocks,
    'rocksdb.data.size': totals.dataSize,
    'rocksdb.index.size': totals.indexSize,
    'rocksdb.filter.size': totals.filterSize,
    'rocksdb.num.filter_entries': totals.filterEntries,
  };
  return Object.entries(properties).flatMap(([name, value]): [string, Buffer][] => {
    if (value === undefined) return [];
    return [[name, typeof value === 'string' ? Buffer.from(value) : new ByteWriter(16).varint(value).view()]];
  });
}
