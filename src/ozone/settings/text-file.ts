import { isUtf8 } from 'node:buffer';
import fs from 'node:fs';
import { ShaleError } from '../../index.js';
import { invalid } from '../util/checks.js';

const MAX_FILE_SIZE = 16 << 20;

/**
 * Reads a text file in UTF-8 or UTF-16, with or without a byte-order mark, or in the encoding that its XML declares.
 */
export const readTextFile = (file: string): string => decode(file, readBounded(file));

/** Reads a file of at most `MAX_FILE_SIZE` bytes. It may be a pipe, so its size cannot be checked in advance. */
function readBounded(file: string): Buffer {
  const bytes = Buffer.allocUnsafe(MAX_FILE_SIZE + 1);
  let [descriptor, size] = [-1, 0];
  try {
    descriptor = fs.openSync(file, 'r');
    for (let count = 1; count > 0 && size < bytes.length; size += count) {
      count = fs.readSync(descriptor, bytes, size, bytes.length - size, null);
    }
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new ShaleError(code === 'ENOENT' ? 'NOT_FOUND' : 'IO', `Cannot read ${file}: ${message}`, { cause: error });
  } finally {
    if (descriptor >= 0) fs.closeSync(descriptor);
  }
  if (size > MAX_FILE_SIZE) throw invalid(`${file} is larger than 16 MiB`);
  return bytes.subarray(0, size);
}

function decode(file: string, bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-8' && !isUtf8(bytes)) {
    const lines = bytes.toString('latin1').split('\n');
    const line = 1 + lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1')));
    throw invalid(`${file} is not UTF-8 at line ${line}: save it as UTF-8 or UTF-16`);
  }
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw invalid(`${file} cannot be read as ${encoding}`);
  }
}

/**
 * Detects a file's encoding. The first bytes take precedence over the XML declaration, because editors leave the
 * declaration unchanged when they save a file in another Unicode encoding.
 */
function encodingOf(bytes: Buffer): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  const declared = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)/.exec(bytes.toString('latin1', 0, 1024))?.[1];
  return declared === undefined || /^utf-?(8|16)/i.test(declared) ? 'utf-8' : declared;
}
