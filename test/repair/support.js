// Databases on a simulated disk, to be damaged, verified and repaired.

import { openIn } from '#dist/api/open.js';
import { repairIn } from '#dist/repair/repair.js';
import { verifyIn } from '#dist/repair/verify.js';
import { environmentOn } from '../backup/support.js';
import { rowsOf } from '../support/model/model.js';
import { ModelRun, TINY_OPTIONS } from '../support/model/model-run.js';
import { OPERATIONS } from '../support/model/operations.js';
import { SimulatedDisk } from '../support/simulated-disk.js';

export const DIRECTORY = '/db';

export const openOn = (disk, options) => openIn(environmentOn(disk), DIRECTORY, { maxLogFileSize: 0, ...options });
export const verifyOn = (disk, options) => verifyIn(environmentOn(disk), DIRECTORY, options);
export const repairOn = (disk, options) => repairIn(environmentOn(disk), DIRECTORY, options);

export const pathsOn = (disk, pattern, directory = DIRECTORY) =>
  disk.list(directory).flatMap((name) => (pattern.test(name) ? `${directory}/${name}` : []));

export const contentOf = (db) =>
  Object.fromEntries(db.columnFamilyNames().map((name) => [name, rowsOf(db.columnFamily(name))]));

/** Opens the database only to read all of it. */
export async function contentOn(disk, options) {
  const db = await openOn(disk, { createIfMissing: false, ...options });
  try {
    return contentOf(db);
  } finally {
    await db.close();
  }
}

/** The disk as the death of the process leaves it after `write`, with what the database then held. */
export async function written(options, write) {
  const live = new SimulatedDisk();
  const db = await openOn(live, options);
  await write(db, live);
  const result = { disk: live.kill(), content: contentOf(db) };
  await db.close();
  return result;
}

/** A run of the model's writes, flushes, compactions and changes of families. It is still open. */
export async function startHistory(seed, steps, disk = new SimulatedDisk()) {
  const { writes, batch, snapshot, flush, compact, createOrDropFamily } = OPERATIONS;
  const operations = { writes, batch, snapshot, flush, compact, createOrDropFamily };
  const options = { ...TINY_OPTIONS, maxManifestSize: 1 << 20 };
  const run = new ModelRun({ seed, directory: DIRECTORY, options, operations, opener: (_, all) => openOn(disk, all) });
  await run.open();
  await run.steps(steps);
  return { run, disk };
}

export async function history(seed, steps) {
  const { run, disk } = await startHistory(seed, steps);
  await run.db.waitForCompaction();
  const result = { disk: disk.kill(), content: contentOf(run.db), files: run.db.liveFiles() };
  await run.close();
  return result;
}

export function flip(disk, file, offset, mask = 1) {
  const bytes = disk.readFile(file);
  bytes[offset] ^= mask;
  disk.writeFile(file, bytes);
}

export const cut = (disk, file, size) => disk.writeFile(file, disk.readFile(file).subarray(0, size));

export function loseManifest(disk) {
  for (const file of pathsOn(disk, /^(MANIFEST|CURRENT)/)) disk.remove(file);
  disk.syncDirectory(DIRECTORY);
}

/** The contents of the files, in `lost/` too. */
export function bytesOn(disk) {
  const places = [DIRECTORY, `${DIRECTORY}/lost`].filter((place) => disk.status(place));
  return new Set(
    places.flatMap((at) => pathsOn(disk, /^[^l]/, at)).map((file) => disk.readFile(file).toString('latin1')),
  );
}
