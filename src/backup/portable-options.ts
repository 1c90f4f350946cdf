import { databaseSection, formatOptionsFile, parseOptionsFile } from '../options/options-file.js';
import { WALS_IN_USE } from '../options/wal-directory.js';

/** The entries that would lead a copy of a database into the directories of its original. */
const DIRECTORY_ENTRIES = ['wal_dir', 'db_log_dir'];

/** Returns an OPTIONS file that is fit for a copy of its database. If nothing has to change, it is `content` itself. */
export function portableOptions(path: string, content: Buffer): Buffer {
  const sections = parseOptionsFile(path, content);
  const database = databaseSection(sections);
  if (!DIRECTORY_ENTRIES.some((name) => database?.get(name))) return content;
  for (const name of DIRECTORY_ENTRIES) database?.set(name, undefined);
  database?.setNote(WALS_IN_USE, undefined);
  return formatOptionsFile(sections);
}
