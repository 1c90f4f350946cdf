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

/** The largest meta file that is read. It has room for about a million files. */
const MAX_META_SIZE = 64 << 20;

/** A description of one backup in a backup directory. */
export interface BackupInfo {
  /** The backup's id within its directory. A later backup has a higher id. */
  readonly id: number;
  /** The time at which the backup was made, to the second. */
  readonly createdAt: Date;
  /** The sequence number of the last write that the backup holds. */
  readonly sequence: number;
  /** The total size of the backup's files, in bytes. Files that it shares with other backups count in full. */
  readonly size: number;
  /** The number of files in the backup, shared files included. */
  readonly fileCount: number;
  /** The `metadata` that was given to `db.backup`, or `undefined` if there was none. */
  readonly metadata: Buffer | undefined;
  /** This is never set, so testing `error` tells a usable backup from a `DamagedBackup`. */
  readonly error?: undefined;
}

/** Reads and cleans a backup directory (see layout.ts). Its methods take paths relative to it, with forward slashes. */
export class BackupDirectory {
  readonly path: string;
  readonly #fs: FileSystem;
  readonly #realPath: string;
  /** The sizes of the files that `describe` has seen. Backups share most of their files, which never change. */
  readonly #sizes = new Map<string, number>();

  constructor(fs: FileSystem, directory: string) {
    if (!fs.status(directory)?.isDirectory) throw new ShaleError('NOT_FOUND', `there is no directory ${directory}`);
    this.path = directory;
    this.#fs = fs;
    this.#realPath = fs.realPath(directory);
  }

  /**
   * Returns the full path of a file. Throws if a symbolic link is on the way, since that could lead out of the
   * directory.
   */
  resolve(relative: string): string {
    const file = path.join(this.path, relative);
    if (!this.#fs.status(file) || this.#fs.realPath(file) === path.join(this.#realPath, relative)) return file;
    throw notSupported(`${file} is reached through a symbolic link, which a backup directory may not hold`);
  }

  /** Lists a folder. A missing folder has no names. */
  list(folder: string): string[] {
    const directory = this.resolve(folder);
    return this.#fs.status(directory)?.isDirectory ? this.#fs.list(directory) : [];
  }

  /** Returns the backup ids that appear in a folder, in rising order. */
  ids(folder = META): number[] {
    const ids = this.list(folder).flatMap((name) => idOf(name) ?? []);
    return ids.sort((a, b) => a - b);
  }

  /** Returns the path of a backup's meta file. Throws NOT_FOUND if there is none. */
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

  /** Describes a backup for the caller. Throws CORRUPTION if one of its files is missing. */
  describe(id: number, { seconds, sequence, metadata, files } = this.read(id)): BackupInfo {
    let size = 0;
    for (const { path: relative } of files) {
      const fileSize = this.#sizes.get(relative) ?? this.#fs.status(this.resolve(relative))?.size;
      if (fileSize === undefined)
        throw new ShaleError('CORRUPTION', `${this.resolve(relative)} is missing, though backup ${id} lists it`);
      this.#sizes.set(relative, fileSize);
      size += fileSize;
    }
    return { id, createdAt: new Date(1000 * seconds), sequence, size, fileCount: files.length, metadata };
  }

  /** Removes the files that no backup lists. Only names that backups use are touched. The caller must hold the lock. */
  garbageCollect(): void {
    const fs = this.#fs;
    // The removal of a meta file is made durable first. Otherwise a power cut could bring back a backup without its
    // files.
    if (fs.status(this.resolve(META))) fs.syncDirectory(this.resolve(META));
    const ids = this.ids();
    const listed = this.#listedPaths(ids);
    // If a meta file cannot be read, it may list any shared file. Then only partial files and abandoned private ones
    // go.
    const isGarbage = (relative: string): boolean =>
      restoredName(finishedPath(relative)) !== undefined &&
      (listed ? !listed.has(relative) : relative !== finishedPath(relative) || relative.startsWith(PRIVATE));
    const abandoned = this.#abandoned(ids);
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

  /**
   * Returns whether a backup or a deletion was interrupted. Each leaves a private folder without a meta file until it
   * ends, so this is far cheaper than `garbageCollect`, which reads every meta file.
   */
  wasInterrupted(): boolean {
    return this.#abandoned(this.ids()).length > 0;
  }

  #abandoned(finished: readonly number[]): number[] {
    const ids = new Set(finished);
    return this.ids(PRIVATE).filter((id) => !ids.has(id));
  }

  #listedPaths(ids: readonly number[]): Set<string> | undefined {
    try {
      const listed = new Set<string>();
      for (const id of ids) for (const file of this.read(id).files) listed.add(file.path);
      return listed;
    } catch {
      return undefined;
    }
  }
}
