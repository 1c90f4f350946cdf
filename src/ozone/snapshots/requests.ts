import type { Database } from '../../index.js';
import { checkContents, checkOwner } from '../namespace/access.js';
import { inBucket, limit, maybe, page, text } from '../namespace/fields.js';
import type { Handlers, ReadContext } from '../namespace/handler.js';
import { checkName } from '../namespace/names.js';
import { pageRange, takePage } from '../namespace/records.js';
import { OzoneError, quote } from '../protocol/errors.js';
import type { SnapshotInfo } from '../protocol/metadata.js';
import type { InBucket } from '../protocol/operations.js';
import { checkNameIsFree, createSnapshot, defaultName } from './create.js';
import { sourceOf } from './reading.js';
import { activeSnapshots, findActive, findSnapshot, keyOf } from './snapshot-rows.js';
import type { SnapshotStore } from './store.js';

const named = { ...inBucket, name: text };
/** Copies a snapshot's row for a response, with `deletionTime` as a signed number. */
const forResponse = (info: SnapshotInfo): SnapshotInfo =>
  structuredClone({ ...info, deletionTime: BigInt.asIntN(64, info.deletionTime ?? -1n) });
const mayList = (args: InBucket, context: ReadContext): void => void checkContents(context, args, 'LIST');
const owns = (args: InBucket, context: ReadContext): void => checkOwner(context, sourceOf(context.rows, args));

export const snapshotHandlers = (db: Database, store: SnapshotStore): Handlers => ({
  CreateSnapshot: {
    kind: 'exclusive',
    takes: { ...inBucket, name: maybe(text) },
    authorize: owns,
    async run(args, context) {
      const name = args.name ?? defaultName(context.now);
      checkName(name, 'INVALID_SNAPSHOT_ERROR');
      return forResponse(await createSnapshot(db, store.directories, context, sourceOf(context.rows, args), name));
    },
  },

  GetSnapshotInfo: {
    kind: 'read',
    takes: named,
    authorize: (args, context) => void checkContents(context, args, 'READ'),
    run: (args, { rows }) => forResponse(findSnapshot(rows, sourceOf(rows, args), args.name)),
  },

  ListSnapshots: {
    kind: 'read',
    takes: { ...inBucket, ...page },
    authorize: mayList,
    run(args, { rows, config }) {
      const { volume, bucket } = sourceOf(rows, args);
      const matching = activeSnapshots(rows, pageRange(`/${volume}/${bucket}/`, args));
      const [found, next] = takePage(matching, args.limit, config);
      return { snapshots: found.map(forResponse), isTruncated: next !== undefined };
    },
  },

  RenameSnapshot: {
    kind: 'write',
    takes: { ...named, toName: text },
    authorize: owns,
    run(args, context) {
      checkName(args.toName, 'INVALID_SNAPSHOT_ERROR');
      const source = sourceOf(context.rows, args);
      const info = findActive(context.rows, source, args.name);
      checkNameIsFree(context, source, args.toName);
      const renamed = { ...info, name: args.toName };
      context.rows.delete('snapshotInfoTable', keyOf(info));
      context.rows.put('snapshotInfoTable', keyOf(renamed), renamed);
    },
  },

  DeleteSnapshot: {
    // An exclusive write is synced. Otherwise the cleaner could empty a snapshot that a power failure then brings back.
    kind: 'exclusive',
    takes: named,
    authorize: owns,
    run(args, { rows, now }) {
      const info = findActive(rows, sourceOf(rows, args), args.name);
      rows.put('snapshotInfoTable', keyOf(info), { ...info, snapshotStatus: 'SNAPSHOT_DELETED', deletionTime: now });
    },
  },

  SnapshotDiff: {
    kind: 'read',
    takes: { ...inBucket, from: text, to: text, token: maybe(text), limit },
    authorize: mayList,
    async run(args, { rows, config }) {
      const largest = config.settings.get('ozone.om.snapshot.diff.max.page.size');
      const { from, to, token = '0', limit = largest } = args;
      const all = await store.diff(rows, sourceOf(rows, args), from, to);
      if (!/^\d+$/.test(token) || Number(token) > all.length) {
        throw new OzoneError('INVALID_REQUEST', `${quote(token)} is not a token of this diff`);
      }
      const end = Number(token) + Math.max(0, Math.min(limit, largest));
      const entries = all.slice(Number(token), end).map((entry) => ({ ...entry }));
      return { entries, total: all.length, nextToken: end < all.length ? String(end) : undefined };
    },
  },
});
