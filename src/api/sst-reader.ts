import { Kind } from '../format/internal-key.js';
import { type Bound, compareKeys } from '../format/key-order.js';
import { nodeFileSystem } from '../fs/node-file-system.js';
import { Side } from '../kernels/generated/constants.js';
import type { Checksum } from '../options/settings.js';
import { CHECKSUM_TYPES } from '../sst/checksum.js';
import { verifySst } from '../sst/describe-sst.js';
import type { PropertiesBlock } from '../sst/properties.js';
import { StandaloneSst } from '../sst/standalone-sst.js';
import { checkBoolean, checkKeys } from '../util/check.js';
import { notSupported, ShaleError } from '../util/errors.js';
import { checkBytes, checkPath } from './sst-arguments.js';

/**
 * A reader has one merging iterator in the kernels, which all its `entries` iterators share. Each copies out about this
 * many bytes of entries at a time, and seeks again for the next batch.
 */
const BATCH_BYTES = 256 << 10;
const ENTRY_OVERHEAD = 128;
/** The only entry kind of its own that Pebble writes into SSTs of RocksDB's format. */
const PEBBLE_SET_WITH_DELETE = 18;

export const KIND_NAMES = {
  [Kind.Put]: 'put',
  [Kind.Delete]: 'delete',
  [Kind.SingleDelete]: 'singleDelete',
  [Kind.Merge]: 'merge',
  [Kind.BlobReference]: 'blobReference',
  [Kind.WideColumns]: 'wideColumns',
  [Kind.TimedPut]: 'timedPut',
} as const;

/** One entry of an SST file, which is one version of a key. */
export interface SstEntry {
  /** The entry's key. */
  readonly key: Buffer;
  /**
   * The entry's value as stored. It is empty for a delete, an operand for a merge, and a position in a blob file for a
   * blob reference.
   */
  readonly value: Buffer;
  /** The entry's sequence number. It is 0 in a file that was written for ingestion. */
  readonly sequence: number;
  /** The kind of write that made the entry. */
  readonly kind: (typeof KIND_NAMES)[keyof typeof KIND_NAMES];
}

/** A range delete that is stored in an SST file. */
export interface SstRangeTombstone {
  /** The first key of the deleted range. */
  readonly start: Buffer;
  /** The key at which the deleted range ends. This key itself is not deleted. */
  readonly end: Buffer;
  /** The range delete's sequence number. It deletes only entries with lower numbers. */
  readonly sequence: number;
}

/** The part of an SST file that `SstReader.entries` reads. The bounds are in the file's own order of keys. */
export interface SstRange {
  /** The key at which the range starts, inclusive. The default is the start of the file. */
  readonly start?: string | Uint8Array | undefined;
  /** The key at which the range ends, exclusive. The default is the end of the file. */
  readonly end?: string | Uint8Array | undefined;
  /** If true, the entries come last first. The default is false. */
  readonly reverse?: boolean | undefined;
}

/** The properties that an SST file records about itself. LevelDB records no counts, so in its files they read as 0. */
export interface SstProperties extends PropertiesBlock {
  /** The size of the file, in bytes. */
  readonly fileSize: number;
  /** The version of the file's format, which RocksDB calls `format_version`. LevelDB's files have 0. */
  readonly tableFormat: number;
  /** The kind of checksum that the file's blocks have. */
  readonly checksum: Checksum;
  /** Every property of the file as raw bytes, under RocksDB's name for it, such as `rocksdb.num.entries`. */
  readonly stored: ReadonlyMap<string, Buffer>;
}

/** Reads one SST file of shaledb, RocksDB or LevelDB, outside any database. Every call blocks. */
export class SstReader implements Disposable {
  /** The path of the SST file that is being read. */
  readonly path: string;
  /** The properties that the file records about itself, such as its counts, sizes and compression. */
  readonly properties: SstProperties;
  #sst: StandaloneSst | undefined;

