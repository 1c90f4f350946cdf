// Deletes files that nothing needs any more. A failure here loses no data, so it is ignored, and the next open tries
// again. An obsolete SST is deleted only when the caller's thread has reported that its last reader is done.

import path from 'node:path';
import { archivePath, locateSst, type NumberedFile, numberedFiles } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { ensureDirectory, tryToRemove } from '../fs/files.js';
import type { Version } from '../manifest/version.js';
import type { DatabaseSettings } from '../options/settings.js';

export class ObsoleteFilePurger {
  readonly #fs: FileSystem;
  readonly #now: () => number;
  readonly #settings: DatabaseSettings;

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
    const { walDirectory, walTtlSeconds, walSizeLimit, keepsLastWal } = this.#settings;
    const archive = walTtlSeconds > 0 || walSizeLimit > 0 ? archivePath(walDirectory) : undefined;
    ignoringFailure(() => {
      const wals = numberedFiles(fs.list(walDirectory)).filter(({ type }) => type === 'wal');
      for (const { number, name } of keepsLastWal ? wals.slice(0, -1) : wals) {
        if (number >= minLogToKeep) continue;
        if (archive) ensureDirectory(fs, archive);
        if (archive) fs.rename(path.join(walDirectory, name), path.join(archive, name));
        else tryToRemove(fs, path.join(walDirectory, name));
      }
      if (archive && fs.status(archive)) this.#trimArchive(archive);
    });
  }

  /** Deletes the oldest archived WALs. Those that stay are always the newest, with none missing between them. */
  #trimArchive(archive: string): void {
    const { walTtlSeconds, walSizeLimit } = this.#settings;
    const wals = numberedFiles(this.#fs.list(archive)).filter(({ type }) => type === 'wal');
    const files = wals.map(({ name }) => path.join(archive, name));
    let size = 0;
    const newestToGo = files.findLastIndex((file) => {
      const status = this.#fs.status(file);
      size += status?.size ?? 0;
      const isOld = walTtlSeconds > 0 && this.#now() - (status?.modified ?? 0) > 1000 * walTtlSeconds;
      return isOld || (walSizeLimit > 0 && size > walSizeLimit);
    });
    for (const file of files.slice(0, newestToGo + 1)) this.#fs.remove(file);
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
