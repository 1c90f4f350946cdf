// The requests that treat keys as files and directories.

import { OzoneError, quote } from '../../protocol/errors.js';
import { checkKey, readsKey, writesKey } from '../access.js';
import { type Bucket, type BucketName, resolveBucket } from '../buckets.js';
import { amount, atKey, described, flag, maybe, replication } from '../fields.js';
import type { Handlers } from '../handler.js';
import { checkNewPath } from '../names.js';
import { newKeyFields, notAFile, targetOf } from '../open-keys.js';
import { type Ancestry, ancestryOf, createDirectories } from '../parents.js';
import {
  entryPath,
  filePath,
  findEntry,
  findEntryOrMarker,
  hasPaths,
  isFlatDirectory,
  keyNotFound,
  rewriteEntry,
  statusOf,
} from '../paths.js';
import type { RowSource } from '../rows.js';
import { checkQuota } from '../usage.js';
import { openKey } from './keys.js';

function resolveFileSystem(rows: RowSource, name: BucketName): Bucket {
  const bucket = resolveBucket(rows, name);
  if (bucket.layout !== 'OBJECT_STORE') return bucket;
  throw new OzoneError(
    'NOT_SUPPORTED_OPERATION',
    `the bucket ${quote(bucket.key)} is an object store, and has no files or directories`,
  );
}

function hasParent(rows: RowSource, bucket: Bucket, { missing }: Ancestry): boolean {
  const parent = missing.at(-1);
  return parent === undefined || isFlatDirectory(rows, bucket, parent.slice(0, -1));
}

function fileExists(bucket: Bucket, path: string): OzoneError {
  return new OzoneError('FILE_ALREADY_EXISTS', `the file ${quote(bucket.prefix + path)} already exists`);
}

export const fileRequests: Handlers = {
  CreateFile: {
    kind: 'write',
    takes: { ...newKeyFields, size: maybe(amount), overwrite: maybe(flag), recursive: maybe(flag) },
    authorize: writesKey,
    run(args, context) {
      const { rows, config } = context;
      const bucket = resolveFileSystem(rows, args);
      const path = filePath(bucket, args.key, config);
      if (path === '' || (!hasPaths(bucket, config) && path !== args.key)) throw notAFile(bucket, args.key);
      const target = targetOf(context, bucket, path, true);
      if (target.existing && !args.overwrite) throw fileExists(bucket, path);
      if (!args.recursive && !hasParent(rows, bucket, target.ancestry)) {
        throw new OzoneError('DIRECTORY_NOT_FOUND', `the directory of ${quote(bucket.prefix + path)} does not exist`);
      }
      return openKey(context, bucket, path, target, args);
    },
  },

  CreateDirectory: {
    kind: 'write',
    takes: { ...atKey, ...described, metadata: newKeyFields.metadata, replication },
    authorize: (args, context) => checkKey(context, args, 'CREATE'),
    run(args, context) {
      const { rows, config } = context;
      const bucket = resolveFileSystem(rows, args);
      const path = filePath(bucket, args.key, config);
      if (path === '') throw new OzoneError('CANNOT_CREATE_DIRECTORY_AT_ROOT', 'a directory needs a name');
      checkNewPath(path, config);
      const ancestry = ancestryOf(rows, bucket, path, 'FILE_ALREADY_EXISTS');
      if (findEntry(rows, bucket, path)?.key) throw fileExists(bucket, path);
      if (findEntryOrMarker(rows, bucket, path)) return { status: 'DIRECTORY_ALREADY_EXISTS' };
      const names = [...ancestry.missing, bucket.root ? ancestry.name : `${path}/`];
      checkQuota(bucket, 0, names.length);
      createDirectories(context, bucket, ancestry, names, args);
      return { status: 'OK' };
    },
  },

  GetFileStatus: {
    kind: 'read',
    takes: atKey,
    authorize: readsKey,
    run(args, { rows, config }) {
      const bucket = resolveBucket(rows, args);
      return statusOf(rows, bucket, filePath(bucket, args.key, config));
    },
  },

  LookupFile: {
    kind: 'read',
    takes: atKey,
    authorize: readsKey,
    run(args, { rows, config }) {
      const bucket = resolveBucket(rows, args);
      const { isDirectory, keyInfo } = statusOf(rows, bucket, filePath(bucket, args.key, config));
      if (isDirectory) throw notAFile(bucket, keyInfo.keyName);
      return keyInfo;
    },
  },

  SetTimes: {
    kind: 'write',
    takes: { ...atKey, modificationTime: amount },
    authorize: writesKey,
    run(args, { rows, config, index }) {
      const bucket = resolveBucket(rows, args);
      const path = entryPath(bucket, args.key, config);
      const entry = findEntryOrMarker(rows, bucket, path);
      if (!entry) throw keyNotFound(bucket, path);
      rewriteEntry(rows, bucket, entry, { modificationTime: BigInt(args.modificationTime), updateID: index });
    },
  },
};
