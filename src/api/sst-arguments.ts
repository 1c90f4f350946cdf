// Checks the paths, keys and values that users give to SstReader, SstWriter and `ingest`.

import { isUint8Array } from 'node:util/types';
import { mustBe } from '../util/check.js';
import { invalidArgument, typeName } from '../util/errors.js';

/** The longest key or value. At this length, a key and its value together still fit in one block. */
const MAX_LENGTH = 256 << 20;

export function checkPath(path: unknown): string {
  if (typeof path !== 'string' || path === '' || path.includes('\0')) throw mustBe('the path', "a file's name", path);
  return path;
}

/** Returns the bytes of a key or a value. A string is encoded as UTF-8, and an array is returned without a copy. */
export function checkBytes(name: string, value: unknown): Uint8Array {
  if (typeof value !== 'string' && !isUint8Array(value)) {
    throw invalidArgument(`${name} must be a string or a Uint8Array, not ${typeName(value)}`);
  }
  if (Buffer.byteLength(value) > MAX_LENGTH) throw invalidArgument(`${name} is longer than ${MAX_LENGTH} bytes`);
  return typeof value === 'string' ? Buffer.from(value) : value;
}
