// Helpers for whole reads, whole writes and durable changes, which work on any FileSystem.

import path from 'node:path';
import { corruption, systemCode } from '../util/errors.js';
import type { FileSystem, ReadableFile, WritableFile } from './file-system.js';

/** Reads until `length` bytes have arrived or the file ends, and returns how many were read. */
export function readUpTo(file: ReadableFile, into: Uint8Array, at: number, length: number, position: number): number {
  let done = 0;
  while (done < length) {
    const count = file.read(into, at + done, length - done, position + done);
    if (count === 0) break;
    done += count;
  }
  return done;
}

export function readExactly(file: ReadableFile, into: Uint8Array, at: number, length: number, position: number): void {
  if (readUpTo(file, into, at, length, position) < length) {
    throw corruption(file.path, position, `the file ends inside the ${length} bytes that should be there`);
  }
}

export function writeAll(file: WritableFile, from: Uint8Array, at = 0, length = from.length): void {
  for (let done = 0; done < length; ) done += file.write(from, at + done, length - done);
}

/**
 * Reads up to `length` bytes from the start of a file that is only a hint. A missing or forbidden file reads as empty.
 */
export function readStart(fs: FileSystem, filePath: string, length: number): Buffer {
  try {
    return readWholeFile(fs, filePath, length);
  } catch (error) {
    if (['ENOENT', 'EISDIR', 'EACCES'].includes(systemCode(error) ?? '')) return Buffer.alloc(0);
    throw error;
  }
}

export function readWholeFile(fs: FileSystem, filePath: string, limit = Number.POSITIVE_INFINITY): Buffer {
  const file = fs.openForReading(filePath);
  try {
    const bytes = Buffer.allocUnsafeSlow(Math.min(file.size(), limit));
    return bytes.subarray(0, readUpTo(file, bytes, 0, bytes.length, 0));
  } finally {
    file.close();
  }
}

/** Creates a file and syncs its content. The caller must sync the directory to make the file's name durable. */
export function writeSyncedFile(fs: FileSystem, filePath: string, content: Uint8Array): void {
  const file = fs.create(filePath);
  try {
    writeAll(file, content);
    file.sync();
  } finally {
    file.close();
  }
}

/**
 * Replaces a file atomically and durably. After a crash at any point, it has either its old content or all of the new.
 */
export function replaceFile(fs: FileSystem, filePath: string, temporaryPath: string, content: Uint8Array): void {
  removeIfPresent(fs, temporaryPath);
  writeSyncedFile(fs, temporaryPath, content);
  fs.rename(temporaryPath, filePath);
  fs.syncDirectory(path.dirname(filePath));
}

export function removeIfPresent(fs: FileSystem, filePath: string): void {
  try {
    fs.remove(filePath);
  } catch (error) {
    if (systemCode(error) !== 'ENOENT') throw error;
  }
}

/** Makes a directory and its missing parents, durably. */
export function ensureDirectory(fs: FileSystem, directory: string): void {
  if (fs.status(directory)) return;
  const parent = path.dirname(directory);
  if (parent !== directory) ensureDirectory(fs, parent);
  try {
    fs.makeDirectory(directory);
  } catch (error) {
    if (systemCode(error) !== 'EEXIST') throw error;
  }
  fs.syncDirectory(parent);
}

/**
 * Removes a file that nothing needs, and returns whether that worked. A file that stays is left for a later clean-up.
 */
export function tryToRemove(fs: FileSystem, filePath: string): boolean {
  try {
    fs.remove(filePath);
    return true;
  } catch {
    return false;
  }
}
