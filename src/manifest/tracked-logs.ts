import type { Problem } from '../errors.js';
import type { FileSystem } from '../fs/file-system.js';
import type { Catalog } from './catalog.js';
import { logPath, type NumberedFile, numberedFiles } from './file-names.js';

/** A log that is still needed, and has less than the MANIFEST says was durable. No crash explains that. */
export interface LostLog extends Problem {
  readonly number: number;
}

/** In order. `expectsLog` says that there must be some log, tracked or not. */
export function findLostLogs(fs: FileSystem, walDirectory: string, catalog: Catalog, expectsLog: boolean): LostLog[] {
  const isLog = ({ type }: NumberedFile): boolean => type === 'log';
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
