import type { omDatabase } from '../databases/om.js';
import type { DefinedDatabase } from '../definitions/database-definition.js';
import { idText, type View } from '../namespace/rows.js';
import type { InBucket } from '../protocol/operations.js';

export type OmDatabase = DefinedDatabase<typeof omDatabase>;

/** Where a bucket's rows are. It cannot change while the bucket has snapshots, since it cannot be deleted. */
export interface BucketRows {
  readonly hasDirectories: boolean;
  /** As keys spell it. */
  readonly id: string;
  /** `/<volume>/<bucket>/` */
  readonly byName: string;
  /** `/<volume's id>/<bucket's id>/` */
  readonly byId: string;
}

export function bucketRowsOf(rows: View, { volume, bucket }: InBucket): BucketRows {
  const info = rows.get('bucketTable', `/${volume}/${bucket}`);
  const id = idText(info?.objectID ?? 0n);
  return {
    hasDirectories: info?.bucketLayout === 'FILE_SYSTEM_OPTIMIZED',
    id,
    byName: `/${volume}/${bucket}/`,
    byId: `/${idText(rows.get('volumeTable', `/${volume}`)?.objectID ?? 0n)}/${id}/`,
  };
}

/** The parent's id and the name, from a key of `directoryTable` or `fileTable`. */
export function splitEntryKey({ byId }: BucketRows, key: string): { parent: string; name: string } {
  const slash = key.indexOf('/', byId.length);
  return { parent: key.slice(byId.length, slash), name: key.slice(slash + 1) };
}
