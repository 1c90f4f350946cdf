// Deletes files that nothing needs any more. A failure here loses no data, so it is ignored, and the next open tries
// again. An obsolete SST is deleted only when the caller's thread has reported that its last reader is done.

import path from 'node:path';
import { archivePath, locateSst, type NumberedFile, numberedFiles, walPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { ensureDirectory, tryToRemove } from '../fs/files.js';
import type { Version } from '../manifest/version.js';
import type { DatabaseSettings } from '../options/settings.js';

interface ArchivedWal {
  readonly file: string;
  readonly size: number;
  readonly modified: number;
}

export class ObsoleteFilePurger {
  readonly #fs: FileSystem;
  readonly #now: () => number;
  readonly #settings: DatabaseSettings;
  /** The WALs below this number have been retired. It is undefined until the directory has been listed for that. */
  #retiredBelow: number | undefined;
  /** The archived WALs, oldest first. It is undefined until the archive has been listed, and after a failure. */
  #archived: ArchivedWal[] | undefined;

  constructor(fs: FileSystem, now: () => number, settings: DatabaseSettings) {
    this.#fs = fs;
    this.#now = now;
    this.#settings = settings;
  }

  removeSst(number: number): void {
    ignoringFailure(() => this.#fs.remove(locateSst(this.#fs, this.#settings.directory, number)));
  }

  removeManifestsBut(current: number): void {
    this.#removeWhere(({ type, number }) => type === 'manifest' && number !== current);
  }

  removeOptionsBut(current: number): void {
    this.#removeWhere(({ type, number }) => type === 'options' && number !== current);
  }

  /**
   * Deletes temporary files, and SSTs that the version does not list. No job may be running, or its output would go.
   */
  removeOrphans(version: Version): void {
    const live = version.sstNumbers();
    this.#removeWhere(({ type, number }) => type === 'temporary' || (type === 'sst' && !live.has(number)));
  }

  /** Deletes the WALs below a number, or moves them to the archive if WALs are archived. */
  retireWals(minLogToKeep: number): void {
    const fs = this.#fs;
    const { walDirectory, walTtlSeconds, walSizeLimit } = this.#settings;
    const archive = walTtlSeconds > 0 || walSizeLimit > 0 ? archivePath(walDirectory) : undefined;
    ignoringFailure(() => {
      const obsolete = this.#walsBelow(minLogToKeep);
      if (archive) this.#archive(obsolete, archive);
      else for (const file of obsolete) tryToRemove(fs, file);
      this.#retiredBelow = minLogToKeep;
    });
  }

  /**
   * Returns the paths of the WALs to retire, oldest first. A listing costs as much as the directory has SSTs, so after
   * the first only the numbers that have become obsolete since are tried.
   */
  #walsBelow(minLogToKeep: number): string[] {
    const { walDirectory, keepsLastWal } = this.#settings;
    const first = this.#retiredBelow;
    if (first === undefined || keepsLastWal) {
      const wals = numberedFiles(this.#fs.list(walDirectory)).filter(({ type }) => type === 'wal');
      return (keepsLastWal ? wals.slice(0, -1) : wals)
        .filter(({ number }) => number < minLogToKeep)
        .map(({ name }) => path.join(walDirectory, name));
    }
    const files = Array.from({ length: minLogToKeep - first }, (_, at) => walPath(walDirectory, first + at));
    return files.filter((file) => this.#fs.status(file));
  }

  /**
   * Moves WALs to the archive, and deletes the oldest there. Those that stay are always the newest, with none missing
   * between them.
   */
  #archive(obsolete: readonly string[], archive: string): void {
    const fs = this.#fs;
    const { walTtlSeconds, walSizeLimit } = this.#settings;
    const describe = (name: string): ArchivedWal => {
      const file = path.join(archive, name);
      const { size = 0, modified = 0 } = fs.status(file) ?? {};
      return { file, size, modified };
    };
    const known = this.#archived;
    this.#archived = undefined;
    if (obsolete.length > 0) ensureDirectory(fs, archive);
    for (const file of obsolete) {
      fs.rename(file, path.join(archive, path.basename(file)));
      known?.push(describe(path.basename(file)));
    }
    const wals =
      known ??
      numberedFiles(fs.status(archive) ? fs.list(archive) : [])
        .filter(({ type }) => type === 'wal')
        .map(({ name }) => describe(name));
    const oldestToKeep = walTtlSeconds > 0 ? this.#now() - 1000 * walTtlSeconds : Number.NEGATIVE_INFINITY;
    let total = 0;
    const newestToGo = wals.findLastIndex(({ size, modified }) => {
      total += size;
      return modified < oldestToKeep || (walSizeLimit > 0 && total > walSizeLimit);
    });
    // What is remembered of a file may be stale, so the oldest that would stay is looked at again.
    const isOldNow = (wal: ArchivedWal | undefined): boolean =>
      wal !== undefined && describe(path.basename(wal.file)).modified < oldestToKeep;
    let count = newestToGo + 1;
    while (isOldNow(wals[count])) count++;
    for (const { file } of wals.splice(0, count)) fs.remove(file);
    this.#archived = wals;
  }

  #removeWhere(isObsolete: (file: NumberedFile) => boolean): void {
    const { directory } = this.#settings;
    ignoringFailure(() => {
      for (const { name } of numberedFiles(this.#fs.list(directory)).filter(isObsolete)) {
        tryToRemove(this.#fs, path.join(directory, name));
      }
    });
  }
}

function ignoringFailure(step: () => void): void {
  try {
    step();
  } catch {
    // The files stay, and cost only space.
  }
}
