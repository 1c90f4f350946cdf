// Checks the WALs against what RocksDB recorded of them under `track_and_verify_wals_in_manifest`, or promised under
// `track_and_verify_wals`.

import { type NumberedFile, numberedFiles, walPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import type { OwnerInfo } from '../options/owner-info.js';
import type { Problem } from '../util/errors.js';
import type { Version } from './version.js';

/** A WAL that recovery needs, but that is missing or shorter than its synced size. No crash explains that. */
export interface LostWal extends Problem {
  readonly number: number;
}

/** Returns the lost WALs in order of file number. */
export function findLostWals(fs: FileSystem, walDirectory: string, version: Version, ownerInfo: OwnerInfo): LostWal[] {
  const isWal = ({ type }: NumberedFile): boolean => type === 'wal';
  // Our first release left no WAL when it closed, so having none is a loss only if RocksDB was the last writer.
  const expectsWal = ownerInfo.needsWal && ownerInfo.wasRocksDbLast;
  if (expectsWal && !(fs.status(walDirectory) && numberedFiles(fs.list(walDirectory)).some(isWal))) {
    const reason = 'it has no log, though its owner always leaves one under track_and_verify_wals';
    return [{ number: version.minLogToKeep, file: walDirectory, offset: undefined, reason }];
  }
  return [...version.syncedWalSizes]
    .sort(([a], [b]) => a - b)
    .flatMap(([number, synced]) => {
      const file = walPath(walDirectory, number);
      const size = fs.status(file)?.size;
      if (number < version.minLogToKeep || (size !== undefined && size >= synced)) return [];
      const state = size === undefined ? 'it is missing' : `it has ${size} bytes`;
      return {
        number,
        file,
        offset: undefined,
        reason: `${state}, though the MANIFEST says that ${synced} bytes of it were synced`,
      };
    });
}
