// The names of a database's files. One counter numbers them all.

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
/** LevelDB's name for a table. */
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
export const archivePath = (walDirectory: string): string => path.join(walDirectory, 'archive');

/**
 * The file of a table, under RocksDB's name if there is none. LevelDB does not look at the directory when it takes a
 * number, so it may take that of a table which we left unfinished. Its name then wins, as it does for LevelDB.
 */
export function locateSst(fs: FileSystem, directory: string, number: number): string {
  const legacy = legacySstPath(directory, number);
  return fs.status(legacy) ? legacy : sstPath(directory, number);
}

/** The names that are a database's, by rising number. */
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
