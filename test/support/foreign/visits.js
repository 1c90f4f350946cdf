// Our turns in a directory that a real RocksDB program owns.
import fs from 'node:fs';
import path from 'node:path';
import { openIn } from '#dist/api/open.js';
import { SstReader } from '#dist/index.js';
import { nodeEnvironment } from '#dist/state/environment.js';
import { temporaryDirectory } from '../directories.js';
import { needsOwner, owner } from '../owner/owner.js';
import { tablesIn } from './directories.js';

/** A directory that does not exist yet, and its owner. The test is skipped if that program is missing. */
export function ownedDirectory(context, settings = {}) {
  needsOwner(context, settings.version);
  const directory = path.join(temporaryDirectory(), 'db');
  return { directory, rocks: owner(directory, settings) };
}

/** Opens, runs `use` and closes. Resolves to the warnings. */
export async function visit(directory, use = () => {}, options = {}) {
  const warnings = [];
  const db = await openIn({ ...nodeEnvironment, warn: (message) => warnings.push(message) }, directory, options);
  try {
    await use(db);
  } finally {
    await db.close();
  }
  return warnings;
}

export const walsIn = (directory) =>
  fs
    .readdirSync(directory)
    .filter((name) => /^\d+\.log$/.test(name))
    .sort()
    .map((name) => path.join(directory, name));

/** What `read` makes of each table, oldest first. */
export function readTables(directory, read) {
  return tablesIn(directory).map((name) => {
    const reader = new SstReader(path.join(directory, name));
    try {
      return read(reader);
    } finally {
      reader.close();
    }
  });
}
