import fs from 'node:fs';
import { textOfBytes } from '../format/byte-text.js';

/**
 * The command's arguments. Node puts U+FFFD in the place of each byte that is not UTF-8, which would make a key or a
 * family's name another one. Where the system shows the bytes themselves, they come back as `byte-text.ts` describes.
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
