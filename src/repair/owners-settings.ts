// Chooses the settings for the SSTs that a repair writes. The program that owns the database, which may be LevelDB or
// an old RocksDB, must be able to read them, even if the files that describe that program are damaged or gone.

import type { FileSystem } from '../fs/file-system.js';
import type { FamilyVersion } from '../manifest/version.js';
import { clamp, FAMILY_DEFAULTS, FAMILY_RANGES } from '../options/defaults.js';
import type { FamilySettings } from '../options/settings.js';
import { definedOnly, FIFO, type StoredFamily } from '../options/stored-family.js';
import { foundCodec, foundFormat } from '../recovery/found-format.js';
import { forLevelDb, hasRocksDbFiles } from '../recovery/leveldb-settings.js';
import type { ExaminedWal } from './check-wals.js';
import type { ExaminedSst } from './examine-sst.js';
import type { Inventory } from './inventory.js';

/**
 * Returns whether the directory is LevelDB's, by the rule that `open` uses. If the MANIFEST is incomplete, the SSTs and
 * the WALs must be in LevelDB's form too.
 */
export function isLevelDbDirectory(
  fs: FileSystem,
  { directory, files, manifest }: Inventory,
  ssts: readonly ExaminedSst[],
  wals: readonly ExaminedWal[],
): boolean {
  if (!manifest.fitsLevelDb || hasRocksDbFiles(fs.list(directory), files)) return false;
  return manifest.isComplete || (ssts.every(({ isLevelDb }) => isLevelDb) && wals.every((wal) => wal.fitsLevelDb));
}

/**
 * Returns a family's settings from the OPTIONS file or, without one, from the format of its SSTs. `ssts` are the
 * numbers of the family's own SSTs.
 */
export function ownersSettings(
  fs: FileSystem,
  inventory: Inventory,
  { name, order, levels }: FamilyVersion,
  storedFamily: StoredFamily | undefined,
  ssts: Iterable<number>,
): FamilySettings {
  const locate = (number: number): string => inventory.ssts.get(number) as string;
  const defaults = { ...FAMILY_DEFAULTS, order };
  if (inventory.manifest.version.isLevelDb)
    return forLevelDb(defaults, levels.length - 1, foundCodec(fs, ssts, locate));
  if (storedFamily) {
    const stored = storedFamily.read();
    const reservesLastLevel = stored.reservesLastLevel || inventory.ownerInfo.allowsIngestBehind;
    return { ...defaults, ...stored, order, reservesLastLevel };
  }
  const { tableFormat = 0, checksum, compression } = foundFormat(fs, ssts, locate);
  return {
    ...defaults,
    ...definedOnly({ checksum, compression }),
    // Without OPTIONS, nothing records RocksDB's `num_levels`, so only the levels in use are safe. Leveled compaction
    // has at least two.
    ...(inventory.ownerInfo.hasRocksDbRun && { levelCount: Math.max(levels.length, 2) }),
    reservesLastLevel: inventory.ownerInfo.allowsIngestBehind,
    keepsSstsApart: inventory.ownerInfo.infoLog?.option('compaction_style', name) === FIFO,
    tableFormat: clamp(tableFormat, FAMILY_RANGES.tableFormat),
  };
}
