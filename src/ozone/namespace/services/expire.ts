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
 * Abandons each row of `table` whose time is `cutoff` or earlier, and resolves to their number. A row is checked again
 * inside its transaction, because it may have been committed or changed since the scan.
 */
async function expire<Name extends TableName>(
  context: ServiceContext,
  table: Name,
  cutoff: number,
  timeOf: (rowKey: string, row: Row<Name>) => number,
  giveUp: (transaction: Transaction, rowKey: string, row: Row<Name>) => void,
): Promise<number> {
  const { pipeline, oldest } = context;
  const backlog = pipeline.backlogOf(table);
  // The rows that earlier passes left are scanned again only when one of them may be due.
  if ((oldest.get(table) ?? Infinity) <= cutoff) {
    backlog.reset();
    oldest.delete(table);
  }
  let expired = 0;
  for await (const page of pagesOf(context, table, ROWS_PER_STEP)) {
    const due: string[] = [];
    for (const [rowKey, row] of page) {
      const time = timeOf(rowKey, row);
      if (time <= cutoff) due.push(rowKey);
      else oldest.set(table, Math.min(time, oldest.get(table) ?? Infinity));
    }
    const attempts = due.map((rowKey) =>
      pipeline.transact((transaction) => {
        const row = transaction.rows.get(table, rowKey);
        if (!row || timeOf(rowKey, row) > cutoff) return false;
        giveUp(transaction, rowKey, row);
        return true;
      }),
    );
    for (const [at, attempt] of (await Promise.allSettled(attempts)).entries()) {
      if (attempt.status === 'fulfilled') expired += Number(attempt.value);
      else if (attempt.reason instanceof OzoneError) {
        pipeline.parts.log('WARN', `not expired: ${attempt.reason.message}`);
        backlog.add(due[at] as string);
      } else throw attempt.reason;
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
  const timeOf = (rowKey: string, open: KeyInfo) =>
    /\/-?\d+$/.test(rowKey) && !isHsynced(open) ? Number(open.modificationTime) : Infinity;
  let expired = 0;
  for (const table of ['openKeyTable', 'openFileTable'] as const) {
    expired += await expire(context, table, cutoff, timeOf, (transaction, rowKey, open) =>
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
    cutoff,
    (_, upload) => Number(upload.creationTime),
    (transaction, rowKey, { uploadID }) => {
      const [, volume = '', name = '', ...path] = rowKey.slice(0, -uploadID.length - 1).split('/');
      const bucket = resolveBucket(transaction.rows, { volume, bucket: name });
      endUpload(transaction, bucket, findUpload(transaction.rows, bucket, path.join('/'), uploadID));
    },
  );
}
