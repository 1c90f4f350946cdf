import { databaseSection, formatOptionsFile, parseOptionsFile } from '../options/options-file.js';
import { WALS_IN_USE } from '../options/wal-directory.js';

/** Entries that would lead a copy into the directories of its original. */
const DIRECTORY_ENTRIES = ['wal_dir', 'db_log_dir'];

/** An OPTIONS file for a copy of its database. It is `content` itself if that needs no change. */
export function portableOptions(path: string, content: Buffer): Buffer {
  const sections = parseOptionsFile(path, content);
  const database = databaseSection(sections);
  if (!DIRECTORY_ENTRIES.some((name) => database?.get(name))) return content;
  for (const name of DIRECTORY_ENTRIES) database?.set(name, undefined);
  database?.setNote(WALS_IN_USE, undefined);
  return formatOptionsFile(sections);
}
