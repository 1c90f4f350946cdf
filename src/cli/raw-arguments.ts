import fs from 'node:fs';
import { textOfBytes } from '../format/byte-text.js';

/**
 * Returns the command's arguments with their original bytes.
 *
 * Node replaces each byte that is not UTF-8 with U+FFFD, which would silently turn a key or a family's name into
 * another. Where /proc shows the real bytes, they are returned in the escaped form that `byte-text.ts` describes.
 */
export function commandArguments(): string[] {
  const given = process.argv.slice(2);
  if (!given.some((word) => word.includes('\ufffd')) || !fs.existsSync('/proc/self/cmdline')) return given;
  const words = fs
    .readFileSync('/proc/self/cmdline', 'latin1')
    .split('\0')
    .slice(-given.length - 1, -1);
  return given.map((word, at) => {
    const bytes = Buffer.from(words[at] ?? '', 'latin1');
    return bytes.toString() === word ? textOfBytes(bytes) : word;
  });
}
