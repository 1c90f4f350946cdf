// The services that abandon open keys and multipart uploads once they are too old. Their blocks are queued for purging.

import { OzoneError } from '../../protocol/errors.js';
import type { KeyInfo } from '../../protocol/metadata.js';
import { resolveBucket } from '../buckets.js';
import type { Transaction } from '../handler.js';
import { abandonKey, isHsynced } from '../open-keys.js';
import type { Row, TableName } from '../rows.js';
import { endUpload, findUpload } from '../uploads.js';
import { pagesOf, type ServiceContext } from './pages.js';

const ROWS_PER_STEP = 256;

/**
 * Abandons each row of `table` that is due, and resolves to their number. A row is checked again inside its
 * transaction, because it may have been committed or changed since the scan.
 */
async function expire<Name extends TableName>(
  context: ServiceContext,
  table: Name,
  isDue: (rowKey: string, row: Row<Name>) => boolean,
  giveUp: (transaction: Transaction, rowKey: string, row: Row<Name>) => void,
): Promise<number> {
  let expired = 0;
  for await (const page of pagesOf(context, table, ROWS_PER_STEP)) {
    const attempts = page
      .filter(([rowKey, row]) => isDue(rowKey, row))
      .map(([rowKey]) =>
        context.pipeline.transact((transaction) => {
          const row = transaction.rows.get(table, rowKey);
          if (!row || !isDue(rowKey, row)) return false;
          giveUp(transaction, rowKey, row);
          return true;
        }),
      );
    for (const attempt of await Promise.allSettled(attempts)) {
      if (attempt.status === 'fulfilled') expired += Number(attempt.value);
      else if (attempt.reason instanceof OzoneError)
        context.pipeline.parts.log('WARN', `not expired: ${attempt.reason.message}`);
      else throw attempt.reason;
    }
  }
  return expired;
}

/**
 * Abandons the open keys that have been idle for `age` milliseconds. The age counts from the open or the last block
 * allocation, and not from `creationTime`, which an overwrite inherits from the old key.
 */
export async function expireOpenKeys(context: ServiceContext, age: number): Promise<number> {
  const cutoff = context.pipeline.parts.now() - age;
  // Only a row whose key ends in a client id is an open key. A multipart upload's row ends in the upload's id.
  const isDue = (rowKey: string, open: KeyInfo) =>
    open.modificationTime <= cutoff && /\/-?\d+$/.test(rowKey) && !isHsynced(open);
  let expired = 0;
  for (const table of ['openKeyTable', 'openFileTable'] as const) {
    expired += await expire(context, table, isDue, (transaction, rowKey, open) =>
      abandonKey(transaction, table, rowKey, open),
    );
  }
  return expired;
}

export function expireUploads(context: ServiceContext, age: number): Promise<number> {
  const cutoff = context.pipeline.parts.now() - age;
  return expire(
    context,
    'multipartInfoTable',
    (_, upload) => upload.creationTime <= cutoff,
    (transaction, rowKey, { uploadID }) => {
      const [, volume = '', name = '', ...path] = rowKey.slice(0, -uploadID.length - 1).split('/');
      const bucket = resolveBucket(transaction.rows, { volume, bucket: name });
      endUpload(transaction, bucket, findUpload(transaction.rows, bucket, path.join('/'), uploadID));
    },
  );
}
