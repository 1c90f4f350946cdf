// `verify` reads every file that a database needs and reports what is wrong, without taking the lock.
//
// 1. It reads the MANIFEST and opens all the files that the MANIFEST needs. An open file stays readable even if a
//    writer then deletes it. If the MANIFEST changed during this step, the step is repeated.
// 2. It reads the WALs as recovery would (check-wals.ts).
// 3. It reads every SST, and compares the SSTs with the MANIFEST and with one another (check-tree.ts).
//
// The kernels that wrote a block are not its only judge: lz4-wasm and xxhash-wasm must agree with them on each LZ4
// block and each xxHash checksum. See compression/lz4-library.ts and sst/xxhash-library.ts.

import type { Engine } from '../engine/engine.js';
import { Copier } from '../fs/copier.js';
import { blobPath, walPath } from '../fs/file-names.js';
import type { FileSystem, ReadableFile } from '../fs/file-system.js';
import { isRemoved } from '../fs/io-error.js';
import type { FileOpener } from '../sst/off-thread-reads.js';
import { type Environment, nodeEnvironment } from '../state/environment.js';
import { asShaleError, type Problem, ShaleError, systemCode } from '../util/errors.js';
import type { LongOperation } from '../util/long-operation.js';
import { checkLongOperation } from '../util/long-operation.js';
import { TreeCheck } from './check-tree.js';
import { checkWals } from './check-wals.js';
import { Findings } from './findings.js';
import {
  type CheckOptions,
  checkHoldsDatabase,
  checkTarget,
  type Inventory,
  manifestStamp,
  type Target,
  takeInventory,
} from './inventory.js';

const MAX_ATTEMPTS = 100;

/** What `verify` read, and what it found wrong. */
export interface VerifyReport {
  /** The problems that were found. The list is empty if the database is sound. */
  readonly problems: readonly Problem[];
  /** The number of column families in the MANIFEST. */
  readonly columnFamilies: number;
  /** The number of SSTs that could be opened. */
  readonly tables: number;
  /** The number of entries that could be read from those SSTs, counting deletes and older versions of a key. */
  readonly entries: number;
  /** The number of range tombstones in those SSTs. */
  readonly rangeTombstones: number;
  /** The number of entries that refer to a value in one of RocksDB's blob files. */
  readonly blobValues: number;
  /** The number of WAL files that were read. */
  readonly logs: number;
  /** The number of write batches that could be read from those WAL files. */
  readonly logBatches: number;
}

/**
 * Reads a whole database and reports everything that is wrong with it. Damage is listed in the report's `problems`, and
 * does not reject the promise. `verify` changes nothing and takes no lock, so it can run while the database is open for
 * writing.
 */
export function verify(path: string | URL, options?: CheckOptions): Promise<VerifyReport> {
  return verifyIn(nodeEnvironment, path, options);
}

/** @internal */
export async function verifyOpen(engine: Engine, options: LongOperation | undefined): Promise<VerifyReport> {
  const { environment, settings } = engine.store;
  checkLongOperation('the verify options', options);
  engine.store.checkOpen();
  return verifyIn(environment, settings.directory, { ...options, walDirectory: settings.walDirectory });
}

/** @internal */
export async function verifyIn(environment: Environment, path: unknown, options?: CheckOptions): Promise<VerifyReport> {
  const target = checkTarget('verify', path, options);
  const copier = new Copier(environment, options);
  const { fs } = environment;
  checkHoldsDatabase(fs, target.directory);
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const files = new PinnedFiles(fs);
    try {
      const findings = new Findings(true);
      const inventory = pinFiles(fs, target, findings, files);
      if (inventory) return await check(files, inventory, findings, copier);
    } finally {
      files.close();
    }
    await copier.pause();
  }
  throw new ShaleError('CONFLICT', `${target.directory} changed during each of ${MAX_ATTEMPTS} attempts to verify it`);
}

/** Opens every file that the MANIFEST needs. Returns undefined if a writer changed the directory meanwhile. */
function pinFiles(fs: FileSystem, target: Target, findings: Findings, files: PinnedFiles): Inventory | undefined {
  const before = manifestStamp(fs, target.directory);
  try {
    const inventory = takeInventory(fs, target, findings);
    const { directory, walDirectory, manifest, ssts, wals } = inventory;
    for (const family of manifest.version.families.values()) {
      for (const file of [...family.ssts.keys()].flatMap((number) => ssts.get(number) ?? [])) files.pin(file);
    }
    for (const { type, number } of inventory.files) if (type === 'blob') files.pin(blobPath(directory, number));
    for (const number of wals) files.pin(walPath(walDirectory, number));
    return manifestStamp(fs, directory) === before ? inventory : undefined;
  } catch (error) {
    // Each file was listed a moment ago, so a file that is missing now was deleted by a writer.
    if (systemCode(error) === 'ENOENT' || (isRemoved(fs, error) && manifestStamp(fs, target.directory) !== before))
      return undefined;
    throw asShaleError(error, 'IO', `verifying ${target.directory}`);
  }
}

async function check(
  files: PinnedFiles,
  inventory: Inventory,
  findings: Findings,
  copier: Copier,
): Promise<VerifyReport> {
  copier.totalBytes = files.size;
  const wals = await checkWals(files, inventory, findings, copier);
  const tree = new TreeCheck(files, inventory, findings);
  await tree.run(copier);
  await copier.finish();
  const ssts = [...tree.examined.values()];
  return {
    problems: findings.problems,
    columnFamilies: inventory.manifest.version.families.size,
    tables: ssts.length,
    entries: ssts.reduce((sum, { count }) => sum + count, 0),
    rangeTombstones: ssts.reduce((sum, { tombstones }) => sum + tombstones.length, 0),
    blobValues: tree.blobValues,
    logs: wals.length,
    logBatches: wals.reduce((sum, { batches }) => sum + batches, 0),
  };
}

/** Keeps files open, so that they stay readable even if a writer deletes them. Only `close` closes a pinned file. */
class PinnedFiles implements FileOpener {
  size = 0;
  readonly #fs: FileSystem;
  readonly #files = new Map<string, ReadableFile>();

  constructor(fs: FileSystem) {
    this.#fs = fs;
  }

  pin(path: string): void {
    if (this.#files.has(path)) return;
    const file = this.#fs.openForReading(path);
    this.#files.set(path, file);
    this.size += file.size();
  }

  openForReading(path: string): ReadableFile {
    const file = this.#files.get(path);
    if (!file) return this.#fs.openForReading(path);
    return {
      path,
      size: () => file.size(),
      read: (...range) => file.read(...range),
      readAsync: (...range) => file.readAsync(...range),
      close: () => undefined,
    };
  }

  close(): void {
    for (const file of this.#files.values()) file.close();
  }
}
