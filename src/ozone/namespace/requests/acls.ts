// The requests that read and change the ACLs of volumes, buckets, keys and prefixes.

import { OzoneError, quote } from '../../protocol/errors.js';
import type { Acl } from '../../protocol/metadata.js';
import type { ArgumentsOf } from '../../protocol/operations.js';
import { checkBucket, checkContents, checkKey, checkVolume } from '../access.js';
import { addAcls, formatAcl, parseAcls, removeAcls } from '../acls.js';
import { bucketKey, findBucket, findVolume, resolveBucket } from '../buckets.js';
import { aclTexts, inVolume, maybe, text } from '../fields.js';
import type { Handler, Handlers, ReadContext, Transaction } from '../handler.js';
import { normalizePath } from '../names.js';
import { aclsOf, entryPath, findEntryOrMarker, hasPaths, keyNotFound, rewriteEntry } from '../paths.js';
import { baseId } from '../records.js';

type Target = ArgumentsOf<'GetAcl'>;

/** A volume, bucket, key or prefix, reduced to its ACLs and a way to replace them. */
interface AclHolder {
  readonly acls: readonly Acl[];
  store(acls: Acl[], transaction: Transaction): void;
}

const target = { ...inVolume, bucket: maybe(text), key: maybe(text), prefix: maybe(text) };

function findPrefix({ rows, config }: ReadContext, volume: string, bucketName: string, prefix: string): AclHolder {
  const bucket = resolveBucket(rows, { volume, bucket: bucketName });
  const path = hasPaths(bucket, config) ? normalizePath(prefix) : prefix.slice(0, -1);
  if (path === '' || !prefix.endsWith('/')) {
    throw new OzoneError('INVALID_REQUEST', `the prefix ${quote(prefix)} must be a name that ends with a slash`);
  }
  const name = `${bucket.prefix}${path}/`;
  const row = rows.get('prefixTable', name);
  return {
    acls: row?.acls ?? [],
    store(acls, { rows, index }) {
      if (acls.length === 0) rows.delete('prefixTable', name);
      else
        rows.put('prefixTable', name, { name, metadata: [], objectID: baseId(index), ...row, acls, updateID: index });
    },
  };
}

function find(context: ReadContext, { volume, bucket, key, prefix }: Target): AclHolder {
  const { rows, config } = context;
  if (bucket === undefined ? (key ?? prefix) !== undefined : key !== undefined && prefix !== undefined) {
    throw new OzoneError('INVALID_REQUEST', 'an ACL is on a volume, on a bucket, or in a bucket on one key or prefix');
  }
  if (bucket === undefined) {
    const info = findVolume(rows, volume);
    return {
      acls: info.volumeAcls,
      store: (volumeAcls, { rows, now, index }) =>
        rows.put('volumeTable', `/${volume}`, { ...info, volumeAcls, modificationTime: now, updateID: index }),
    };
  }
  if (prefix !== undefined) return findPrefix(context, volume, bucket, prefix);
  if (key === undefined) {
    const info = findBucket(rows, { volume, bucket });
    return {
      acls: info.acls,
      store: (acls, { rows, now, index }) =>
        rows.put('bucketTable', bucketKey(info), { ...info, acls, modificationTime: now, updateID: index }),
    };
  }
  const resolved = resolveBucket(rows, { volume, bucket });
  const path = entryPath(resolved, key, config);
  const entry = findEntryOrMarker(rows, resolved, path);
  if (!entry) throw keyNotFound(resolved, path);
  return {
    acls: aclsOf(entry),
    store: (acls, { rows, index }) => rewriteEntry(rows, resolved, entry, { acls, updateID: index }),
  };
}

/**
 * Checks the right to read or change ACLs. A prefix is checked against its bucket's ACLs, because the prefix need not
 * exist yet, and anyone who could create one could lock other users out.
 */
function authorize(
  { volume, bucket, key, prefix }: Target,
  context: ReadContext,
  right: 'READ_ACL' | 'WRITE_ACL',
): void {
  if (bucket === undefined) checkVolume(context, volume, right);
  else if (prefix !== undefined) checkContents(context, { volume, bucket }, right);
  else if (key === undefined) checkBucket(context, { volume, bucket }, right);
  else checkKey(context, { volume, bucket, key }, right);
}

function change(combine: (present: readonly Acl[], given: Acl[]) => Acl[]): Handler<'SetAcl'> {
  return {
    kind: 'write',
    takes: { ...target, acls: aclTexts },
    authorize: (args, context) => authorize(args, context, 'WRITE_ACL'),
    run(args, context) {
      const given = parseAcls(args.acls);
      const holder = find(context, args);
      const acls = combine(holder.acls, given);
      const changed = acls.map(formatAcl).join() !== holder.acls.map(formatAcl).join();
      if (changed) holder.store(acls, context);
      return { changed };
    },
  };
}

export const aclRequests: Handlers = {
  GetAcl: {
    kind: 'read',
    takes: target,
    authorize: (args, context) => authorize(args, context, 'READ_ACL'),
    run: (args, context) => find(context, args).acls.map(formatAcl),
  },
  AddAcl: change(addAcls),
  RemoveAcl: change(removeAcls),
  SetAcl: change((_, given) => given),
};
