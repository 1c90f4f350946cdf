// Gives up the open keys and the uploads that are too old. Their blocks go the way of deleted keys.

import { OzoneError } from '../../protocol/errors.js';
import type { KeyInfo } from '../../protocol/metadata.js';
import { resolveBucket } from '../buckets.js';
import type { Transaction } from '../handler.js';
import { abandonKey, isHsynced } from '../open-keys.js';
import type { Row, TableName } from '../rows.js';
import { endUpload, findUpload } from '../uploads.js';
import { pagesOf, type Work } from './pages.js';

const ROWS_A_STEP = 256;

/** Each row is looked at again in its transaction, as it may have been committed since. */
async function expire<Name extends TableName>(
  work: Work,
  table: Name,
  isDue: (rowKey: string, row: Row<Name>) => boolean,
  giveUp: (transaction: Transaction, rowKey: string, row: Row<Name>) => void,
): Promise<number> {
  let expired = 0;
  for await (const page of pagesOf(work, table, ROWS_A_STEP)) {
    const attempts = page
      .filter(([rowKey, row]) => isDue(rowKey, row))
      .map(([rowKey]) =>
        work.pipeline.transact((transaction) => {
          const row = transaction.rows.get(table, rowKey);
          if (!row || !isDue(rowKey, row)) return false;
          giveUp(transaction, rowKey, row);
          return true;
        }),
      );
    for (const attempt of await Promise.allSettled(attempts)) {
      if (attempt.status === 'fulfilled') expired += Number(attempt.value);
      else if (attempt.reason instanceof OzoneError)
        work.pipeline.parts.log('WARN', `not expired: ${attempt.reason.message}`);
      else throw attempt.reason;
    }
  }
  return expired;
}

/** The age counts from the open or the last block: `creationTime` may be that of the key that it is to overwrite. */
export async function expireOpenKeys(work: Work, age: number): Promise<number> {
  const cutoff = work.pipeline.parts.now() - age;
  // An upload's own row ends with its id, and is not a client's.
  const isDue = (rowKey: string, open: KeyInfo) =>
    open.modificationTime <= cutoff && /\/-?\d+$/.test(rowKey) && !isHsynced(open);
  let expired = 0;
  for (const table of ['openKeyTable', 'openFileTable'] as const) {
    expired += await expire(work, table, isDue, (transaction, rowKey, open) =>
      abandonKey(transaction, table, rowKey, open),
    );
  }
  return expired;
}

export function expireUploads(work: Work, age: number): Promise<number> {
  const cutoff = work.pipeline.parts.now() - age;
  return expire(
    work,
    'multipartInfoTable',
    (_, upload) => upload.creationTime <= cutoff,
    (transaction, rowKey, { uploadID }) => {
      const [, volume = '', name = '', ...path] = rowKey.slice(0, -uploadID.length - 1).split('/');
      const bucket = resolveBucket(transaction.rows, { volume, bucket: name });
      endUpload(transaction, bucket, findUpload(transaction.rows, bucket, path.join('/'), uploadID));
    },
  );
}
