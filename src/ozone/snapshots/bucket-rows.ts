import type { omDatabase } from '../databases/om.js';
import type { DefinedDatabase } from '../definitions/database-definition.js';
import { idText, type RowSource } from '../namespace/rows.js';
import type { InBucket } from '../protocol/operations.js';

export type OmDatabase = DefinedDatabase<typeof omDatabase>;

/**
 * The prefixes of a bucket's rows. They cannot change while the bucket has snapshots, since it cannot be deleted then.
 */
export interface BucketRows {
  /** Whether the bucket is FILE_SYSTEM_OPTIMIZED. */
  readonly hasDirectories: boolean;
  /** The bucket's object id, as it appears in row keys. */
  readonly id: string;
  /** `/<volume>/<bucket>/`, the prefix in the tables that are keyed by names. */
  readonly byName: string;
  /** `/<volume id>/<bucket id>/`, the prefix in the tables that are keyed by object ids. */
  readonly byId: string;
}

export function bucketRowsOf(rows: RowSource, { volume, bucket }: InBucket): BucketRows {
  const info = rows.get('bucketTable', `/${volume}/${bucket}`);
  const id = idText(info?.objectID ?? 0n);
  return {
    hasDirectories: info?.bucketLayout === 'FILE_SYSTEM_OPTIMIZED',
    id,
    byName: `/${volume}/${bucket}/`,
    byId: `/${idText(rows.get('volumeTable', `/${volume}`)?.objectID ?? 0n)}/${id}/`,
  };
}

/** Splits a key of `directoryTable` or `fileTable` into the parent's id and the entry's name. */
export function splitEntryKey({ byId }: BucketRows, key: string): { parent: string; name: string } {
  const slash = key.indexOf('/', byId.length);
  return { parent: key.slice(byId.length, slash), name: key.slice(slash + 1) };
}
