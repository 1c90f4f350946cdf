import { isInSnapshot, type OfsPath } from './path.js';
import { isMissing, unless } from './results.js';
import type { Tree } from './tree.js';

export interface Totals {
  /** With the path itself, if it is one. */
  directories: number;
  files: number;
  bytes: number;
  /** What `bytes` counts against a quota. */
  replicatedBytes: number;
}

/** What a path holds. Only a volume or a bucket has quotas. */
export interface ContentSummary extends Totals {
  namespaceQuota: number | undefined;
  /** What counts against that quota: for a volume, its buckets. */
  usedNamespace: number;
  spaceQuota: number | undefined;
  usedSpace: number;
}

/** Recon's totals for `/volume/bucket/key`, up to date. It follows no links and checks no ACLs. */
export type TotalsSource = (path: string) => Promise<Totals | undefined>;

/** `/volume/bucket/key` with links and the mount resolved. */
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
