import path from 'node:path';
import { InlineLink, InlineRunner } from '#dist/background/inline-link.js';
import { open } from '#dist/index.js';
import { textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';

export const newPath = (name = 'copy') => path.join(temporaryDirectory(), name);

/** Every row of every family. */
export const contentOf = (db) =>
  Object.fromEntries(db.columnFamilyNames().map((name) => [name, [...textTable(db, name).entries()]]));

/** Closes the database that it is given. */
export async function contentOnce(opening) {
  const db = await opening;
  try {
    return contentOf(db);
  } finally {
    await db.close();
  }
}

export const contentAt = (directory) => contentOnce(open(directory, { createIfMissing: false }));

/** A whole database on one thread and a simulated disk. */
export function environmentOn(fs, now = () => 1_700_000_000_000) {
  const tasks = [];
  const runOne = () => tasks.shift()?.();
  const schedule = (task) => {
    tasks.push(task);
    setImmediate(runOne);
  };
  const inline = { fs, now, tasks: { schedule, runOne } };
  const connect = (setup, onEvent) => new InlineLink(setup, onEvent, inline, new InlineRunner(inline));
  return { fs, now, defer: setImmediate, connect, warn: () => {} };
}
