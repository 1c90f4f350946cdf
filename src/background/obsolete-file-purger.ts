// Removes files that nothing needs. A failure here loses nothing, so it is ignored: the next open tries again.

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

  /** What a crash left behind. No job may be running. */
  removeOrphans(version: Version): void {
    const live = version.sstNumbers();
    this.#removeWhere(({ type, number }) => type === 'temporary' || (type === 'sst' && !live.has(number)));
  }

  /** Removes the logs below a number, or moves them to the archive if there is one. */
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

  /** What stays is always the newest logs, with none missing between them. */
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
    // The files stay, and only take room.
  }
}
