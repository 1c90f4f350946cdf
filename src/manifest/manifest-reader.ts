import path from 'node:path';
import type { Malformed } from '../format/byte-reader.js';
import { MAX_SEQUENCE } from '../format/internal-key.js';
import { currentPath, numberedFiles, sstPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { readWholeFile } from '../fs/files.js';
import { isRemoved } from '../fs/io-error.js';
import { crc32c } from '../kernels/crc32c.js';
import { corruption } from '../util/errors.js';
import { LogReader } from '../wal/log-reader.js';
import { decodeEdit } from './edit-codec.js';
import { findLevelInconsistency } from './levels.js';
import { takeComparatorFromOptions } from './unnamed-comparator.js';
import { Version } from './version.js';
import type { VersionEdit } from './version-edit.js';

export interface Manifest {
  readonly version: Version;
  /** Whether it uses nothing that LevelDB lacks. */
  readonly fitsLevelDb: boolean;
}

/** The path of the MANIFEST that CURRENT names, or that a file of goleveldb's names in its place. */
export function currentManifest(fs: FileSystem, directory: string): string {
  const file = currentPath(directory);
  const name = findGoLevelDbManifest(fs, directory, fs.list(directory)) ?? readManifestName(fs, file);
  if (!name) throw corruption(file, 0, 'it does not name a MANIFEST');
  return path.join(directory, name);
}

const readManifestName = (fs: FileSystem, file: string): string | undefined =>
  /^(MANIFEST-\d+)\r?\n$/.exec(readWholeFile(fs, file).toString('latin1', 0, 64))?.[1];

/**
 * goleveldb copies CURRENT to CURRENT.bak, writes CURRENT.<number>, and renames that. After a crash it takes the latest
 * MANIFEST that the numbered file or CURRENT names, and failing those the copy's. Returns its name, unless it is CURRENT's.
 */
export function findGoLevelDbManifest(fs: FileSystem, directory: string, names: readonly string[]): string | undefined {
  const pending = names.filter((name) => /^CURRENT\.\d+$/.test(name));
  if (pending.length === 0 && !names.includes('CURRENT.bak')) return undefined;
  // Table 0 is the CURRENT of a database that is being destroyed.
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

/** The edits that took effect, each with the maker of errors for its place. An unfinished group at the end did not. */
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

/** Early LevelDB named the log that it was still flushing apart from the one that it wrote to. Both are needed. */
export function withPreviousLogNumber(edit: VersionEdit): VersionEdit {
  const { logNumber, previousLogNumber } = edit;
  return logNumber && previousLogNumber ? { ...edit, logNumber: Math.min(logNumber, previousLogNumber) } : edit;
}

export function isLevelDbEdit(edit: VersionEdit): boolean {
  return (
    edit.family === 0 &&
    (edit.minLogToKeep ?? edit.highestFamily ?? edit.databaseId) === undefined &&
    (edit.added ?? []).every(({ sst }) => sst.smallestSequence === MAX_SEQUENCE)
  );
}
