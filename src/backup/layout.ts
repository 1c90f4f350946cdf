// The layout of a backup directory, which is that of RocksDB's BackupEngine:
//
//   meta/<id>                                   lists a backup's files (meta-file.ts); a backup exists once this does
//   private/<id>/<name>                         the files of that backup alone, such as its MANIFEST
//   shared_checksum/<number>_<tag>_<size>.sst   SSTs and, as .blob, blob files; our tag is the CRC32C of the content
//   shared/<name>                               SSTs that RocksDB shared by their number alone; we write none
//   <folder>/.<name>.tmp                        a file that is still being written

import path from 'node:path';
import type { Digest } from '../fs/copier.js';
import { numberedFiles } from '../fs/file-names.js';

export const META = 'meta';
export const PRIVATE = 'private';
export const SHARED_BY_CONTENT = 'shared_checksum';
export const SHARED_BY_NUMBER = 'shared';
export const MAX_BACKUP_ID = 2 ** 32 - 1;

const BACKUP_FILE_PATH = /^(?:(?:private\/\d{1,10}|shared)\/([\w.-]+)|shared_checksum\/(\d+)_\w+(\.[a-z]+))$/;

export const metaPath = (id: number): string => `${META}/${id}`;
export const privatePath = (id: number): string => `${PRIVATE}/${id}`;

/**
 * Returns the path of a shared file. Two databases may use one number for different SSTs, so the name has the CRC and
 * size.
 */
export function sharedPath(name: string, { crc, size }: Digest): string {
  const { name: number, ext } = path.parse(name);
  return `${SHARED_BY_CONTENT}/${number}_${crc}_${size}${ext}`;
}

/** Returns the path under which a file is written before it is renamed to `relative`. */
export function partialPath(relative: string): string {
  return `${path.posix.dirname(relative)}/.${path.posix.basename(relative)}.tmp`;
}

/** Undoes `partialPath`, and leaves any other path as it is. */
export function finishedPath(relative: string): string {
  return relative.replace(/\/\.([^/]+)\.tmp$/, '/$1');
}

/**
 * Returns the name that a backup's file gets in a restored database. Returns undefined for any path that a backup may
 * not list, which includes every path that leads out of the backup directory.
 */
export function restoredName(relative: string): string | undefined {
  const [, whole, number = '', extension = ''] = BACKUP_FILE_PATH.exec(relative) ?? [];
  const name = whole ?? number + extension;
  return name === 'CURRENT' || numberedFiles([name]).length > 0 ? name : undefined;
}

export function idOf(name: string): number | undefined {
  return /^[1-9]\d{0,9}$/.test(name) && Number(name) <= MAX_BACKUP_ID ? Number(name) : undefined;
}
