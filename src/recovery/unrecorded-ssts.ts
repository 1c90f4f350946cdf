// A MANIFEST that lost whole records looks complete, and the tables that they added look like a crash's strays.
// But a log is deleted only after its flush is recorded. So if a table holds writes that the MANIFEST does not, and
// the log that they came from is gone, no crash explains it.

import path from 'node:path';
import { type NumberedFile, walPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { isRemoved } from '../fs/io-error.js';
import { crc32c } from '../kernels/crc32c.js';
import type { Version } from '../manifest/version.js';
import type { DatabaseSettings } from '../options/settings.js';
import { describeSst } from '../sst/describe-sst.js';
import { readOrigin } from '../sst/sst-origin.js';
import { StandaloneSst } from '../sst/standalone-sst.js';
import { corruption, ShaleError } from '../util/errors.js';
import { BatchReader } from '../wal/batch-reader.js';
import { LogReader } from '../wal/log-reader.js';

type Places = Pick<DatabaseSettings, 'directory' | 'walDirectory'>;

export const truncatedManifestReason = (sst: string): string =>
  `has lost its end: ${sst} holds later writes, whose log is gone`;

/** The name of such a table, if there is one. `logs` are those that the catalog needs, in order. */
export function findUnrecordedSst(
  fs: FileSystem,
  places: Places,
  version: Version,
  files: readonly NumberedFile[],
  wals: readonly number[],
): string | undefined {
  return orphansAmong(files, version).find((orphan) =>
    unlessDamaged(fs, () => isUnrecorded(fs, places, version, orphan, wals[0])),
  )?.name;
}

/** Ingestion leaves no log to judge by: these are a crash's strays, or are all that is left of a lost edit. */
export function findUnrecordedIngests(
  fs: FileSystem,
  directory: string,
  version: Version,
  files: readonly NumberedFile[],
): string[] {
  // One that was compacted away is older than the tables that replaced it.
  const newest = [...version.sstNumbers()].reduce((a, b) => Math.max(a, b), 0);
  return orphansAmong(files, version)
    .filter(({ number }) => number > newest)
    .map(({ name }) => path.join(directory, name))
    .filter((file) => unlessDamaged(fs, () => readProperties(fs, file))?.isExternal);
}

function orphansAmong(files: readonly NumberedFile[], version: Version): NumberedFile[] {
  const live = version.sstNumbers();
  return files.filter(({ type, number }) => type === 'sst' && !live.has(number));
}

function isUnrecorded(
  fs: FileSystem,
  { directory, walDirectory }: Places,
  version: Version,
  orphan: NumberedFile,
  firstWal: number | undefined,
): boolean {
  const file = path.join(directory, orphan.name);
  const { familyId = 0, isExternal, origin } = readProperties(fs, file);
  const family = version.families.get(familyId);
  if (isExternal) return false;
  if (!family) return familyId > version.highestFamily;
  // A flush is numbered after its logs. A recovery that came later has settled what became of this one.
  if (orphan.number < Math.max(family.logNumber, version.minLogToKeep)) return false;
  // It was begun after a flush that the MANIFEST does not have.
  if (origin && origin.logNumber > family.logNumber) return true;
  if (origin?.inputs.length) return false;

  const isBeforeWals = firstWal === undefined || orphan.number < firstWal;
  // RocksDB may have been told to log only some writes, so its sequences show nothing.
  if (!isBeforeWals && !origin) return false;
  const { smallestSequence, largestSequence } = describeSst(fs, file).sst;
  if (!isBeforeWals && smallestSequence >= firstSequence(fs, walDirectory, firstWal)) return false;
  if (largestSequence > version.lastSequence) return true;
  const isNewest = [...family.ssts.values()].every(({ sst }) => sst.largestSequence < largestSequence);
  return orphan.number >= version.nextFileNumber && isNewest && !version.isLevelDb;
}

function readProperties(fs: FileSystem, file: string) {
  const sst = new StandaloneSst(fs, file);
  try {
    return { ...sst.contents.properties, origin: readOrigin(sst.contents) };
  } finally {
    sst.close();
  }
}

/** 0 if the log has no whole record. */
function firstSequence(fs: FileSystem, walDirectory: string, number: number): number {
  const file = fs.openForReading(walPath(walDirectory, number));
  try {
    const record = new LogReader(file, number, crc32c).next();
    return record ? new BatchReader(record, (reason) => corruption(file.path, 0, reason)).sequence : 0;
  } finally {
    file.close();
  }
}

/** A stray may be half written, or be removed by a live writer at any moment. */
function unlessDamaged<T>(fs: FileSystem, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof ShaleError && (error.code !== 'IO' || isRemoved(fs, error))) return undefined;
    throw error;
  }
}
