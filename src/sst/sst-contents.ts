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

/** A table's metaindex and properties: which blocks it has, and how to read them. */
export class SstContents {
  readonly sstFile: SstFile;
  readonly metaBlocks = new Map<string, BlockHandle>();
  readonly index: BlockHandle;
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
    // RocksDB always writes properties, and compresses neither them nor the metaindex. LevelDB writes none, and we write
    // its footer only in its directories.
    if (handle && sstFile.isLevelDb) sstFile.isLevelDb = readOrigin(this) !== undefined;
  }

  text(property: string): string | undefined {
    return this.stored.get(property)?.toString('latin1');
  }

  /** Enough for a flag or a small number, whether it is stored in a fixed width or not. */
  firstByte(property: string): number {
    return this.stored.get(property)?.[0] ?? 0;
  }

  /** The sequence that ingestion wrote into the file, as older releases of RocksDB do, or else 0. */
  get ingestedSequence(): number {
    const value = this.properties.isExternal ? this.stored.get(Property.ingestedSequence) : undefined;
    return value ? new ByteReader(value, this.malformedAt(this.sstFile.footer.metaindex)).u64() : 0;
  }

  /** They may overlap, be in any order, and reach beyond the table's bounds. */
  readTombstones(ingestedSequence = this.ingestedSequence): RangeTombstone[] {
    const handle = this.metaBlocks.get(MetaBlock.tombstones);
    if (!handle) return [];
    const malformed = this.malformedAt(handle);
    return this.sstFile.readEntries(handle).map(([key, end]) => {
      const { user, sequence } = decodeInternalKey(key, malformed);
      return { start: user, end, sequence: ingestedSequence || sequence };
    });
  }

  malformedAt({ offset }: BlockHandle): Malformed {
    return (reason) => corruption(this.sstFile.file.path, offset, reason);
  }
}
