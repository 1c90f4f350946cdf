// The names of a database's files, which are RocksDB's. One counter gives all the numbers, padded to six digits.
//
//   000012.sst           an SST; LevelDB calls it 000012.ldb
//   000013.log           a WAL, in the WAL directory or, once obsolete, in its archive/
//   000014.blob          a blob file
//   MANIFEST-000015      a MANIFEST
//   OPTIONS-000016       an OPTIONS file
//   000017.dbtmp         a file that is about to be renamed; RocksDB also has OPTIONS-000017.dbtmp
//   CURRENT              holds the name of the MANIFEST in use
//   000000.sst           CURRENT, while the database is being destroyed or restored (see engine/destroy.ts)
//
// The names of the lock's files are in lock-names.ts.

import path from 'node:path';
import type { FileSystem } from './file-system.js';

export type FileType = 'sst' | 'wal' | 'blob' | 'manifest' | 'options' | 'temporary';

export interface NumberedFile {
  readonly name: string;
  readonly type: FileType;
  readonly number: number;
}

const PATTERNS: readonly (readonly [FileType, RegExp])[] = [
  ['sst', /^(\d{1,15})\.(?:sst|ldb)$/],
  ['wal', /^(\d{1,15})\.log$/],
  ['blob', /^(\d{1,15})\.blob$/],
  ['manifest', /^MANIFEST-(\d{1,15})$/],
  ['options', /^OPTIONS-(\d{1,15})$/],
  ['temporary', /^(?:OPTIONS-)?(\d{1,15})\.dbtmp$/],
];

const padded = (number: number): string => String(number).padStart(6, '0');

export const sstPath = (directory: string, number: number): string => path.join(directory, `${padded(number)}.sst`);
/** Returns the path that LevelDB gives an SST. */
export const legacySstPath = (directory: string, number: number): string =>
  path.join(directory, `${padded(number)}.ldb`);
export const walPath = (directory: string, number: number): string => path.join(directory, `${padded(number)}.log`);
export const blobPath = (directory: string, number: number): string => path.join(directory, `${padded(number)}.blob`);
export const manifestPath = (directory: string, number: number): string =>
  path.join(directory, `MANIFEST-${padded(number)}`);
export const optionsPath = (directory: string, number: number): string =>
  path.join(directory, `OPTIONS-${padded(number)}`);
export const temporaryPath = (directory: string, number: number): string =>
  path.join(directory, `${padded(number)}.dbtmp`);
export const currentPath = (directory: string): string => path.join(directory, 'CURRENT');
/** Returns the path that CURRENT has while a database is being destroyed or restored. */
export const unfinishedPath = (directory: string): string => sstPath(directory, 0);
export const archivePath = (walDirectory: string): string => path.join(walDirectory, 'archive');

/**
 * Returns the path of an SST: LevelDB's if that file exists, and otherwise RocksDB's. Both may exist, because LevelDB
 * does not look at the directory when it takes a number, and so may take that of an SST which we left unfinished. The
 * .ldb file is then the real one, as it is for LevelDB.
 */
export function locateSst(fs: FileSystem, directory: string, number: number): string {
  const legacy = legacySstPath(directory, number);
  return fs.status(legacy) ? legacy : sstPath(directory, number);
}

/** Picks out the names of a database's numbered files, and returns them by rising number. */
export function numberedFiles(names: readonly string[]): NumberedFile[] {
  return names
    .flatMap((name) =>
      PATTERNS.flatMap(([type, pattern]) => {
        const digits = pattern.exec(name)?.[1];
        return digits ? [{ name, type, number: Number(digits) }] : [];
      }),
    )
    .sort((a, b) => a.number - b.number);
}
