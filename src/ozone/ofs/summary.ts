import { isInSnapshot, type OfsPath } from './path.js';
import { isMissing, unless } from './results.js';
import type { Tree } from './tree.js';

/** The totals of a path and of everything beneath it. */
export interface Totals {
  /** The number of directories, including the path itself if it is one. */
  directories: number;
  /** The number of files. */
  files: number;
  /** The sum of the files' sizes. */
  bytes: number;
  /** The sum of the files' sizes with their copies or parity, which is what counts against a quota. */
  replicatedBytes: number;
}

/** The totals of a path, with its quotas. Only a volume or a bucket can have quotas. */
export interface ContentSummary extends Totals {
  /** The limit on the number of names, or undefined if there is none. */
  namespaceQuota: number | undefined;
  /** The number of names in use: for a volume its buckets, and otherwise the files and directories. */
  usedNamespace: number;
  /** The limit on the number of bytes, or undefined if there is none. */
  spaceQuota: number | undefined;
  /** The number of bytes in use, which equals `replicatedBytes`. */
  usedSpace: number;
}

/** Returns Recon's current totals for `/volume/bucket/key`, if it has any. It follows no links and checks no ACLs. */
export type TotalsSource = (path: string) => Promise<Totals | undefined>;

/** Returns a path as `/volume/bucket/key`, with bucket links and the `/tmp` mount resolved. */
export async function realPath({ client }: Tree, path: OfsPath): Promise<string> {
  const { volume, bucket, key } = path.at;
  const info = bucket ? await unless(isMissing, client.infoBucket({ volume, bucket, followLinks: true })) : undefined;
  return `/${[info?.volumeName ?? volume, info?.bucketName ?? bucket, key].filter(Boolean).join('/')}`;
}

export async function summarize(tree: Tree, path: OfsPath, recon: TotalsSource | undefined): Promise<ContentSummary> {
  const totals =
    (isInSnapshot(path) ? undefined : await recon?.(await realPath(tree, path))) ?? (await addUp(tree, path));
  const info = await unless(isMissing, quotaHolder(tree, path));
  const quotaOf = (quota = -1n) => (BigInt.asIntN(64, quota) < 0n ? undefined : Number(quota));
  return {
    ...totals,
    namespaceQuota: quotaOf(info?.quotaInNamespace),
    usedNamespace: Number(info?.usedNamespace ?? totals.files + totals.directories),
    spaceQuota: quotaOf(info?.quotaInBytes),
    usedSpace: totals.replicatedBytes,
  };
}

async function quotaHolder({ client }: Tree, { volume, bucket, key }: OfsPath) {
  if (key || !volume) return undefined;
  return bucket ? client.infoBucket({ volume, bucket, followLinks: true }) : client.infoVolume({ volume });
}

async function addUp(tree: Tree, path: OfsPath): Promise<Totals> {
  const top = await tree.stat(path);
  if (!top.isDirectory) return { directories: 0, files: 1, bytes: top.size, replicatedBytes: top.replicatedSize };
  const totals = { directories: 1, files: 0, bytes: 0, replicatedBytes: 0 };
  for await (const { isDirectory, size, replicatedSize } of tree.descendants(path, () => {})) {
    totals[isDirectory ? 'directories' : 'files']++;
    totals.bytes += size;
    totals.replicatedBytes += replicatedSize;
  }
  return totals;
}
