// The requests that rename keys and directories. In any layout a rename moves one row. The children of a
// FILE_SYSTEM_OPTIMIZED directory follow it without being rewritten, because their keys hold its id and not its name.

import { OzoneError, quote } from '../../protocol/errors.js';
import type { BucketInfo } from '../../protocol/metadata.js';
import type { ArgumentsOf } from '../../protocol/operations.js';
import { checkContents, checkKey, isRestricted } from '../access.js';
import { type Bucket, resolveBucket } from '../buckets.js';
import { atKey, inBucket, listOf, shape, text } from '../fields.js';
import type { Handlers, ReadContext, WriteContext } from '../handler.js';
import { checkNewPath, lastName, normalizePath } from '../names.js';
import { isHsynced } from '../open-keys.js';
import { directoryAt, entryPath, findEntry, keyNotFound, placeOf } from '../paths.js';
import { type Directory, hasAny, idText, type RowSource } from '../rows.js';
import { applyEach, MAX_BATCH_ITEMS } from './batches.js';

type Move = Pick<ArgumentsOf<'RenameKey'>, 'key' | 'toKey'>;

function taken(bucket: Bucket, path: string): OzoneError {
  return new OzoneError('KEY_ALREADY_EXISTS', `${quote(bucket.prefix + path)} already exists`);
}

/**
 * Records the row key that an object had before its first rename since the bucket's last snapshot. The purge needs it
 * to find the object in that snapshot.
 */
function recordRename({ rows }: WriteContext, { prefix }: Bucket, objectId: bigint | undefined, rowKey: string): void {
  if (!hasAny(rows, 'snapshotInfoTable', prefix)) return;
  const key = prefix + idText(objectId ?? 0n);
  if (!rows.has('snapshotRenamedTable', key)) rows.put('snapshotRenamedTable', key, rowKey);
}

function renameFlat(context: WriteContext, bucket: Bucket, move: Move): void {
  const { rows, config, now, index } = context;
  const [from, to] = [entryPath(bucket, move.key, config), entryPath(bucket, move.toKey, config)];
  checkNewPath(to, config);
  if (rows.has('keyTable', bucket.prefix + to)) throw taken(bucket, to);
  const key = rows.get('keyTable', bucket.prefix + from);
  if (!key) throw keyNotFound(bucket, from);
  rows.delete('keyTable', bucket.prefix + from);
  rows.put('keyTable', bucket.prefix + to, { ...key, keyName: to, modificationTime: now, updateID: index });
  recordRename(context, bucket, key.objectID, bucket.prefix + from);
}

/** Returns the final path of a rename. If `to` is a directory, the source moves into it and keeps its name. */
function destinationOf(rows: RowSource, bucket: Bucket, from: string, to: string): string {
  if (to === '') return lastName(from);
  return directoryAt(rows, placeOf(rows, bucket, to)) ? `${to}/${lastName(from)}` : to;
}

/** Updates the modification time of a directory, or of the bucket if the directory is its root. */
function touch({ rows, now, index }: WriteContext, bucket: Bucket, { key, info }: Directory): void {
  if (key !== undefined && info) rows.put('directoryTable', key, { ...info, modificationTime: now, updateID: index });
  else
    rows.putCounters('bucketTable', bucket.key, {
      ...(rows.get('bucketTable', bucket.key) as BucketInfo),
      modificationTime: now,
    });
}

function renameInTree(context: WriteContext, bucket: Bucket, move: Move): void {
  const { rows, config, index } = context;
  const [from, given] = [entryPath(bucket, move.key, config), normalizePath(move.toKey)];
  const source = findEntry(rows, bucket, from);
  if (!source) throw keyNotFound(bucket, from);
  if (source.key && isHsynced(source.key))
    throw new OzoneError('RENAME_OPEN_FILE', `${quote(from)} is still being written`);
  if (source.directory && given.startsWith(`${from}/`)) {
    throw new OzoneError('KEY_RENAME_ERROR', `${quote(from)} cannot be moved beneath itself`);
  }
  if (given === from && source.key) return;
  const to = given === from ? from : destinationOf(rows, bucket, from, given);
  checkNewPath(to, config);
  if (findEntry(rows, bucket, to)) throw taken(bucket, to);
  const { parent, name = '', rowKey = '' } = placeOf(rows, bucket, to) ?? {};
  if (!parent) throw new OzoneError('KEY_RENAME_ERROR', `the parent of ${quote(to)} is missing, or is a file`);

  const moved = { parentID: parent.id, updateID: index };
  rows.delete(source.key ? 'fileTable' : 'directoryTable', source.place.rowKey);
  if (source.key) rows.put('fileTable', rowKey, { ...source.key, ...moved, keyName: name });
  else rows.put('directoryTable', rowKey, { ...source.directory.info, ...moved, name });
  touch(context, bucket, parent);
  if (source.place.parent && source.place.parent.id !== parent.id) touch(context, bucket, source.place.parent);
  recordRename(context, bucket, source.key ? source.key.objectID : source.directory.id, source.place.rowKey);
}

function rename(context: WriteContext, bucket: Bucket, move: Move): void {
  (bucket.root ? renameInTree : renameFlat)(context, bucket, move);
}

function authorize(args: ArgumentsOf<'RenameKey'>, context: ReadContext): void {
  checkKey(context, args, 'DELETE');
  const bucket = resolveBucket(context.rows, args);
  const key = bucket.root
    ? destinationOf(context.rows, bucket, normalizePath(args.key), normalizePath(args.toKey))
    : args.toKey;
  checkKey(context, { ...args, key }, 'CREATE');
}

export const renameRequests: Handlers = {
  RenameKey: {
    kind: 'write',
    takes: { ...atKey, toKey: text },
    authorize,
    run: (args, context) => rename(context, resolveBucket(context.rows, args), args),
  },

  RenameKeys: {
    kind: 'write',
    takes: { ...inBucket, renames: listOf(shape({ key: text, toKey: text }), MAX_BATCH_ITEMS) },
    authorize: (args, context) => void checkContents(context, args, 'READ'),
    run(args, context) {
      const bucket = resolveBucket(context.rows, args);
      const failures = applyEach(
        args.renames,
        ({ key }) => key,
        (move) => {
          if (isRestricted(context)) authorize({ ...args, ...move }, context);
          rename(context, bucket, move);
        },
      );
      return { status: failures.length > 0 ? 'PARTIAL_RENAME' : 'OK', failures };
    },
  },
};
