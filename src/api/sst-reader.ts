import { Kind } from '../format/internal-key.js';
import { compareKeys } from '../format/key-order.js';
import { nodeFileSystem } from '../fs/node-file-system.js';
import type { Checksum } from '../options/settings.js';
import { CHECKSUM_TYPES } from '../sst/checksum.js';
import { verifySst } from '../sst/describe-sst.js';
import type { PropertiesBlock } from '../sst/properties.js';
import { type Cut, StandaloneSst } from '../sst/standalone-sst.js';
import { checkBoolean, checkKeys } from '../util/check.js';
import { notSupported, ShaleError } from '../util/errors.js';
import { checkBytes, checkPath } from './sst-arguments.js';

/** Entries are gathered about this many bytes at a time, so that iterators can share the reader's one walk. */
const BATCH_BYTES = 256 << 10;
const ENTRY_OVERHEAD = 128;
/** The one kind of its own that Pebble writes into tables of RocksDB's format. */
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

/** One version of a key in a table file. */
export interface SstEntry {
  readonly key: Buffer;
  /** As stored: empty for a deletion, an operand for a merge, and a place in a blob file for a reference. */
  readonly value: Buffer;
  readonly sequence: number;
  readonly kind: (typeof KIND_NAMES)[keyof typeof KIND_NAMES];
}

/** A range delete in a table file. */
export interface SstRangeTombstone {
  readonly start: Buffer;
  /** Exclusive. */
  readonly end: Buffer;
  readonly sequence: number;
}

/** In the table's own order of keys. */
export interface SstRange {
  readonly start?: string | Uint8Array | undefined;
  /** Exclusive. */
  readonly end?: string | Uint8Array | undefined;
  readonly reverse?: boolean | undefined;
}

/** What a table file records about itself. */
export interface SstProperties extends PropertiesBlock {
  readonly fileSize: number;
  /** RocksDB's `format_version`. */
  readonly tableFormat: number;
  readonly checksum: Checksum;
  /** Every property under RocksDB's name, as stored. */
  readonly stored: ReadonlyMap<string, Buffer>;
}

/** Reads one table file of RocksDB, LevelDB or ours, outside any database. Every call blocks. */
export class SstReader implements Disposable {
  /** Of the table file. */
  readonly path: string;
  /** What the file records about itself. */
  readonly properties: SstProperties;
  #sst: StandaloneSst | undefined;

  /** Opens the file, which stays open until `close`. */
  constructor(path: string) {
    this.path = checkPath(path);
    this.#sst = new StandaloneSst(nodeFileSystem, path);
    const { contents, size } = this.#sst;
    const { tableFormat, checksumType } = contents.source.footer;
    this.properties = {
      ...contents.properties,
      fileSize: size,
      tableFormat,
      checksum: CHECKSUM_TYPES[checksumType] as Checksum,
      stored: new Map([...contents.stored].map(([name, value]) => [name, Buffer.from(value)])),
    };
  }

  /** Every version of every key, deletions included, and the newest of a key first. `reverse` turns both around. */
  entries(range: SstRange = {}): IterableIterator<SstEntry> {
    checkKeys('the range', range, ['start', 'end', 'reverse']);
    const [start, end] = (['start', 'end'] as const).map((name) =>
      range[name] === undefined ? undefined : Buffer.from(checkBytes(name, range[name])),
    );
    const reverse = checkBoolean('reverse', range.reverse ?? false);
    return reverse ? this.#entries(end, start, true) : this.#entries(start, end, false);
  }

  /** As stored. They may overlap, and `entries` does not apply them. */
  rangeTombstones(): SstRangeTombstone[] {
    const tombstones = this.#open().contents.readTombstones();
    return tombstones.map(({ start, end, sequence }) => ({
      start: Buffer.from(start),
      end: Buffer.from(end),
      sequence,
    }));
  }

  /** Throws CORRUPTION unless all checksums match, the keys are in order, and the index and the filter find each. */
  verify(): void {
    verifySst(this.#open());
  }

  /** Closes the file. */
  close(): void {
    this.#sst?.close();
    this.#sst = undefined;
  }

  /** Closes the file. */
  [Symbol.dispose](): void {
    this.close();
  }

  #open(): StandaloneSst {
    if (!this.#sst) throw new ShaleError('CLOSED', `the reader of ${this.path} is closed`);
    return this.#sst;
  }

  *#entries(from: Buffer | undefined, to: Buffer | undefined, reverse: boolean): Generator<SstEntry> {
    for (let origin: Cut | undefined = from && { key: from, bias: 0 }; ; ) {
      const batch: SstEntry[] = [];
      try {
        origin = this.#readBatch(batch, origin, to, reverse);
      } catch (error) {
        yield* batch;
        throw error;
      }
      yield* batch;
      if (!origin) return;
    }
  }

  /** Adds all the entries of some keys, and returns where to go on from, if anywhere. */
  #readBatch(batch: SstEntry[], origin: Cut | undefined, to: Buffer | undefined, reverse: boolean): Cut | undefined {
    const sst = this.#open();
    const { arena, order } = sst;
    const { registers } = arena;
    let next: Cut | undefined;
    let bytes = 0;
    sst.walk({ reverse, origin }, () => {
      const key = Buffer.from(arena.slice(registers.key, registers.keyLength));
      if (to && compareKeys(order, key, to) >= 0 !== reverse) return false;
      if (bytes >= BATCH_BYTES && !registers.sameKey) {
        next = { key, bias: reverse ? 1 : 0 };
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
