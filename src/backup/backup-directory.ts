import path from 'node:path';
import type { FileSystem } from '../fs/file-system.js';
import { readWholeFile, tryToRemove } from '../fs/files.js';
import { notSupported, ShaleError } from '../util/errors.js';
import {
  finishedPath,
  idOf,
  META,
  metaPath,
  PRIVATE,
  privatePath,
  restoredName,
  SHARED_BY_CONTENT,
  SHARED_BY_NUMBER,
} from './layout.js';
import { type BackupMeta, parseMeta } from './meta-file.js';

/** Room for about a million files. */
const MAX_META_SIZE = 64 << 20;

/** One backup in a directory of backups. */
export interface BackupInfo {
  /** Later backups have higher ones. */
  readonly id: number;
  /** To the second. */
  readonly createdAt: Date;
  /** Of the last write that it holds. */
  readonly sequence: number;
  /** Of all its files, shared or not. */
  readonly size: number;
  readonly fileCount: number;
  readonly metadata: Buffer | undefined;
  readonly error?: undefined;
}

/** A directory of backups. Its paths are given from the directory, with forward slashes. */
export class BackupDirectory {
  readonly path: string;
  readonly #fs: FileSystem;
  readonly #realPath: string;

  constructor(fs: FileSystem, directory: string) {
    if (!fs.status(directory)?.isDirectory) throw new ShaleError('NOT_FOUND', `there is no directory ${directory}`);
    this.path = directory;
    this.#fs = fs;
    this.#realPath = fs.realPath(directory);
  }

  /** Throws if a symbolic link would lead elsewhere. */
  resolve(relative: string): string {
    const file = path.join(this.path, relative);
    if (!this.#fs.status(file) || this.#fs.realPath(file) === path.join(this.#realPath, relative)) return file;
    throw notSupported(`${file} is reached through a symbolic link, which a backup directory may not hold`);
  }

  /** Empty if there is no such folder. */
  list(folder: string): string[] {
    const directory = this.resolve(folder);
    return this.#fs.status(directory)?.isDirectory ? this.#fs.list(directory) : [];
  }

  /** Rising. */
  ids(folder = META): number[] {
    const ids = this.list(folder).flatMap((name) => idOf(name) ?? []);
    return ids.sort((a, b) => a - b);
  }

  /** The path of a backup's meta file, which must exist. */
  find(id: number): string {
    const file = this.resolve(metaPath(id));
    if (!this.#fs.status(file)) throw new ShaleError('NOT_FOUND', `${this.path} has no backup ${id}`);
    return file;
  }

  read(id: number): BackupMeta {
    const file = this.find(id);
    const size = this.#fs.status(file)?.size ?? 0;
    if (size > MAX_META_SIZE) throw notSupported(`${file} has ${size} bytes, and the limit is ${MAX_META_SIZE}`);
    return parseMeta(file, readWholeFile(this.#fs, file));
  }

  /** Throws if one of its files is missing. */
  describe(id: number, { seconds, sequence, metadata, files } = this.read(id)): BackupInfo {
    let size = 0;
    for (const { path: relative } of files) {
      const file = this.resolve(relative);
      const status = this.#fs.status(file);
      if (!status) throw new ShaleError('CORRUPTION', `${file} is missing, though backup ${id} lists it`);
      size += status.size;
    }
    return { id, createdAt: new Date(1000 * seconds), sequence, size, fileCount: files.length, metadata };
  }

  /** Removes what no backup lists, and only by names that backups use. The caller holds the lock. */
  garbageCollect(): void {
    const fs = this.#fs;
    // A backup that a power cut brought back must still have its files.
    if (fs.status(this.resolve(META))) fs.syncDirectory(this.resolve(META));
    const ids = this.ids();
    const listed = this.#listedPaths(ids);
    // A meta file that cannot be read may list any shared file.
    const isGarbage = (relative: string): boolean =>
      restoredName(finishedPath(relative)) !== undefined &&
      (listed ? !listed.has(relative) : relative !== finishedPath(relative) || relative.startsWith(PRIVATE));
    const abandoned = this.ids(PRIVATE).filter((id) => !ids.includes(id));
    for (const folder of [SHARED_BY_CONTENT, SHARED_BY_NUMBER, ...abandoned.map(privatePath)]) {
      for (const name of this.list(folder)) {
        if (isGarbage(`${folder}/${name}`)) tryToRemove(fs, path.join(this.path, folder, name));
      }
    }
    for (const folder of abandoned.map(privatePath)) {
      const directory = this.resolve(folder);
      if (fs.status(directory)?.isDirectory && fs.list(directory).length === 0) fs.removeDirectory(directory);
    }
  }

  #listedPaths(ids: readonly number[]): Set<string> | undefined {
    try {
      return new Set(ids.flatMap((id) => this.read(id).files.map((file) => file.path)));
    } catch {
      return undefined;
    }
  }
}
