import { formatOptionsFile, parseOptionsFile } from '../options/options-file.js';

/** Entries that would lead a copy into the directories of its original. */
const PLACES = ['wal_dir', 'db_log_dir'];

/** An OPTIONS file for a copy of its database. It is `content` itself if that needs no change. */
export function portableOptions(path: string, content: Buffer): Buffer {
  const sections = parseOptionsFile(path, content);
  const database = sections.find(({ title }) => title === 'DBOptions');
  if (!PLACES.some((name) => database?.get(name))) return content;
  for (const name of PLACES) database?.set(name, undefined);
  return formatOptionsFile(sections);
}