  /**
   * Opens the file, which stays open until `close`. Throws `IO` if the file cannot be read, `CORRUPTION` if it is
   * damaged or is no SST, and `NOT_SUPPORTED` if it uses a feature that shaledb lacks.
   */
  constructor(path: string) {
    this.path = checkPath(path);
    this.#sst = new StandaloneSst(nodeFileSystem, path);
    const { contents, size } = this.#sst;
    contents.sstFile.crossChecksData = false;
    const { tableFormat, checksumType } = contents.sstFile.footer;
    this.properties = {
      ...contents.properties,
      fileSize: size,
      tableFormat,
      checksum: CHECKSUM_TYPES[checksumType] as Checksum,
      stored: new Map([...contents.stored].map(([name, value]) => [name, Buffer.from(value)])),
    };
  }

  /**
   * Returns a lazy iterator over every version of every key, deletes included. Keys come in the file's order, and the
   * versions of a key newest first. `reverse` turns both orders around.
   */
  entries(range: SstRange = {}): IterableIterator<SstEntry> {
    checkKeys('the range', range, ['start', 'end', 'reverse']);
    const [start, end] = (['start', 'end'] as const).map((name) =>
      range[name] === undefined ? undefined : Buffer.from(checkBytes(name, range[name])),
    );
    const reverse = checkBoolean('reverse', range.reverse ?? false);
    return reverse ? this.#entries(end, start, true) : this.#entries(start, end, false);
  }

  /** Returns the file's range deletes as they are stored. They may overlap, and `entries` does not apply them. */
  rangeTombstones(): SstRangeTombstone[] {
    const tombstones = this.#open().contents.readTombstones();
    return tombstones.map(({ start, end, sequence }) => ({
      start: Buffer.from(start),
      end: Buffer.from(end),
      sequence,
    }));
  }

  /**
   * Reads the whole file, and throws `CORRUPTION` unless every checksum matches, the keys are in order, the recorded
   * count is right, and the index and the filter lead to every key.
   */
  verify(): void {
    const sst = this.#open();
    sst.contents.sstFile.crossChecksData = true;
    try {
      verifySst(sst);
    } finally {
      sst.contents.sstFile.crossChecksData = false;
    }
  }

  /** Closes the file. Later reads throw `CLOSED`. */
  close(): void {
    this.#sst?.close();
    this.#sst = undefined;
  }

  /** Closes the file at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close();
  }

  #open(): StandaloneSst {
    if (!this.#sst) throw new ShaleError('CLOSED', `the reader of ${this.path} is closed`);
    return this.#sst;
  }

  *#entries(from: Buffer | undefined, to: Buffer | undefined, reverse: boolean): Generator<SstEntry> {
    for (let start: Bound | undefined = from && { key: from, side: Side.Before }; ; ) {
      const batch: SstEntry[] = [];
      try {
        start = this.#readBatch(batch, start, to, reverse);
      } catch (error) {
        yield* batch;
        throw error;
      }
      yield* batch;
      if (!start) return;
    }
  }

  /**
   * Fills `batch` with entries from `start` on, and never stops between two versions of one key. Returns the start of
   * the next batch, or undefined at the end of the range.
   */
  #readBatch(batch: SstEntry[], start: Bound | undefined, to: Buffer | undefined, reverse: boolean): Bound | undefined {
    const sst = this.#open();
    const { arena, order } = sst;
    const { registers } = arena;
    let next: Bound | undefined;
    let bytes = 0;
    sst.forEachEntry({ reverse, start }, () => {
      const key = Buffer.from(arena.slice(registers.key, registers.keyLength));
      if (to && compareKeys(order, key, to) >= 0 !== reverse) return false;
      if (bytes >= BATCH_BYTES && !registers.sameKey) {
        next = { key, side: reverse ? Side.After : Side.Before };
        return false;
      }
      const kind = KIND_NAMES[registers.kind as keyof typeof KIND_NAMES];
      if (!kind) {
        const whose = registers.kind === PEBBLE_SET_WITH_DELETE ? ", which is Pebble's" : '';
        throw notSupported(`${this.path} has an entry of kind ${registers.kind}${whose}`);
      }
      const value = Buffer.from(arena.slice(registers.value, registers.valueLength));
      batch.push({ key, value, sequence: registers.sequence, kind });
      bytes += key.length + value.length + ENTRY_OVERHEAD;
      return true;
    });
    return next;
  }
}
