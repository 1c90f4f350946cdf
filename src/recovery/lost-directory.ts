import path from 'node:path';
import type { Copier } from '../fs/copier.js';
import type { FileSystem } from '../fs/file-system.js';
import { ensureDirectory } from '../fs/files.js';

/**
 * Durably puts a link or a copy of each file in `lost/`, and returns their paths. Nothing there is ever replaced, and
 * what an interrupted repair already put there is not put there again.
 */
export async function keepInLost(
  fs: FileSystem,
  directory: string,
  files: readonly string[],
  pace: Copier,
): Promise<string[]> {
  if (files.length === 0) return [];
  const lost = path.join(directory, 'lost');
  ensureDirectory(fs, lost);
  fs.syncDirectory(directory);
  const kept: string[] = [];
  for (const file of files) {
    const place = await placeInLost(fs, directory, file, pace);
    if (!fs.status(place)) await pace.linkOrCopy(file, place, 0);
    fs.syncFile(place);
    kept.push(place);
  }
  fs.syncDirectory(lost);
  return kept;
}

/** Where `keepInLost` puts a file. */
export async function placeInLost(fs: FileSystem, directory: string, file: string, pace: Copier): Promise<string> {
  const name = path.join(directory, 'lost', path.basename(file));
  let place = name;
  for (let attempt = 1; fs.status(place) && !(await isSame(file, place, pace)); attempt++) place = `${name}.${attempt}`;
  return place;
}

async function isSame(file: string, other: string, pace: Copier): Promise<boolean> {
  const [a, b] = [await pace.digest(file), await pace.digest(other)];
  return a.size === b.size && a.crc === b.crc;
}
