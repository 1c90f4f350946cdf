// What a database's directory holds, seen without opening it.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { SstReader } from '#dist/index.js';

export const DATABASES = path.join(import.meta.dirname, '../../data/databases');

export const digestOf = (data) => createHash('sha256').update(data).digest('hex');

/** Every name, with a digest of what it holds. */
export function fingerprint(directory) {
  const entries = fs.readdirSync(directory, { recursive: true, withFileTypes: true }).map((entry) => {
    const file = path.join(entry.parentPath, entry.name);
    return [path.relative(directory, file), entry.isFile() ? digestOf(fs.readFileSync(file)) : 'not a file'];
  });
  return Object.fromEntries(entries);
}

/** The database may be open if it is idle. Its lock is a socket, and it may still be deleting obsolete files. */
export function copyDatabase(from, to) {
  fs.rmSync(to, { recursive: true, force: true });
  fs.mkdirSync(to);
  for (const entry of fs.readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [path.join(from, entry.name), path.join(to, entry.name)];
    try {
      if (entry.isDirectory()) copyDatabase(source, target);
      else if (entry.isFile()) fs.writeFileSync(target, fs.readFileSync(source));
    } catch (error) {
      if (error.code !== 'ENOENT') throw error;
    }
  }
  return to;
}

const namesLike = (directory, pattern) =>
  fs
    .readdirSync(directory)
    .filter((name) => pattern.test(name))
    .sort();

export const tablesIn = (directory) => namesLike(directory, /\.(sst|ldb)$/);

export function removeOptions(directory) {
  for (const name of namesLike(directory, /^OPTIONS-/)) fs.rmSync(path.join(directory, name));
}

export function loseManifest(directory) {
  for (const name of namesLike(directory, /^MANIFEST-/)) fs.rmSync(path.join(directory, name));
}

/** The entries of the newest OPTIONS file, each after the header of its section. */
export function optionEntries(directory) {
  const name = namesLike(directory, /^OPTIONS-\d+$/).at(-1);
  const lines = name ? fs.readFileSync(path.join(directory, name), 'utf8').split('\n') : [];
  let header;
  return lines
    .map((line) => line.trim())
    .flatMap((line) => {
      if (line.startsWith('[')) header = line;
      return /^[\w.]+=/.test(line) ? `${header} ${line}` : [];
    });
}

export function formatOfTable(file) {
  const reader = new SstReader(file);
  const { tableFormat: format, checksum, compression } = reader.properties;
  reader.close();
  return { format, checksum, compression };
}
