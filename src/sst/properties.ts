// The properties block, in which an SST describes itself. It is an uncompressed block whose keys are the names in
// `names.ts`, in sorted order. The encoding of a value depends on the property:
//
//   varint       totals, times, the column family's id, and the two flags of the index's encoding
//   text         names, such as the comparator's and the column family's
//   "0" or "1"   whether the filter holds whole keys, and whether it holds prefixes
//   u32          the index type, and an external SST's version
//   u64          an external SST's global sequence
//
// `sst-identity.ts`, `sst-origin.ts` and `owners-codec.ts` add further properties. The totals must be exact, because
// RocksDB checks several of them when it compacts the SST.

import { ByteReader, type Malformed } from '../format/byte-reader.js';
import { bytesOfText, textOfBytes } from '../format/byte-text.js';
import { ByteWriter } from '../format/byte-writer.js';
import { comparatorName } from '../format/key-order.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { extractorName } from '../options/prefix-extractors.js';
import type { FamilySettings } from '../options/settings.js';
import { Property, TotalProperty } from './names.js';

const UNKNOWN_FAMILY = 2 ** 31 - 1;
const EXTERNAL_FILE_VERSION = '\x02\0\0\0';

/** The settings of a column family that affect how its SSTs are written. */
export type SstSettings = Pick<
  FamilySettings,
  | 'order'
  | 'blockSize'
  | 'bloomBitsPerKey'
  | 'compression'
  | 'checksum'
  | 'tableFormat'
  | 'prefixExtractor'
  | 'storesWholeKeys'
  | 'ownersCodec'
>;

/** A column family as plain data, which can be posted to another thread. */
export interface FamilyDescriptor<Settings extends SstSettings = FamilySettings> {
  readonly id: number;
  readonly name: string;
  readonly settings: Settings;
}

/**
 * The times by which RocksDB expires SSTs under FIFO compaction, and picks old SSTs for compaction under any style. It
 * does neither to an SST that lacks them.
 */
export type SstTimes = Pick<SstMeta, 'oldestAncestorTime' | 'creationTime'>;

/** An SST's counts and sizes. Range tombstones count as entries, as deletions, and in the key and value bytes. */
export interface SstTotals extends Record<keyof typeof TotalProperty, number> {
  /** The number of entries of all kinds, including range tombstones. */
  entries: number;
  /** The number of deletes, single deletes and range tombstones. */
  deletions: number;
  /** The number of merge operands. */
  mergeOperands: number;
  /** The number of range tombstones. */
  rangeDeletions: number;
  /** The total size of the keys in bytes, uncompressed, including 8 bytes of sequence and kind for each. */
  keyBytes: number;
  /** The total size of the values in bytes, uncompressed. A range tombstone's value is the end of its range. */
  valueBytes: number;
  /** The number of data blocks. */
  dataBlocks: number;
  /** The size of the data blocks in bytes, as they are stored in the file. */
  dataSize: number;
  /** The size of the index in bytes, uncompressed. */
  indexSize: number;
  /** The size of the filter in bytes, or 0 if the SST has no filter. */
  filterSize: number;
  /** The number of keys and key prefixes in the filter. */
  filterEntries: number;
}

/** What an SST records about itself. A total that the SST does not record is 0, and LevelDB's SSTs record nothing. */
export interface PropertiesBlock extends Readonly<SstTotals> {
  /** RocksDB's name for the order of the SST's keys, such as `leveldb.BytewiseComparator`. */
  readonly comparator: string | undefined;
  /** RocksDB's name for the compression that the SST was written with, such as `LZ4`. */
  readonly compression: string | undefined;
  /** The id of the column family that the SST was written for, or undefined if it records none. */
  readonly familyId: number | undefined;
  /** The name of the column family that the SST was written for, or undefined if it records none. */
  readonly familyName: string | undefined;
  /** Whether the SST was written outside any database, in order to be ingested. */
  readonly isExternal: boolean;
}

/** Returns the placeholder column family of an external SST, which can be ingested into any column family. */
export function externalFamily(settings: SstSettings): FamilyDescriptor<SstSettings> {
  return { id: UNKNOWN_FAMILY, name: '', settings };
}

/** Returns the standard properties of a new SST as names and encoded values, in no particular order. */
export function encodeProperties(
  family: FamilyDescriptor<SstSettings>,
  totals: SstTotals,
  compression: string,
  times: SstTimes | undefined,
): [string, Buffer][] {
  const { order, bloomBitsPerKey } = family.settings;
  const extractor = bloomBitsPerKey > 0 ? family.settings.prefixExtractor : undefined;
  const isOurs = extractor?.type === 'delimiter';
  const standard = extractor && !isOurs ? extractorName(extractor) : undefined;
  const isExternal = family.id === UNKNOWN_FAMILY;
  const properties: Record<string, string | number | undefined> = {
    [Property.indexType]: '\0\0\0\0',
    [Property.indexHasUserKeys]: 0,
    [Property.indexHasDeltaValues]: 0,
    [Property.filtersWholeKeys]: '1',
    [Property.filtersPrefixes]: standard ? '1' : '0',
    [Property.filterPolicy]: bloomBitsPerKey > 0 ? 'bloomfilter' : undefined,
    [Property.prefixExtractor]: standard ?? 'nullptr',
    [Property.ownPrefixExtractor]: isOurs ? extractorName(extractor) : undefined,
    [Property.familyId]: family.id,
    [Property.familyName]: isExternal ? undefined : family.name,
    [Property.comparator]: comparatorName(order),
    [Property.compression]: compression,
    [Property.oldestAncestorTime]: times?.oldestAncestorTime,
    [Property.creationTime]: times?.creationTime,
    [Property.externalFileVersion]: isExternal ? EXTERNAL_FILE_VERSION : undefined,
    [Property.ingestedSequence]: isExternal ? '\0'.repeat(8) : undefined,
  };
  for (const [total, name] of Object.entries(TotalProperty)) properties[name] = totals[total as keyof SstTotals];
  return Object.entries(properties).flatMap(([name, value]): [string, Buffer][] => {
    if (value === undefined) return [];
    return [[name, typeof value === 'string' ? bytesOfText(value) : new ByteWriter(16).varint(value).view()]];
  });
}

export function decodeProperties(stored: ReadonlyMap<string, Buffer>, malformed: Malformed): PropertiesBlock {
  const number = (name: string): number | undefined => {
    const value = stored.get(name);
    return value && new ByteReader(value, malformed).varint();
  };
  const totals = Object.entries(TotalProperty).map(([total, name]) => [total, number(name) ?? 0]);
  const familyId = number(Property.familyId);
  const familyName = stored.get(Property.familyName);
  return {
    ...(Object.fromEntries(totals) as SstTotals),
    comparator: stored.get(Property.comparator)?.toString(),
    compression: stored.get(Property.compression)?.toString(),
    familyId: familyId === UNKNOWN_FAMILY ? undefined : familyId,
    familyName: familyName && textOfBytes(familyName),
    isExternal: stored.has(Property.externalFileVersion),
  };
}
