// The first half of recovery: reading what a directory holds, without changing it. `engine/open.ts` lists all the
// steps.
//
// The MANIFEST that CURRENT names gives the version, and the newest OPTIONS file gives the settings. The files on disk
// are then checked against both, so that these hold for the state that is returned:
// - Every SST that the version lists exists, and has the listed size.
// - No WAL that the MANIFEST tracks is missing or too short.
// - No orphaned SST shows that the MANIFEST has lost its last records, which would make it unsafe to delete orphans.
// - Nothing that we know of in the directory needs a feature that we lack.
//
// Damage is reported as CORRUPTION, and an unknown feature as NOT_SUPPORTED.

import path from 'node:path';
import { comparatorName } from '../format/key-order.js';
import { currentPath, locateSst, numberedFiles, unfinishedPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { readWholeFile } from '../fs/files.js';
import { currentManifest, findGoLevelDbManifest, readManifest } from '../manifest/manifest-reader.js';
import { findLostWals } from '../manifest/tracked-wals.js';
import { type FamilyVersion, Version } from '../manifest/version.js';
import { Configuration, type FoundFamily } from '../options/configuration.js';
import type { Requested } from '../options/options.js';
import type { DatabaseSettings, FamilySettings } from '../options/settings.js';
import { refuseOthersWals } from '../options/wal-directory.js';
import type { FamilyDescriptor } from '../sst/properties.js';
import { corruption, invalidArgument, ShaleError, systemCode } from '../util/errors.js';
import { foundCodec, foundFormat } from './found-format.js';
import { forLevelDb, hasRocksDbFiles, refuseWhatLevelDbLacks } from './leveldb-settings.js';
import { refusePebble } from './pebble.js';
import { corruptionNotForRepair } from './repair-advice.js';
import { findUnrecordedSst, truncatedManifestReason } from './unrecorded-ssts.js';
import {
  refuseFeaturesInInfoLog,
  refusePreparedIn,
  refuseSstsElsewhere,
  refuseUnreadableEntries,
} from './unsupported-features.js';

/** What a directory holds, before its WALs are replayed. */
export interface RecoveredState {
  readonly version: Version;
  readonly configuration: Configuration;
  readonly families: readonly FamilyDescriptor[];
  /** The newest OPTIONS file, if there is one. */
  readonly options: { readonly number: number; readonly path: string; readonly content: Buffer } | undefined;
  /** The numbers of the WALs that may hold writes which no SST has, in rising order. */
  readonly wals: readonly number[];
  /** A number above that of every file that exists or ever did. */
  readonly nextFileNumber: number;
}

/** Returns whether the directory holds a database. Throws if the options do not allow what is there. */
export function checkExistence(
  fs: FileSystem,
  { directory, createIfMissing, errorIfExists, readOnly, database }: Requested,
): boolean {
  const status = fs.status(directory);
  if (status && !status.isDirectory) throw invalidArgument(`${directory} is a file, not a database's directory`);
  const names = status ? fs.list(directory) : [];
  refusePebble(fs, directory, names);
  if (names.includes('CURRENT') || findGoLevelDbManifest(fs, directory, names)) {
    if (errorIfExists)
      throw invalidArgument(`${directory} already holds a database, and errorIfExists forbids one that exists`);
    return true;
  }
  const namesake = names.find((name) => name.toUpperCase() === 'CURRENT');
  if (namesake && fs.status(currentPath(directory))) {
    throw invalidArgument(
      `${path.join(directory, namesake)} has the name of a database's CURRENT file, as case is ignored there`,
    );
  }
  // A new database would take these files for orphans, and delete them.
  const orphan = numberedFiles(names).find(({ type }) => type === 'sst' || type === 'wal');
  if (orphan) {
    const message = `${currentPath(directory)} is missing, though ${orphan.name} is there`;
    // `repair` refuses the remains of an unfinished destroy or restore.
    const isUnfinished = path.join(directory, orphan.name) === unfinishedPath(directory);
    throw isUnfinished ? corruptionNotForRepair(message) : new ShaleError('CORRUPTION', message);
  }
  if (readOnly || !createIfMissing) {
    throw new ShaleError(
      'NOT_FOUND',
      `${directory} ${status ? 'holds no database: it has no CURRENT file' : 'does not exist'}`,
    );
  }
  if (database.walDirectory) refuseOthersWals(fs, database.walDirectory);
  return false;
}

/** Reads and checks a directory. For one that holds no database yet, it returns the state of an empty one. */
export function readState(fs: FileSystem, requested: Requested): RecoveredState {
  const { directory } = requested;
  const manifest = checkExistence(fs, requested) ? readCurrentManifest(fs, directory) : undefined;
  const version = manifest?.version ?? new Version();
  const names = fs.list(directory);
  const files = numberedFiles(names);
  const newest = files.findLast(({ type }) => type === 'options');
  // Without a MANIFEST, an OPTIONS file is left from a creation that never finished.
  const optionsPath = manifest && newest && path.join(directory, newest.name);
  const options = optionsPath
    ? { number: newest.number, path: optionsPath, content: readWholeFile(fs, optionsPath) }
    : undefined;
  version.isLevelDb = manifest?.fitsLevelDb === true && !hasRocksDbFiles(names, files);

  const configuration = new Configuration(requested, options, fs);
  const { ownerInfo } = configuration;
  refuseSstsElsewhere(directory, version, files, ownerInfo);
  if (!requested.readOnly) refuseFeaturesInInfoLog(directory, ownerInfo);
  const { walDirectory } = configuration.database;
  const walFiles =
    walDirectory === directory ? files : numberedFiles(fs.status(walDirectory) ? fs.list(walDirectory) : []);
  const wals = walFiles.filter(({ type, number }) => type === 'wal' && number >= version.minLogToKeep);
  const walNumbers = wals.map(({ number }) => number);
  const checkManifestEnd = (): void => {
    const unrecorded = manifest && findUnrecordedSst(fs, configuration.database, version, files, walNumbers);
    if (unrecorded)
      throw new ShaleError('CORRUPTION', `${currentManifest(fs, directory)} ${truncatedManifestReason(unrecorded)}`);
  };
  for (const familyVersion of version.families.values()) {
    const missing = checkSsts(fs, directory, familyVersion);
    if (!missing) continue;
    // A MANIFEST that has lost its end lists SSTs that were compacted away since, and that is the cause to report.
    checkManifestEnd();
    // Otherwise the SST may still be on its way, as in an unfinished copy, and a repair would write it off for good.
    throw corruptionNotForRepair(`${missing} is missing, though the MANIFEST lists it`);
  }
  const families = [...version.families.values()].map((familyVersion) => {
    if (!requested.readOnly) refuseUnreadableEntries(directory, familyVersion);
    const shape = manifest && { order: familyVersion.order, highestLevel: familyVersion.levels.length - 1 };
    const format =
      manifest && !options && !version.isLevelDb ? ownersFormat(fs, directory, version, familyVersion) : {};
    const settings = configuration.family(familyVersion.name, { ...shape, ...format });
    if (!manifest) familyVersion.comparator = comparatorName(settings.order);
    return {
      id: familyVersion.id,
      name: familyVersion.name,
      settings: version.isLevelDb
        ? inLevelDb(fs, configuration.database, familyVersion, settings)
        : { ...settings, checksOperands: configuration.isForeign },
    };
  });

  for (const { type, number } of ownerInfo.mayPrepare ? walFiles : []) {
    const isHeld = type === 'wal' && number >= version.recordedMinLogToKeep && number < version.minLogToKeep;
    if (isHeld) refusePreparedIn(fs, walDirectory, number);
  }
  if (wals.some(({ name }) => fs.status(path.join(walDirectory, name))?.size)) configuration.checkReplayable();
  const [lost] = findLostWals(fs, walDirectory, version, ownerInfo);
  if (lost) throw new ShaleError('CORRUPTION', `writes are lost from ${lost.file}: ${lost.reason}`);
  checkManifestEnd();
  // A new WAL below a family's log number would never be replayed for that family.
  const logNumbers = [version.minLogToKeep, ...[...version.families.values()].map(({ logNumber }) => logNumber)];
  const highest = Math.max(files.at(-1)?.number ?? 0, walFiles.at(-1)?.number ?? 0, ...logNumbers);
  const nextFileNumber = Math.max(version.nextFileNumber, highest + 1);
  return { version, configuration, families, options, wals: walNumbers, nextFileNumber };
}

export function hasFamily(fs: FileSystem, directory: string, name: string): boolean {
  if (!fs.status(currentPath(directory))) return false;
  return [...readCurrentManifest(fs, directory).version.families.values()].some((family) => family.name === name);
}

function readCurrentManifest(fs: FileSystem, directory: string): ReturnType<typeof readManifest> {
  const manifestPath = currentManifest(fs, directory);
  try {
    return readManifest(fs, manifestPath);
  } catch (error) {
    if (systemCode(error) !== 'ENOENT') throw error;
    throw new ShaleError('CORRUPTION', `${manifestPath} is missing, though CURRENT names it`);
  }
}

/** Infers from a family's SSTs which formats its owner can read. A family with no SST goes by those of the others. */
function ownersFormat(fs: FileSystem, directory: string, version: Version, family: FamilyVersion): FoundFamily {
  return foundFormat(fs, family.ssts.size > 0 ? family.ssts.keys() : version.sstNumbers(), locator(fs, directory));
}

function inLevelDb(
  fs: FileSystem,
  database: DatabaseSettings,
  family: FamilyVersion,
  settings: FamilySettings,
): FamilySettings {
  refuseWhatLevelDbLacks(database, settings);
  const codec = foundCodec(fs, family.ssts.keys(), locator(fs, database.directory));
  return forLevelDb(settings, family.levels.length - 1, codec, database.assumeSnappy ? 'snappy' : 'none');
}

function locator(fs: FileSystem, directory: string): (number: number) => string {
  return (number) => locateSst(fs, directory, number);
}

/** Throws if an SST has the wrong size. Returns the path of the first that is missing, if any. */
function checkSsts(fs: FileSystem, directory: string, { ssts }: FamilyVersion): string | undefined {
  for (const { sst } of ssts.values()) {
    const file = locateSst(fs, directory, sst.number);
    const status = fs.status(file);
    if (!status) return file;
    if (status.size !== sst.size) {
      throw corruption(
        file,
        Math.min(status.size, sst.size),
        `it has ${status.size} bytes, and the MANIFEST says ${sst.size}`,
      );
    }
  }
  return undefined;
}
