// Detects a MANIFEST that has lost whole records from its end.
//
// Such a MANIFEST looks complete, and the SSTs that the lost records added look like the orphans that a crash leaves,
// which an open deletes. But a WAL is deleted only after its flush is in the MANIFEST. So if an orphan holds writes
// that the version lacks, and the WAL that they came from is gone, no crash explains it.

import path from 'node:path';
import { crc32c } from '../format/crc32c.js';
import { type NumberedFile, walPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { isRemoved } from '../fs/io-error.js';
import type { Version } from '../manifest/version.js';
import type { DatabaseSettings } from '../options/settings.js';
import { describeSst } from '../sst/describe-sst.js';
import { readOrigin } from '../sst/sst-origin.js';
import { StandaloneSst } from '../sst/standalone-sst.js';
import { corruption, ShaleError } from '../util/errors.js';
import { BatchReader } from '../wal/batch-reader.js';
import { LogReader } from '../wal/log-reader.js';

type Places = Pick<DatabaseSettings, 'directory' | 'walDirectory'>;

/** Each cross-checking library needs a memory of its own, and a database must open wherever its own memory fits. */
const IS_CROSS_CHECKED = false;

export const truncatedManifestReason = (sst: string): string =>
  `has lost its end: ${sst} holds later writes, whose log is gone`;

/** Returns the name of such an orphan, if there is one. `wals` are the WALs that the version needs, in order. */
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

/**
 * Returns the paths of orphans that were ingested. An ingestion leaves no WAL to judge by, so each may be the leftover
 * of a crash, or all that remains of a lost record.
 */
export function findUnrecordedIngests(
  fs: FileSystem,
  directory: string,
  version: Version,
  files: readonly NumberedFile[],
): string[] {
  // An ingested SST that was compacted away has a lower number than the SSTs that replaced it.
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
  // A flush's SST has a higher number than its WALs. So this one predates a flush or a recovery that is recorded.
  if (orphan.number < Math.max(family.logNumber, version.minLogToKeep)) return false;
  // The SST was begun after a flush that the MANIFEST does not have.
  if (origin && origin.logNumber > family.logNumber) return true;
  if (origin?.inputs.length) return false;

  const isBeforeWals = firstWal === undefined || orphan.number < firstWal;
  // RocksDB can skip the WAL for some writes, so the sequence numbers of its SSTs prove nothing.
  if (!isBeforeWals && !origin) return false;
  const { smallestSequence, largestSequence } = describeSst(fs, file, IS_CROSS_CHECKED).sst;
  if (!isBeforeWals && smallestSequence >= firstSequence(fs, walDirectory, firstWal)) return false;
  if (largestSequence > version.lastSequence) return true;
  const isNewest = [...family.ssts.values()].every(({ sst }) => sst.largestSequence < largestSequence);
  return orphan.number >= version.nextFileNumber && isNewest && !version.isLevelDb;
}

function readProperties(fs: FileSystem, file: string) {
  const sst = new StandaloneSst(fs, file, IS_CROSS_CHECKED);
  try {
    return { ...sst.contents.properties, origin: readOrigin(sst.contents) };
  } finally {
    sst.close();
  }
}

/** Returns the first sequence number in a WAL, or 0 if it has no whole record. */
function firstSequence(fs: FileSystem, walDirectory: string, number: number): number {
  const file = fs.openForReading(walPath(walDirectory, number));
  try {
    const record = new LogReader(file, number, crc32c).next();
    return record ? new BatchReader(record, (reason) => corruption(file.path, 0, reason)).sequence : 0;
  } finally {
    file.close();
  }
}

/** Ignores an orphan that cannot be read. It may be half written, or a live writer may just have removed it. */
function unlessDamaged<T>(fs: FileSystem, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof ShaleError && (error.code !== 'IO' || isRemoved(fs, error))) return undefined;
    throw error;
  }
}
