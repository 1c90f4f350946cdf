// RocksDB records some settings in no OPTIONS file, though they decide whether it can use the files that we write.
// These are the other signs that it leaves of them.

import path from 'node:path';
import { notSupported } from '../errors.js';
import type { FileSystem } from '../fs/file-system.js';
import { readStart } from '../fs/files.js';
import type { Catalog } from '../manifest/catalog.js';
import type { NumberedFile } from '../manifest/file-names.js';
import { quoted } from '../options/check.js';
import { TABLES_ELSEWHERE, WRITE_PREPARED } from '../options/rocksdb-features.js';

/** RocksDB reports how it was opened at the start of its text log, with the options of ten families at most. */
const REPORT_SIZE = 1 << 20;
const HOME = /Recover(?:ing|ed) from manifest file: ?(.*)\/MANIFEST-\d+/;
/** The last two are what its versions say of a directory that they have yet to make. */
const FIRST_TABLE_PATH = /SST files in (.*) dir, Total|Error when reading (.*) dir |cf_paths does not yet exist: (.*)/;

/** A family's tables can be on another disk, where they have the same entries in the MANIFEST as they would here. */
export function refuseTablesElsewhere(directory: string, catalog: Catalog, files: readonly NumberedFile[]): void {
  const present = new Set(files.flatMap(({ type, number }) => (type === 'table' ? number : [])));
  for (const { name, tables } of catalog.families.values()) {
    const numbers = [...tables.keys()];
    if (numbers.length === 0 || numbers.some((number) => present.has(number))) continue;
    throw notSupported(
      `none of the tables of column family ${quoted(name)} is in ${directory}, so it seems to have ${TABLES_ELSEWHERE}. ` +
        `If they are lost instead, put an empty file in the place of table ${numbers[0]}, and repair will give them up`,
    );
  }
}

/** What RocksDB's text log shows that would make it look for our tables elsewhere, or misread our logs. */
export function findReportedFeature(fs: FileSystem, directory: string): string | undefined {
  const report = readStart(fs, path.join(directory, 'LOG'), REPORT_SIZE).toString();
  // The database may have been moved since, so its tables' place is compared with its own place at that time.
  const home = HOME.exec(report)?.[1];
  const tables = FIRST_TABLE_PATH.exec(report)?.findLast(Boolean);
  if (home && tables && path.join(home, '.') !== path.join(tables, '.')) return TABLES_ELSEWHERE;
  return /Transaction write_policy is [12]\b/.test(report) ? WRITE_PREPARED : undefined;
}
