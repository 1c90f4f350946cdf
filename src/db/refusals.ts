// What a directory may hold that we cannot honour, beyond what its files' readers refuse as they meet it.

import { notSupported } from '../errors.js';
import { Kind } from '../format/internal-key.js';
import type { FileSystem } from '../fs/file-system.js';
import { crc32c } from '../kernels/crc32c.js';
import type { Catalog, FamilyRecord } from '../manifest/catalog.js';
import { logPath, type NumberedFile } from '../manifest/file-names.js';
import type { Requested } from '../options/options.js';
import { BatchReader, faultIn } from '../wal/batch-reader.js';
import { LogReader } from '../wal/log-reader.js';
import { findReportedFeature, refuseTablesElsewhere } from './owner-traces.js';

/**
 * Nothing counts a table's entries of these kinds, but the MANIFEST has the kind of its first and its last. Those that
 * lie between are refused when they are read, and compactions carry them along as they are.
 */
export function refuseUnreadableEntries(directory: string, { name, tables, blobFiles }: FamilyRecord): void {
  const features = new Map<number, string>([[Kind.WideColumns, 'wide columns']]);
  if (blobFiles.size === 0) features.set(Kind.BlobReference, 'blob references of the stacked BlobDB');
  for (const { table } of tables.values()) {
    const feature = features.get(table.smallest.kind) ?? features.get(table.largest.kind);
    if (!feature) continue;
    throw notSupported(
      `the column family ${JSON.stringify(name)} in ${directory} holds ${feature}, in table ${table.number}: ` +
        'with readOnly, its other keys can be read',
    );
  }
}

/** For logs that need no replay: RocksDB keeps one while a transaction that was prepared in it is undecided. */
export function refusePreparedIn(fs: FileSystem, walDirectory: string, number: number): void {
  const file = fs.openForReading(logPath(walDirectory, number));
  try {
    const log = new LogReader(file, number, crc32c);
    for (let record = log.next(); record; record = log.next()) {
      const batch = new BatchReader(record, faultIn(file.path, log));
      while (batch.next());
    }
  } finally {
    file.close();
  }
}

/** For a directory in which RocksDB has run. */
export function refuseUnrecordedSettings(
  fs: FileSystem,
  { directory, readOnly }: Requested,
  catalog: Catalog,
  files: readonly NumberedFile[],
): void {
  refuseTablesElsewhere(directory, catalog, files);
  const feature = !readOnly && findReportedFeature(fs, directory);
  if (feature)
    throw notSupported(
      `${directory}'s LOG shows that its owner uses ${feature}, so it can only be opened with readOnly`,
    );
}
