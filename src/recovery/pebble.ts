// Pebble's directories look enough like RocksDB's to be taken for damaged ones, or for none at all: its later formats
// leave a CURRENT that names no MANIFEST, or no CURRENT. So this check comes before any other, and before the lock.

import path from 'node:path';
import { numberedFiles } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { readUpTo } from '../fs/files.js';
import { isRemoved } from '../fs/io-error.js';
import { PEBBLE_MAGIC } from '../sst/footer.js';
import { notSupported } from '../util/errors.js';

const MARKER = /^marker\.(?:format-version|manifest|remote-obj-catalog)\.\d+\./;
const VERSION_ENTRY = /^\s*pebble_version\s*=/m;
const HEAD_SIZE = 256;

/** Throws if Pebble keeps this directory, whose listing is `names`. */
export function refusePebble(fs: FileSystem, directory: string, names: readonly string[]): void {
  const sign = names.find((name) => MARKER.test(name)) ?? findPebbleFile(fs, directory, names);
  if (sign) throw notSupported(`${directory} is a Pebble database, as ${sign} shows: its formats are not supported`);
}

/**
 * Looks inside the files, since Pebble's oldest format has no markers, and a copy may have left out those empty files.
 */
function findPebbleFile(fs: FileSystem, directory: string, names: readonly string[]): string | undefined {
  const files = numberedFiles(names);
  const [options, sst] = ['options', 'sst'].map((wanted) => files.findLast(({ type }) => type === wanted)?.name);
  const partOf = (name: string, start: number, length: number): Buffer =>
    readPart(fs, path.join(directory, name), start, length);
  if (options) return VERSION_ENTRY.test(partOf(options, 0, HEAD_SIZE).toString('latin1')) ? options : undefined;
  const magicSize = PEBBLE_MAGIC.length / 2;
  return sst && partOf(sst, -magicSize, magicSize).toString('hex') === PEBBLE_MAGIC ? sst : undefined;
}

/**
 * Reads part of a file. A negative `start` counts from the end. A file that a live writer has just removed is empty.
 */
function readPart(fs: FileSystem, filePath: string, start: number, length: number): Buffer {
  const part = Buffer.alloc(length);
  try {
    if (fs.status(filePath)?.isDirectory) return part.subarray(length);
    const file = fs.openForReading(filePath);
    try {
      return part.subarray(0, readUpTo(file, part, 0, length, start < 0 ? Math.max(file.size() + start, 0) : start));
    } finally {
      file.close();
    }
  } catch (error) {
    if (isRemoved(fs, error)) return part.subarray(length);
    throw error;
  }
}
