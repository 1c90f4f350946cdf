import type { NumberedFile } from '../fs/file-names.js';
import type { DatabaseSettings, FamilySettings, LevelDbCodec } from '../options/settings.js';
import { notSupported } from '../util/errors.js';

/** LevelDB has exactly this many levels. goleveldb adds more as it needs them. */
const LEVELS = 7;

/** Whether a directory has a file that RocksDB always leaves and LevelDB never does. */
export function hasRocksDbFiles(names: readonly string[], files: readonly NumberedFile[]): boolean {
  return names.includes('IDENTITY') || files.some(({ type }) => type === 'options');
}

/** Refuses options that would store data which LevelDB cannot read back. */
export function refuseWhatLevelDbLacks({ directory, walDirectory }: DatabaseSettings, settings: FamilySettings): void {
  const lacks = (feature: string): Error => notSupported(`${directory} is LevelDB's, which has no ${feature}`);
  if (settings.mergeOperator) throw lacks('merge operators');
  if (settings.ttl !== undefined) throw lacks('ttl');
  if (walDirectory !== directory) throw lacks('walDirectory');
}

/**
 * Returns a family's settings with LevelDB's formats in place of ours. No relative of LevelDB has LZ4, our default, so
 * that choice is replaced by the owner's codec, or by `fallback` if the directory shows none.
 */
export function forLevelDb(
  settings: FamilySettings,
  highestLevel: number,
  ownersCodec: LevelDbCodec | undefined,
  fallback: 'snappy' | 'none' = 'none',
): FamilySettings {
  const shown = ownersCodec === 'deflate' ? 'zlib' : (ownersCodec ?? fallback);
  return {
    ...settings,
    tableFormat: 0,
    checksum: 'crc32c',
    compression: settings.compression === 'lz4' ? shown : settings.compression,
    ownersCodec,
    levelCount: Math.max(LEVELS, highestLevel + 1),
  };
}
