// Serves reads of `.snapshot/<name>/<key>`. The prefix is removed from the request, the ordinary handler runs on the
// snapshot's rows, and the prefix is added to the names in the response. `.snapshot` itself lists the snapshots.

import { checkContents, isRestricted } from '../namespace/access.js';
import { resolveBucket } from '../namespace/buckets.js';
import type { ReadContext } from '../namespace/handler.js';
import { takePage } from '../namespace/records.js';
import { compareNames, type RowSource } from '../namespace/rows.js';
import { OzoneError } from '../protocol/errors.js';
import type { KeyInfo } from '../protocol/metadata.js';
import type { ArgumentsOf, FileStatus, InBucket, OzoneRequest, ResponseOf } from '../protocol/operations.js';
import { activeSnapshots } from './snapshot-rows.js';
import type { SnapshotStore } from './store.js';

const ROOT = '.snapshot';
const PATH = /^\.snapshot(?:\/+|$)([^/]*)\/?(.*)$/s;

type Run = (request: OzoneRequest, rows: RowSource) => unknown;

/** Follows any links to the bucket that holds the keys. Snapshots belong to that bucket. */
export function sourceOf(rows: RowSource, args: InBucket): InBucket {
  const { volumeName, bucketName } = resolveBucket(rows, args).info;
  return { volume: volumeName, bucket: bucketName };
}

export async function readSnapshot(
  store: SnapshotStore,
  request: OzoneRequest,
  context: ReadContext,
  run: Run,
): Promise<unknown> {
  const args = request.args as InBucket & Partial<Record<'key' | 'prefix' | 'startAfter' | 'startKey', string>>;
  const field = args.key === undefined ? 'prefix' : 'key';
  const [, name = '', rest = ''] = PATH.exec(args[field] ?? '') ?? [];
  const isOfKeys = field === 'key' || request.type === 'ListKeys';
  if (!isOfKeys || (!name && request.type !== 'GetFileStatus' && request.type !== 'ListStatus')) {
    return run(request, context.rows);
  }
  // The snapshot has the ACLs from when it was taken. Check the live bucket too, to keep out users who lost access.
  if (isRestricted(context)) checkContents(context, args, request.type === 'ListKeys' ? 'LIST' : 'READ');
  const source = sourceOf(context.rows, args);
  if (!name) {
    const top = run({ ...request, type: 'GetFileStatus', args: { ...source, key: '' } }, context.rows) as FileStatus;
    return request.type === 'ListStatus' ? listSnapshots(top, source, request.args, context) : named(top, ROOT);
  }

  const inner = { ...args, ...source, [field]: rest };
  for (const start of ['startAfter', 'startKey'] as const) if (args[start]) inner[start] = inside(name, args[start]);
  const response = await store.readActive(context.rows, source, [name], ({ rows }) =>
    run({ ...request, args: inner } as OzoneRequest, rows),
  );
  return withPrefix(`${ROOT}/${name}`, response as object);
}

function inside(name: string, start: string): string {
  const [, its, rest = ''] = PATH.exec(start) ?? [];
  if (its === name) return rest;
  throw new OzoneError('INVALID_REQUEST', 'a listing of a snapshot must start within that snapshot');
}

const named = (status: FileStatus, keyName: string, more?: Partial<KeyInfo>): FileStatus => ({
  ...status,
  keyInfo: { ...status.keyInfo, keyName, ...more },
});

function listSnapshots(
  top: FileStatus,
  source: InBucket,
  { startKey = '', limit }: ArgumentsOf<'ListStatus'>,
  { rows, config }: ReadContext,
): ResponseOf<'ListStatus'> {
  const base = `${ROOT}/`;
  const isInside = startKey.startsWith(base);
  if (!isInside && compareNames(startKey, base) > 0) return { statuses: [], nextStartKey: undefined };
  const prefix = `/${source.volume}/${source.bucket}/`;
  const range = { prefix, gte: prefix + (isInside ? startKey.slice(base.length) : '') };
  const [found, next] = takePage(activeSnapshots(rows, range), limit, config);
  const statuses = found.map(({ name, creationTime = 0n }) =>
    named(top, base + name, { creationTime, modificationTime: creationTime }),
  );
  return { statuses, nextStartKey: next && base + next.name };
}

function withPrefix(prefix: string, response: object): object {
  const outer = (name: string): string => (name === '' ? prefix : `${prefix}/${name}`);
  const key = (info: KeyInfo): KeyInfo => ({ ...info, keyName: outer(info.keyName) });
  const status = (it: FileStatus): FileStatus => named(it, outer(it.keyInfo.keyName));
  if (Array.isArray(response)) return response;
  if ('keyName' in response) return key(response as KeyInfo);
  if ('keyInfo' in response) return status(response as FileStatus);
  if ('keys' in response) return { ...response, keys: (response.keys as KeyInfo[]).map(key) };
  if (!('statuses' in response)) return response;
  const { statuses, nextStartKey } = response as ResponseOf<'ListStatus'>;
  return { statuses: statuses.map(status), nextStartKey: nextStartKey && outer(nextStartKey) };
}
