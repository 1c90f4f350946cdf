// What a directory may hold that we cannot honour, beyond what its files' readers refuse as they meet it.

import { Kind } from '../format/internal-key.js';
import { type NumberedFile, sstPath, walPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { crc32c } from '../kernels/crc32c.js';
import type { FamilyVersion, Version } from '../manifest/version.js';
import type { OwnerInfo } from '../options/owner-info.js';
import { SSTS_ELSEWHERE } from '../options/rocksdb-features.js';
import { notSupported } from '../util/errors.js';
import { BatchReader, faultIn } from '../wal/batch-reader.js';
import { LogReader } from '../wal/log-reader.js';

/**
 * Nothing counts a table's entries of these kinds, but the MANIFEST has the kind of its first and its last. Those that
 * lie between are refused when they are read, and compactions carry them along as they are.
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

/** For logs that need no replay: RocksDB keeps one while a transaction that was prepared in it is undecided. */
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
 * A family's tables can be on another disk, where they have the same entries in the MANIFEST as they would here. So where
 * RocksDB was last, a family with none of its tables here is taken for such a one, unless RocksDB has seen one here.
 */
export function refuseSstsElsewhere(
  directory: string,
  version: Version,
  files: readonly NumberedFile[],
  { infoLog: report }: OwnerInfo,
): void {
  if (!report) return;
  const present = new Set(files.flatMap(({ type, number }) => (type === 'sst' ? number : [])));
  const isHere = (number: number): boolean => present.has(number) || report.sawSst(number);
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

export function refuseFeaturesInInfoLog(directory: string, { infoLog: report }: OwnerInfo): void {
  const feature = report?.refusedFeature;
  if (feature)
    throw notSupported(
      `${directory}'s LOG shows that its owner uses ${feature}, so it can only be opened with readOnly`,
    );
}
