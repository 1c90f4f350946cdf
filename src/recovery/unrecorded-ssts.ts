// A MANIFEST that lost whole records looks complete, and the tables that they added look like a crash's strays.
// But a log is deleted only after its flush is recorded. So if a table holds writes that the MANIFEST does not, and
// the log that they came from is gone, no crash explains it.

import path from 'node:path';
import { logPath, type NumberedFile } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { isRemoved } from '../fs/io-error.js';
import { crc32c } from '../kernels/crc32c.js';
import type { Catalog } from '../manifest/version.js';
import type { DatabaseSettings } from '../options/settings.js';
import { describeTable } from '../sst/describe-sst.js';
import { readOrigin } from '../sst/sst-origin.js';
import { LoneTable } from '../sst/standalone-sst.js';
import { corruption, ShaleError } from '../util/errors.js';
import { BatchReader } from '../wal/batch-reader.js';
import { LogReader } from '../wal/log-reader.js';

type Places = Pick<DatabaseSettings, 'directory' | 'walDirectory'>;

export const lostItsEnd = (table: string): string => `has lost its end: ${table} holds later writes, whose log is gone`;

/** The name of such a table, if there is one. `logs` are those that the catalog needs, in order. */
export function findUnrecordedTable(
  fs: FileSystem,
  places: Places,
  catalog: Catalog,
  files: readonly NumberedFile[],
  logs: readonly number[],
): string | undefined {
  return straysAmong(files, catalog).find((stray) =>
    unlessDamaged(fs, () => isUnrecorded(fs, places, catalog, stray, logs[0])),
  )?.name;
}

/** Ingestion leaves no log to judge by: these are a crash's strays, or are all that is left of a lost edit. */
export function findUnrecordedIngests(
  fs: FileSystem,
  directory: string,
  catalog: Catalog,
  files: readonly NumberedFile[],
): string[] {
  // One that was compacted away is older than the tables that replaced it.
  const newest = [...catalog.tableNumbers()].reduce((a, b) => Math.max(a, b), 0);
  return straysAmong(files, catalog)
    .filter(({ number }) => number > newest)
    .map(({ name }) => path.join(directory, name))
    .filter((file) => unlessDamaged(fs, () => readHeading(fs, file))?.isExternal);
}

function straysAmong(files: readonly NumberedFile[], catalog: Catalog): NumberedFile[] {
  const live = catalog.tableNumbers();
  return files.filter(({ type, number }) => type === 'table' && !live.has(number));
}

function isUnrecorded(
  fs: FileSystem,
  { directory, walDirectory }: Places,
  catalog: Catalog,
  stray: NumberedFile,
  firstLog: number | undefined,
): boolean {
  const file = path.join(directory, stray.name);
  const { familyId = 0, isExternal, origin } = readHeading(fs, file);
  const family = catalog.families.get(familyId);
  if (isExternal) return false;
  if (!family) return familyId > catalog.highestFamily;
  // A flush is numbered after its logs. A recovery that came later has settled what became of this one.
  if (stray.number < Math.max(family.logNumber, catalog.minLogToKeep)) return false;
  // It was begun after a flush that the MANIFEST does not have.
  if (origin && origin.logNumber > family.logNumber) return true;
  if (origin?.inputs.length) return false;

  const isBeforeLogs = firstLog === undefined || stray.number < firstLog;
  // RocksDB may have been told to log only some writes, so its sequences show nothing.
  if (!isBeforeLogs && !origin) return false;
  const { smallestSequence, largestSequence } = describeTable(fs, file).table;
  if (!isBeforeLogs && smallestSequence >= firstSequence(fs, walDirectory, firstLog)) return false;
  if (largestSequence > catalog.lastSequence) return true;
  const isNewest = [...family.tables.values()].every(({ table }) => table.largestSequence < largestSequence);
  return stray.number >= catalog.nextFileNumber && isNewest && !catalog.isLevelDb;
}

function readHeading(fs: FileSystem, file: string) {
  const table = new LoneTable(fs, file);
  try {
    return { ...table.contents.properties, origin: readOrigin(table.contents) };
  } finally {
    table.close();
  }
}

/** 0 if the log has no whole record. */
function firstSequence(fs: FileSystem, walDirectory: string, number: number): number {
  const file = fs.openForReading(logPath(walDirectory, number));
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
