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
import type { FileSystem } from '../fs/file-system.js';
import { isRemoved } from '../fs/io-error.js';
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
import { PinnedFiles } from './pinned-files.js';

const MAX_ATTEMPTS = 100;
/**
 * How many SSTs and blob files are held open from the start. A database may have more files than the process has
 * descriptors, so the others are opened as they are reached, and passed over if a compaction has replaced them by then.
 */
const MAX_PINNED = 64;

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
 * writing. In a large database, an SST that the writer's compactions replace before it is reached is not read.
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
      const stamp = manifestStamp(fs, target.directory);
      const inventory = pinFiles(fs, target, stamp, findings, files);
      const isDeletedByWriter = (error: unknown): boolean =>
        isRemoved(fs, error) && manifestStamp(fs, target.directory) !== stamp;
      if (inventory) return await check(files, inventory, findings, copier, isDeletedByWriter);
    } finally {
      files.close();
    }
    await copier.pause();
  }
  throw new ShaleError('CONFLICT', `${target.directory} changed during each of ${MAX_ATTEMPTS} attempts to verify it`);
}

/** Returns the paths of the live SSTs, from the top level down, and then those of the blob files. */
function dataFilesOf({ directory, manifest, ssts, files }: Inventory): string[] {
  const placed = [...manifest.version.families.values()].flatMap((family) => [...family.ssts.values()]);
  return [
    ...placed.sort((a, b) => a.level - b.level).flatMap(({ sst }) => ssts.get(sst.number) ?? []),
    ...files.flatMap(({ type, number }) => (type === 'blob' ? blobPath(directory, number) : [])),
  ];
}

function walFilesOf({ walDirectory, wals }: Inventory): string[] {
  return wals.map((number) => walPath(walDirectory, number));
}

/**
 * Opens the files that a writer is likely to delete soonest. Returns undefined if a writer has changed the directory
 * since the MANIFEST had the stamp `before`.
 */
function pinFiles(
  fs: FileSystem,
  target: Target,
  before: string,
  findings: Findings,
  files: PinnedFiles,
): Inventory | undefined {
  try {
    const inventory = takeInventory(fs, target, findings);
    for (const file of [...dataFilesOf(inventory).slice(0, MAX_PINNED), ...walFilesOf(inventory)]) files.pin(file);
    return manifestStamp(fs, target.directory) === before ? inventory : undefined;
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
  isDeletedByWriter: (error: unknown) => boolean,
): Promise<VerifyReport> {
  for (const file of [...dataFilesOf(inventory), ...walFilesOf(inventory)]) copier.totalBytes += files.sizeOf(file);
  const wals = await checkWals(files, inventory, findings, copier);
  const tree = new TreeCheck(files, inventory, findings, isDeletedByWriter);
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
