import { dirname } from 'node:path';
import { Kind } from '../format/internal-key.js';
import { compareKeys, type KeyOrder } from '../format/key-order.js';
import type { RangeTombstone } from '../format/range-tombstones.js';
import type { WritableFile } from '../fs/file-system.js';
import { removeIfPresent } from '../fs/files.js';
import { nodeFileSystem } from '../fs/node-file-system.js';
import { Arena } from '../kernels/arena.js';
import { Scratch } from '../kernels/scratch.js';
import { FAMILY_DEFAULTS } from '../options/defaults.js';
import { checkFamilyOptions, type FamilyOptions } from '../options/options.js';
import { externalFamily } from '../sst/properties.js';
import { SstBuilder } from '../sst/sst-builder.js';
import { checkIntact, checkKeys } from '../util/check.js';
import { invalidArgument, ShaleError } from '../util/errors.js';
import { checkOneArgument, checkTwoArguments } from '../util/surplus-arguments.js';
import { checkBytes, checkPath } from './sst-arguments.js';

const OPTIONS = [
  'comparator',
  'compression',
  'checksum',
  'blockSize',
  'bloomBitsPerKey',
  'prefixExtractor',
  'tableFormat',
] as const;

/**
 * The options of an `SstWriter`. They have the same meanings and defaults as for a column family. `comparator` must be
 * that of the family that will ingest the file.
 */
export type SstWriterOptions = Pick<FamilyOptions, (typeof OPTIONS)[number]>;

/** A description of the SST file that `SstWriter.finish` completed. */
export interface SstFileInfo {
  /** The path of the file, as it was given to the writer. */
  readonly path: string;
  /** The size of the file, in bytes. */
  readonly fileSize: number;
  /** The number of entries in the file: puts, merges, deletes and range deletes. */
  readonly entries: number;
}

type Bytes = string | Uint8Array;

/**
 * Writes a new SST file outside any database, for shaledb or RocksDB to ingest. Every call blocks. Keys and values are
 * strings (stored as UTF-8) or bytes, of up to 256 MiB each.
 *
 * Keys must be added in strictly rising order. A key that is out of order throws `INVALID_ARGUMENT`, and the writer can
 * go on. Only `finish` makes a usable file; after `finish` or `abort`, adding to the writer throws `CLOSED`.
 */
export class SstWriter implements Disposable {
  /** The path of the SST file that is being written. */
  readonly path: string;
  readonly #order: KeyOrder;
  readonly #file: WritableFile;
  readonly #arena: Arena;
  readonly #scratch: Scratch;
  readonly #builder: SstBuilder;
  readonly #tombstones: RangeTombstone[] = [];
  #pointEntries = 0;
  #isOpen = true;

  /** Creates the file at `path`. Throws `IO` if the file already exists. */
  constructor(path: string, options: SstWriterOptions = {}) {
    checkKeys('SstWriter options', options, OPTIONS);
    const settings = { ...FAMILY_DEFAULTS, ...checkFamilyOptions(options) };
    this.path = checkPath(path);
    this.#order = settings.order;
    this.#file = nodeFileSystem.create(path);
    this.#arena = new Arena();
    this.#scratch = new Scratch(this.#arena);
    this.#builder = new SstBuilder(this.#arena, this.#file, externalFamily(settings));
  }

  /** The number of bytes written to the file so far, without the block that is still being built. */
  get fileSize(): number {
    return this.#builder.size;
  }

  /** Adds a key with its value. The key must come after the last one added. */
  put(key: Bytes, value: Bytes): void;
  put(key: Bytes, value: Bytes, third?: unknown, fourth?: unknown): void {
    checkTwoArguments('writer.put(key, value)', key, value, third, fourth);
    this.#add(Kind.Put, key, value);
  }

  /** Adds an entry that deletes the key. The key must come after the last one added. */
  delete(key: Bytes): void;
  delete(key: Bytes, second?: unknown, third?: unknown): void {
    checkOneArgument('writer.delete(key)', key, second, third, this.#pointEntries);
    this.#add(Kind.Delete, key, '');
  }

  /** Adds a merge operand for the key. The key must come after the last one added. */
  merge(key: Bytes, operand: Bytes): void;
  merge(key: Bytes, operand: Bytes, third?: unknown, fourth?: unknown): void {
    checkTwoArguments('writer.merge(key, operand)', key, operand, third, fourth);
    this.#add(Kind.Merge, key, operand);
  }

  /**
   * Adds a range delete, from `start` up to, but not including, `end`. It removes keys that the ingesting database
   * holds, and no key of this file. Range deletes may be added in any order.
   */
  deleteRange(start: Bytes, end: Bytes): void;
  deleteRange(start: Bytes, end: Bytes, third?: unknown, fourth?: unknown): void {
    checkTwoArguments('writer.deleteRange(start, end)', start, end, third, fourth);
    this.#checkOpen();
    const [first, past] = [Buffer.from(storable('start', start)), Buffer.from(storable('end', end))];
    const comparison = compareKeys(this.#order, first, past);
    if (comparison > 0) throw invalidArgument(`${this.path}: a range to delete ends before it starts`);
    if (comparison < 0) this.#tombstones.push({ start: first, end: past, sequence: 0 });
  }

  /**
   * Completes the file and makes it durable. A file with no entry is removed, and the call throws `INVALID_ARGUMENT`.
   */
  finish(): SstFileInfo {
    this.#checkOpen();
    const entries = this.#pointEntries + this.#tombstones.length;
    try {
      if (entries === 0) throw invalidArgument(`${this.path}: a table cannot be empty`);
      const { size } = this.#builder.finish(this.#tombstones);
      nodeFileSystem.syncDirectory(dirname(this.path));
      this.#release();
      return { path: this.path, fileSize: size, entries };
    } finally {
      this.abort();
    }
  }

  /** Closes the writer and removes its file, unless the file was finished. A failure to write has the same effect. */
  abort(): void {
    if (!this.#isOpen) return;
    this.#release();
    removeIfPresent(nodeFileSystem, this.path);
  }

  /** Calls `abort` at the end of a `using` block, so a file that was not finished is removed. */
  [Symbol.dispose](): void {
    this.abort();
  }

  #add(kind: number, givenKey: Bytes, givenValue: Bytes): void {
    this.#checkOpen();
    const [key, value] = [storable('the key', givenKey), storable('the value', givenValue)];
    const at = this.#scratch.reserve(key.length + value.length);
    const { bytes, kernels } = this.#arena;
    bytes.set(key, at);
    bytes.set(value, at + key.length);
    if (
      this.#pointEntries > 0 &&
      this.#order * kernels.sstBuilderCompareLast(this.#builder.builder, at, key.length) >= 0
    ) {
      throw invalidArgument(`${this.path}: key number ${this.#pointEntries + 1} does not come after the one before it`);
    }
    try {
      this.#builder.add(0, kind, at, key.length, at + key.length, value.length);
    } catch (error) {
      this.abort();
      throw error;
    }
    this.#pointEntries++;
  }

  #checkOpen(): void {
    if (!this.#isOpen) throw new ShaleError('CLOSED', `the writer of ${this.path} is closed`);
  }

  #release(): void {
    this.#isOpen = false;
    this.#file.close();
    this.#arena.release();
  }
}

function storable(name: string, data: Bytes): Uint8Array {
  const bytes = checkBytes(name, data);
  checkIntact(name, data);
  return bytes;
}
