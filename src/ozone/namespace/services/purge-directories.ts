// Empties deleted directories. Each step is a transaction, and the rows that are left say where to go on.
import { bucketKey } from '../buckets.js';
import { retireDirectory, retireKey } from '../deleted.js';
import type { Transaction } from '../handler.js';
import { directoryAsKey } from '../paths.js';
import { idText } from '../rows.js';
import { addUsage, bytesOf, NOTHING, type Usage } from '../usage.js';
import { firstRows, pagesOf, type Work } from './pages.js';

const DIRECTORIES_AT_ONCE = 16;
const CHILDREN_A_STEP = 128;
/** Renames can make a path longer than a row's key may be. Its end will do: an id makes the key unique. */
const LONGEST_PATH = 2 ** 17;

/** The last children that were moved, so that the next step need not pass their tombstones. */
interface Progress {
  file?: string | undefined;
  directory?: string | undefined;
}

function step(transaction: Transaction, rowKey: string, progress: Progress): 'purged' | 'gone' | 'unfinished' {
  const { rows } = transaction;
  // A snapshot may have taken the row over.
  const parent = rows.get('deletedDirectoryTable', rowKey);
  if (!parent) return 'gone';
  const [, volumeId, bucketText = '0'] = rowKey.split('/');
  const bucketId = BigInt.asUintN(64, BigInt(bucketText));
  const prefix = `/${volumeId}/${bucketText}/${idText(parent.objectID ?? 0n)}/`;
  const isCounted = rows.get('bucketTable', bucketKey(parent))?.objectID === bucketId;
  const count = (live: Usage, deleted: Usage) => isCounted && addUsage(rows, bucketKey(parent), live, deleted);
  const pathOf = (childKey: string) =>
    `${parent.keyName}/${childKey.slice(prefix.length)}`.slice(-LONGEST_PATH).toWellFormed();

  const files = firstRows(rows, 'fileTable', prefix, progress.file, CHILDREN_A_STEP);
  for (const [key, file] of files) {
    rows.delete('fileTable', key);
    count({ bytes: -bytesOf(file), names: -1n }, retireKey(transaction, { ...file, keyName: pathOf(key) }, bucketId));
    progress.file = key;
  }
  const directories = firstRows(rows, 'directoryTable', prefix, progress.directory, CHILDREN_A_STEP);
  for (const [key, info] of directories) {
    count({ bytes: 0n, names: -1n }, retireDirectory(transaction, key, directoryAsKey(parent, pathOf(key), info)));
    progress.directory = key;
  }
  if (files.length === CHILDREN_A_STEP || directories.length === CHILDREN_A_STEP) return 'unfinished';
  rows.delete('deletedDirectoryTable', rowKey);
  count(NOTHING, { bytes: 0n, names: -1n });
  return 'purged';
}

async function purgeDirectory({ pipeline, signal }: Work, rowKey: string): Promise<boolean> {
  const progress: Progress = {};
  while (!signal.aborted) {
    const outcome = await pipeline.transact((transaction) => step(transaction, rowKey, progress));
    if (outcome !== 'unfinished') return outcome === 'purged';
  }
  return false;
}

/** Resolves to the number of directories that went, with those that were found beneath them. */
export async function purgeDirectories(work: Work): Promise<number> {
  let purged = 0;
  for (let before = -1; purged > before; ) {
    before = purged;
    for await (const page of pagesOf(work, 'deletedDirectoryTable', DIRECTORIES_AT_ONCE)) {
      const outcomes = await Promise.allSettled(page.map(([rowKey]) => purgeDirectory(work, rowKey)));
      for (const outcome of outcomes) {
        if (outcome.status === 'rejected') throw outcome.reason;
        if (outcome.value) purged++;
      }
    }
  }
  return purged;
}
