// What a table says of itself. RocksDB checks several of the counts when it compacts the table.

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

export interface FamilyDescriptor<Settings extends SstSettings = FamilySettings> {
  readonly id: number;
  readonly name: string;
  readonly settings: Settings;
}

/** RocksDB expires a FIFO tree's tables, and revisits any tree's, by these. It never does so for a table that lacks them. */
export type SstTimes = Pick<SstMeta, 'oldestAncestorTime' | 'creationTime'>;

/** Range tombstones count as entries, as deletions, and in the key and value bytes. */
export type SstTotals = Record<keyof typeof TotalProperty, number>;

/** A total that the table does not record is 0. LevelDB's tables record nothing. */
export interface PropertiesBlock extends Readonly<SstTotals> {
  /** RocksDB's name for the order of the keys. */
  readonly comparator: string | undefined;
  /** RocksDB's name, such as `LZ4`. */
  readonly compression: string | undefined;
  readonly familyId: number | undefined;
  readonly familyName: string | undefined;
  /** Whether it was written outside a database, to be ingested. */
  readonly isExternal: boolean;
}

/** Stands for the family of a table that is written to be ingested into any. */
export function externalFamily(settings: SstSettings): FamilyDescriptor<SstSettings> {
  return { id: UNKNOWN_FAMILY, name: '', settings };
}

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
