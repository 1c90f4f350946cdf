// The requests that delete keys and directories. They only move rows to the deleted tables, and the purge does the
// rest. Deleting a FILE_SYSTEM_OPTIMIZED directory moves one row, however much lies beneath it.

import { OzoneError, quote } from '../../protocol/errors.js';
import { checkContents, checkKey, isRestricted } from '../access.js';
import { type Bucket, resolveBucket } from '../buckets.js';
import { queueDirectoryForPurge, queueKeyForPurge } from '../deleted.js';
import { atKey, flag, inBucket, listOf, maybe, text } from '../fields.js';
import type { Handlers, WriteContext } from '../handler.js';
import { directoryAsKey, entryPath, findEntry, keyNotFound } from '../paths.js';
import { hasAny } from '../rows.js';
import { addUsage, bytesOf } from '../usage.js';
import { applyEach, MAX_BATCH_ITEMS } from './batches.js';

function deleteKey(context: WriteContext, bucket: Bucket, name: string, isRecursive: boolean | undefined): void {
  const { rows, config } = context;
  const path = entryPath(bucket, name, config);
  const entry = findEntry(rows, bucket, path);
  if (!entry) throw keyNotFound(bucket, path);
  const { place, key, directory } = entry;
  if (key) {
    rows.delete(bucket.keyTable, place.rowKey);
    const deleted = queueKeyForPurge(context, { ...key, keyName: path }, bucket.info.objectID);
    addUsage(rows, bucket.key, { bytes: -bytesOf(key), names: -1n }, deleted);
    return;
  }
  if (
    !isRecursive &&
    (hasAny(rows, 'fileTable', directory.prefix) || hasAny(rows, 'directoryTable', directory.prefix))
  ) {
    throw new OzoneError('DIRECTORY_NOT_EMPTY', `the directory ${quote(bucket.prefix + path)} is not empty`);
  }
  const deleted = queueDirectoryForPurge(context, place.rowKey, directoryAsKey(bucket.info, path, directory.info));
  addUsage(rows, bucket.key, { bytes: 0n, names: -1n }, deleted);
}

export const deleteRequests: Handlers = {
  DeleteKey: {
    kind: 'write',
    takes: { ...atKey, recursive: maybe(flag) },
    authorize: (args, context) => checkKey(context, args, 'DELETE'),
    run: (args, context) => deleteKey(context, resolveBucket(context.rows, args), args.key, args.recursive),
  },

  DeleteKeys: {
    kind: 'write',
    takes: { ...inBucket, keys: listOf(text, MAX_BATCH_ITEMS), recursive: maybe(flag) },
    authorize: (args, context) => void checkContents(context, args, 'READ'),
    run(args, context) {
      const bucket = resolveBucket(context.rows, args);
      const failures = applyEach(args.keys, String, (key) => {
        if (isRestricted(context)) checkKey(context, { ...args, key }, 'DELETE');
        deleteKey(context, bucket, key, args.recursive);
      });
      return { status: failures.length > 0 ? 'PARTIAL_DELETE' : 'OK', failures };
    },
  },
};
