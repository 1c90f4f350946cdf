import { ByteReader, type Malformed } from '../format/byte-reader.js';
import { decodeInternalKey } from '../format/internal-key.js';
import type { RangeTombstone } from '../format/range-tombstones.js';
import { corruption } from '../util/errors.js';
import { type BlockHandle, readHandle } from './footer.js';
import { MetaBlock, Property } from './names.js';
import { decodeProperties, type PropertiesBlock } from './properties.js';
import type { MetaEntry, SstFile } from './sst-file.js';
import { readOrigin } from './sst-origin.js';

function byName(entries: readonly MetaEntry[]): Map<string, Buffer> {
  return new Map(entries.map(([name, value]) => [name.toString('latin1'), value]));
}

/**
 * An SST's metaindex and properties, which say what blocks it has and how to read them. Constructing one reads both.
 */
export class SstContents {
  readonly sstFile: SstFile;
  /** The handles of the meta blocks, by name. */
  readonly metaBlocks = new Map<string, BlockHandle>();
  readonly index: BlockHandle;
  /** Every property by name, with its value still encoded. */
  readonly stored: ReadonlyMap<string, Buffer>;
  readonly properties: PropertiesBlock;

  constructor(sstFile: SstFile) {
    this.sstFile = sstFile;
    const { metaindex, index } = sstFile.footer;
    const malformed = this.malformedAt(metaindex);
    for (const [name, encoded] of byName(sstFile.readEntries(metaindex))) {
      this.metaBlocks.set(name, readHandle(new ByteReader(encoded, malformed)));
    }
    const found = index ?? this.metaBlocks.get(MetaBlock.index);
    if (!found) throw malformed('it has no index');
    this.index = found;
    const handle = this.metaBlocks.get(MetaBlock.properties) ?? this.metaBlocks.get(MetaBlock.earlyProperties);
    this.stored = byName(handle ? sstFile.readProperties(handle) : []);
    this.properties = decodeProperties(this.stored, this.malformedAt(handle ?? metaindex));
    // Three kinds of writer use the footer of format version 0. LevelDB writes no properties. Early RocksDB always
    // writes them. We write them too, with an origin, and only in a LevelDB directory. Deciding this late is safe,
    // because RocksDB compresses neither the metaindex nor the properties.
    if (handle && sstFile.isLevelDb) sstFile.isLevelDb = readOrigin(this) !== undefined;
  }

  /** Returns a property's value as text, or undefined if the SST lacks it. */
  text(property: string): string | undefined {
    return this.stored.get(property)?.toString('latin1');
  }

  /**
   * Returns the first byte of a property's value, or 0 if the SST lacks it. That is the whole of a number below 128,
   * whether it is stored as a varint or at a fixed width.
   */
  firstByte(property: string): number {
    return this.stored.get(property)?.[0] ?? 0;
  }

  /** The global sequence that older releases of RocksDB write into an SST when they ingest it, or else 0. */
  get ingestedSequence(): number {
    const value = this.properties.isExternal ? this.stored.get(Property.ingestedSequence) : undefined;
    return value ? new ByteReader(value, this.malformedAt(this.sstFile.footer.metaindex)).u64() : 0;
  }

  /**
   * Reads the range tombstones as they are stored: they may overlap, be in any order, and reach beyond the SST's
   * bounds. An `ingestedSequence` other than 0 replaces their sequences.
   */
  readTombstones(ingestedSequence = this.ingestedSequence): RangeTombstone[] {
    const handle = this.metaBlocks.get(MetaBlock.tombstones);
    if (!handle) return [];
    const malformed = this.malformedAt(handle);
    return this.sstFile.readEntries(handle).map(([key, end]) => {
      const { user, sequence } = decodeInternalKey(key, malformed);
      return { start: user, end, sequence: ingestedSequence || sequence };
    });
  }

  /** Returns a function that makes a corruption error at a block's offset. */
  malformedAt({ offset }: BlockHandle): Malformed {
    return (reason) => corruption(this.sstFile.file.path, offset, reason);
  }
}
