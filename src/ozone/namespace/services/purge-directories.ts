// The service that empties deleted directories. For each row of `deletedDirectoryTable`, it moves the directory's files
// to `deletedTable` and its subdirectories to `deletedDirectoryTable`, and then drops the row. Each step is one
// transaction. The remaining rows are the only record of progress, so the work resumes by itself after a crash.

import { bucketKey } from '../buckets.js';
import { queueDirectoryForPurge, queueKeyForPurge } from '../deleted.js';
import type { Transaction } from '../handler.js';
import { directoryAsKey } from '../paths.js';
import { idText } from '../rows.js';
import { addUsage, bytesOf, NOTHING, type Usage } from '../usage.js';
import { firstRows, pagesOf, type ServiceContext } from './pages.js';

const DIRECTORIES_AT_ONCE = 16;
const CHILDREN_PER_STEP = 128;
/**
 * Renames can make a path longer than a row key may be, so only the end of such a path is kept. That is harmless,
 * because the object id makes the row key unique.
 */
const LONGEST_PATH = 2 ** 17;

/** The keys of the last children that were moved. The next step starts after them, and so skips their tombstones. */
interface Progress {
  file?: string | undefined;
  directory?: string | undefined;
}

function step(transaction: Transaction, rowKey: string, progress: Progress): 'purged' | 'gone' | 'unfinished' {
  const { rows } = transaction;
  // The row may be gone, because a new snapshot has taken it over.
  const parent = rows.get('deletedDirectoryTable', rowKey);
  if (!parent) return 'gone';
  const [, volumeId, bucketText = '0'] = rowKey.split('/');
  const bucketId = BigInt.asUintN(64, BigInt(bucketText));
  const prefix = `/${volumeId}/${bucketText}/${idText(parent.objectID ?? 0n)}/`;
  // The bucket may have been deleted, or replaced by another of the same name, whose usage must not change.
  const isCounted = rows.get('bucketTable', bucketKey(parent))?.objectID === bucketId;
  const count = (live: Usage, deleted: Usage) => isCounted && addUsage(rows, bucketKey(parent), live, deleted);
  const pathOf = (childKey: string) =>
    `${parent.keyName}/${childKey.slice(prefix.length)}`.slice(-LONGEST_PATH).toWellFormed();

  const files = firstRows(rows, 'fileTable', prefix, progress.file, CHILDREN_PER_STEP);
  for (const [key, file] of files) {
    rows.delete('fileTable', key);
    count(
      { bytes: -bytesOf(file), names: -1n },
      queueKeyForPurge(transaction, { ...file, keyName: pathOf(key) }, bucketId),
    );
    progress.file = key;
  }
  const directories = firstRows(rows, 'directoryTable', prefix, progress.directory, CHILDREN_PER_STEP);
  for (const [key, info] of directories) {
    count(
      { bytes: 0n, names: -1n },
      queueDirectoryForPurge(transaction, key, directoryAsKey(parent, pathOf(key), info)),
    );
    progress.directory = key;
  }
  if (files.length === CHILDREN_PER_STEP || directories.length === CHILDREN_PER_STEP) return 'unfinished';
  rows.delete('deletedDirectoryTable', rowKey);
  count(NOTHING, { bytes: 0n, names: -1n });
  return 'purged';
}

async function purgeDirectory({ pipeline, signal }: ServiceContext, rowKey: string): Promise<boolean> {
  const progress: Progress = {};
  while (!signal.aborted) {
    const outcome = await pipeline.transact((transaction) => step(transaction, rowKey, progress));
    if (outcome !== 'unfinished') return outcome === 'purged';
  }
  return false;
}

/** Purges all deleted directories, and resolves to their number, including the subdirectories found along the way. */
export async function purgeDirectories(context: ServiceContext): Promise<number> {
  let purged = 0;
  for (let before = -1; purged > before; ) {
    before = purged;
    for await (const page of pagesOf(context, 'deletedDirectoryTable', DIRECTORIES_AT_ONCE)) {
      const outcomes = await Promise.allSettled(page.map(([rowKey]) => purgeDirectory(context, rowKey)));
      for (const outcome of outcomes) {
        if (outcome.status === 'rejected') throw outcome.reason;
        if (outcome.value) purged++;
      }
    }
  }
  return purged;
}
