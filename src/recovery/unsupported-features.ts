// Checks at open for features of RocksDB that we cannot honour. The readers of each file refuse what they meet
// themselves; these are the features that no reader would meet in time.

import { crc32c } from '../format/crc32c.js';
import { Kind } from '../format/internal-key.js';
import { type NumberedFile, sstPath, walPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import type { FamilyVersion, Version } from '../manifest/version.js';
import type { OwnerInfo } from '../options/owner-info.js';
import { SSTS_ELSEWHERE } from '../options/rocksdb-features.js';
import { notSupported } from '../util/errors.js';
import { BatchReader, faultIn } from '../wal/batch-reader.js';
import { LogReader } from '../wal/log-reader.js';

/**
 * Refuses a family that has wide columns or the stacked BlobDB's references. No property of an SST counts those, but
 * the MANIFEST has the kinds of each SST's first and last entry. Any that lie in between are refused when they are
 * read, and compactions carry them along unchanged.
 */
export function refuseUnreadableEntries(directory: string, { name, ssts, blobFiles }: FamilyVersion): void {
  const features = new Map<number, string>([[Kind.WideColumns, 'wide columns']]);
  if (blobFiles.size === 0) features.set(Kind.BlobReference, 'blob references of the stacked BlobDB');
  for (const { sst } of ssts.values()) {
    const feature = features.get(sst.smallest.kind) ?? features.get(sst.largest.kind);
    if (!feature) continue;
    throw notSupported(
      `the column family ${JSON.stringify(name)} in ${directory} holds ${feature}, in table ${sst.number}: ` +
        'with readOnly, its other keys can be read',
    );
  }
}

/**
 * Refuses a WAL that holds a prepared transaction, by reading all its batches. RocksDB keeps a WAL that needs no replay
 * for as long as a transaction prepared in it is undecided.
 */
export function refusePreparedIn(fs: FileSystem, walDirectory: string, number: number): void {
  const file = fs.openForReading(walPath(walDirectory, number));
  try {
    const reader = new LogReader(file, number, crc32c);
    for (let record = reader.next(); record; record = reader.next()) {
      const batch = new BatchReader(record, faultIn(file.path, reader));
      while (batch.next());
    }
  } finally {
    file.close();
  }
}

/**
 * Refuses a family whose SSTs seem to be in another directory, by RocksDB's `cf_paths` or `db_paths`. The MANIFEST does
 * not show that. So in a directory that RocksDB used last, a family with none of its SSTs here is taken for such a
 * family, unless RocksDB's LOG shows that one of them was here.
 */
export function refuseSstsElsewhere(
  directory: string,
  version: Version,
  files: readonly NumberedFile[],
  { infoLog }: OwnerInfo,
): void {
  if (!infoLog) return;
  const present = new Set(files.flatMap(({ type, number }) => (type === 'sst' ? number : [])));
  const isHere = (number: number): boolean => present.has(number) || infoLog.sawSst(number);
  for (const family of version.families.values()) {
    if (family.ssts.size > 0 && ![...family.ssts.keys()].some(isHere)) throw sstsElsewhere(directory, family);
  }
}

export function sstsElsewhere(directory: string, { name, ssts }: FamilyVersion): Error {
  const [number = 1] = ssts.keys();
  return notSupported(
    `none of the tables of column family ${JSON.stringify(name)} is in ${directory}, so it seems to have ${SSTS_ELSEWHERE}. ` +
      `If they are lost instead, put an empty file in the place of ${sstPath(directory, number)}, and repair will give them up`,
  );
}

export function refuseFeaturesInInfoLog(directory: string, { infoLog }: OwnerInfo): void {
  const feature = infoLog?.refusedFeature;
  if (feature)
    throw notSupported(
      `${directory}'s LOG shows that its owner uses ${feature}, so it can only be opened with readOnly`,
    );
}
