import path from 'node:path';
import { numberedFiles } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { readWholeFile } from '../fs/files.js';
import { parseOptionsFile } from '../options/options-file.js';
import { StoredFamily } from '../options/stored-family.js';
import { notSupported } from '../util/errors.js';
import { DEFAULT_FAMILY, type Version } from './version.js';

/**
 * Sets the default column family's comparator from the newest OPTIONS file. The first MANIFEST that RocksDB writes
 * names no comparator for that column family, and under some options that MANIFEST stays in use. Throws if there are
 * SSTs and no OPTIONS file gives their order.
 */
export function takeComparatorFromOptions(fs: FileSystem, directory: string, version: Version): void {
  const newest = numberedFiles(fs.list(directory)).findLast(({ type }) => type === 'options');
  const file = newest && path.join(directory, newest.name);
  const sections = file ? parseOptionsFile(file, readWholeFile(fs, file)) : [];
  const section = sections.find(({ title, argument }) => title === 'CFOptions' && argument === DEFAULT_FAMILY);
  if (section) version.apply({ family: 0, comparator: new StoredFamily(section).comparator || undefined });
  else if (version.families.get(0)?.ssts.size) {
    throw notSupported(`${directory} has tables, but neither its MANIFEST nor an OPTIONS file names their comparator`);
  }
}
