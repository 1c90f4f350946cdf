import { type NumberedFile, numberedFiles, walPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import type { OwnerInfo } from '../options/owner-info.js';
import type { Problem } from '../util/errors.js';
import type { Version } from './version.js';

/** A log that is still needed, and has less than the MANIFEST says was durable. No crash explains that. */
export interface LostWal extends Problem {
  readonly number: number;
}

/** In order. */
export function findLostWals(fs: FileSystem, walDirectory: string, version: Version, ownerInfo: OwnerInfo): LostWal[] {
  const isWal = ({ type }: NumberedFile): boolean => type === 'wal';
  // Our first release left no log at a close, so the lack of one says something only if RocksDB was last.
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
