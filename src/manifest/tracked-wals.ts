import { logPath, type NumberedFile, numberedFiles } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import type { OwnerSigns } from '../options/owner-signs.js';
import type { Problem } from '../util/errors.js';
import type { Catalog } from './version.js';

/** A log that is still needed, and has less than the MANIFEST says was durable. No crash explains that. */
export interface LostLog extends Problem {
  readonly number: number;
}

/** In order. */
export function findLostLogs(fs: FileSystem, walDirectory: string, catalog: Catalog, signs: OwnerSigns): LostLog[] {
  const isLog = ({ type }: NumberedFile): boolean => type === 'log';
  // Our first release left no log at a close, so the lack of one says something only if RocksDB was last.
  const expectsLog = signs.needsLog && signs.wasRocksDbLast;
  if (expectsLog && !(fs.status(walDirectory) && numberedFiles(fs.list(walDirectory)).some(isLog))) {
    const reason = 'it has no log, though its owner always leaves one under track_and_verify_wals';
    return [{ number: catalog.minLogToKeep, file: walDirectory, offset: undefined, reason }];
  }
  return [...catalog.syncedLogSizes]
    .sort(([a], [b]) => a - b)
    .flatMap(([number, synced]) => {
      const file = logPath(walDirectory, number);
      const size = fs.status(file)?.size;
      if (number < catalog.minLogToKeep || (size !== undefined && size >= synced)) return [];
      const state = size === undefined ? 'it is missing' : `it has ${size} bytes`;
      return {
        number,
        file,
        offset: undefined,
        reason: `${state}, though the MANIFEST says that ${synced} bytes of it were synced`,
      };
    });
}
