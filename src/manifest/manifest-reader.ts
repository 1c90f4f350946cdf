// Reads a database's state from its MANIFEST. Two files hold that state:
//
//   CURRENT             the name of the live MANIFEST, and a newline
//   MANIFEST-<number>   records in the log format (`wal/log-format.ts`), each one version edit (`edit-codec.ts`)
//
// A MANIFEST's first edits describe the whole state when it was created, and each later edit describes a change.
// Applying them in order gives the present `Version`. The edits of an atomic group each say how many more follow, and
// take effect only if the last is there.
//
// A torn last record is what a crash leaves of an edit that was never committed, so it is ignored. Any other damage is
// corruption.

import path from 'node:path';
import type { Malformed } from '../format/byte-reader.js';
import { crc32c } from '../format/crc32c.js';
import { MAX_SEQUENCE } from '../format/internal-key.js';
import { currentPath, numberedFiles, sstPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { readWholeFile } from '../fs/files.js';
import { isRemoved } from '../fs/io-error.js';
import { corruption } from '../util/errors.js';
import { LogReader } from '../wal/log-reader.js';
import { decodeEdit } from './edit-codec.js';
import { findLevelInconsistency } from './levels.js';
import { takeComparatorFromOptions } from './unnamed-comparator.js';
import { Version } from './version.js';
import type { VersionEdit } from './version-edit.js';

/** What reading a MANIFEST yields. */
export interface Manifest {
  readonly version: Version;
  /** Whether every edit is one that LevelDB could have written. */
  readonly fitsLevelDb: boolean;
}

/** Returns the path of the live MANIFEST: the one that CURRENT names, unless `findGoLevelDbManifest` finds another. */
export function currentManifest(fs: FileSystem, directory: string): string {
  const file = currentPath(directory);
  const name = findGoLevelDbManifest(fs, directory, fs.list(directory)) ?? readManifestName(fs, file);
  if (!name) throw corruption(file, 0, 'it does not name a MANIFEST');
  return path.join(directory, name);
}

const readManifestName = (fs: FileSystem, file: string): string | undefined =>
  /^(MANIFEST-\d+)\r?\n$/.exec(readWholeFile(fs, file).toString('latin1', 0, 64))?.[1];

/**
 * Returns the name of the MANIFEST that goleveldb would open, if that is not the one that CURRENT names. `names` lists
 * the directory.
 *
 * To switch MANIFESTs, goleveldb copies CURRENT to CURRENT.bak, writes CURRENT.<number>, and renames that to CURRENT.
 * After a crash it takes the latest existing MANIFEST that a numbered file or CURRENT names, or else the one that
 * CURRENT.bak names.
 */
export function findGoLevelDbManifest(fs: FileSystem, directory: string, names: readonly string[]): string | undefined {
  const pending = names.filter((name) => /^CURRENT\.\d+$/.test(name));
  if (pending.length === 0 && !names.includes('CURRENT.bak')) return undefined;
  // `destroy` begins by renaming CURRENT to the name of SST 0. The leftover files must not revive the database.
  if (fs.status(sstPath(directory, 0))) return undefined;
  const target = (name: string): string[] => {
    try {
      const named = readManifestName(fs, path.join(directory, name));
      return named && fs.status(path.join(directory, named)) ? [named] : [];
    } catch (error) {
      if (isRemoved(fs, error)) return [];
      throw error;
    }
  };
  const current = target('CURRENT');
  const latest = numberedFiles([...current, ...pending.flatMap(target)]).at(-1)?.name ?? target('CURRENT.bak')[0];
  return latest === current[0] ? undefined : latest;
}

/**
 * Yields the committed edits in order, each with a function that makes a corruption error at its offset. The edits of
 * an unfinished atomic group at the end are left out.
 */
export function* readEdits(fs: FileSystem, manifestPath: string): Generator<[VersionEdit, Malformed]> {
  const file = fs.openForReading(manifestPath);
  try {
    const reader = new LogReader(file, 0, crc32c);
    let group: [VersionEdit, Malformed][] = [];
    for (let record = reader.next(); record; record = reader.next()) {
      const offset = reader.recordOffset;
      const malformed: Malformed = (reason) => corruption(manifestPath, offset, reason);
      const edit = decodeEdit(record, malformed);
      const expected = group.at(-1)?.[0].remainingInGroup;
      if (expected && edit.remainingInGroup !== expected - 1) throw malformed('an atomic group is interrupted');
      group.push([edit, malformed]);
      if (edit.remainingInGroup) continue;
      yield* group;
      group = [];
    }
    const { damage } = reader;
    if (damage && damage.kind !== 'torn') throw corruption(manifestPath, damage.offset, damage.reason);
  } finally {
    file.close();
  }
}

/** Applies all of a MANIFEST's edits, and checks that the result is complete and that its levels are in order. */
export function readManifest(fs: FileSystem, manifestPath: string): Manifest {
  const version = new Version();
  const missing = new Set(['logNumber', 'nextFileNumber', 'lastSequence'] as const);
  let [fitsLevelDb, namesComparator] = [true, false];
  for (const [edit, malformed] of readEdits(fs, manifestPath)) {
    version.apply(withPreviousLogNumber(edit), malformed);
    for (const name of missing) if (edit[name] !== undefined) missing.delete(name);
    fitsLevelDb &&= isLevelDbEdit(edit);
    namesComparator ||= edit.family === 0 && edit.comparator !== undefined;
  }
  if (missing.size > 0) throw corruption(manifestPath, 0, `it records no ${[...missing].join(' or ')}`);
  if (!namesComparator) takeComparatorFromOptions(fs, path.dirname(manifestPath), version);
  for (const family of version.families.values()) {
    const inconsistency = findLevelInconsistency(family.order, family.levels);
    if (inconsistency) throw corruption(manifestPath, 0, inconsistency);
  }
  return { version, fitsLevelDb };
}

/**
 * Lowers an edit's log number to its previous log number, if it has one. Early LevelDB recorded the WAL whose memtable
 * it was still flushing apart from the WAL that it was writing, and recovery needs both.
 */
export function withPreviousLogNumber(edit: VersionEdit): VersionEdit {
  const { logNumber, previousLogNumber } = edit;
  return logNumber && previousLogNumber ? { ...edit, logNumber: Math.min(logNumber, previousLogNumber) } : edit;
}

/** Returns whether LevelDB could have written an edit. */
export function isLevelDbEdit(edit: VersionEdit): boolean {
  return (
    edit.family === 0 &&
    (edit.minLogToKeep ?? edit.highestFamily ?? edit.databaseId) === undefined &&
    (edit.added ?? []).every(({ sst }) => sst.smallestSequence === MAX_SEQUENCE)
  );
}
