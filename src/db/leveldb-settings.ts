import { notSupported } from '../errors.js';
import type { DatabaseSettings, FamilySettings } from '../options/settings.js';

/** Keeps a family to what LevelDB can read back. Choices of format give way; what would change the data is refused. */
export function forLevelDb({ directory, walDirectory }: DatabaseSettings, settings: FamilySettings): FamilySettings {
  const lacks = (feature: string): Error => notSupported(`${directory} is LevelDB's, which has no ${feature}`);
  if (settings.mergeOperator) throw lacks('merge operators');
  if (settings.ttl !== undefined) throw lacks('ttl');
  if (walDirectory !== directory) throw lacks('walDirectory');
  const compression = settings.compression === 'none' ? 'none' : 'snappy';
  return { ...settings, tableFormat: 0, checksum: 'crc32c', compression, levelCount: 7 };
}
