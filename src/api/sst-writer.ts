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

/** As for a column family. `comparator` must be that of the family that will ingest the file. */
export type SstWriterOptions = Pick<FamilyOptions, (typeof OPTIONS)[number]>;

/** A finished table file. */
export interface SstFileInfo {
  readonly path: string;
  readonly fileSize: number;
  /** Range deletions included. */
  readonly entries: number;
}

type Bytes = string | Uint8Array;

/** Writes a new table file for a database to ingest, ours or RocksDB's. Keys must rise. Every call blocks. */
export class SstWriter implements Disposable {
  /** Of the table file. */
  readonly path: string;
  readonly #order: KeyOrder;
  readonly #file: WritableFile;
  readonly #arena: Arena;
  readonly #scratch: Scratch;
  readonly #builder: SstBuilder;
  readonly #tombstones: RangeTombstone[] = [];
  #pointEntries = 0;
  #isOpen = true;

  /** The file must not exist. */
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

  /** The bytes written so far, short of the block in progress. */
  get fileSize(): number {
    return this.#builder.size;
  }

  /** Adds a value. Its key must come after the last one added. */
  put(key: Bytes, value: Bytes): void;
  put(key: Bytes, value: Bytes, third?: unknown, fourth?: unknown): void {
    checkTwoArguments('writer.put(key, value)', key, value, third, fourth);
    this.#add(Kind.Put, key, value);
  }

  /** Adds a delete of a key, which must come after the last one added. */
  delete(key: Bytes): void;
  delete(key: Bytes, second?: unknown, third?: unknown): void {
    checkOneArgument('writer.delete(key)', key, second, third, this.#pointEntries);
    this.#add(Kind.Delete, key, '');
  }

  /** Adds a merge operand. Its key must come after the last one added. */
  merge(key: Bytes, operand: Bytes): void;
  merge(key: Bytes, operand: Bytes, third?: unknown, fourth?: unknown): void {
    checkTwoArguments('writer.merge(key, operand)', key, operand, third, fourth);
    this.#add(Kind.Merge, key, operand);
  }

  /** Deletes what the database holds from `start` up to `end`, but no key of this file. Allowed in any order. */
  deleteRange(start: Bytes, end: Bytes): void;
  deleteRange(start: Bytes, end: Bytes, third?: unknown, fourth?: unknown): void {
    checkTwoArguments('writer.deleteRange(start, end)', start, end, third, fourth);
    this.#checkOpen();
    const [first, past] = [Buffer.from(storable('start', start)), Buffer.from(storable('end', end))];
    const comparison = compareKeys(this.#order, first, past);
    if (comparison > 0) throw invalidArgument(`${this.path}: a range to delete ends before it starts`);
    if (comparison < 0) this.#tombstones.push({ start: first, end: past, sequence: 0 });
  }

  /** Completes the file, which must have an entry, and makes it durable. */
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

  /** Removes the file, unless it was finished. A write that fails does the same. */
  abort(): void {
    if (!this.#isOpen) return;
    this.#release();
    removeIfPresent(nodeFileSystem, this.path);
  }

  /** As `abort`. */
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
