import { MAX_SEQUENCE } from '../format/internal-key.js';
import type { Levels } from './levels.js';
import type { SstMeta } from './version-edit.js';

/**
 * The tables of level 0 among which only sequences tell the newer entry of a key. LevelDB's MANIFEST has no sequences,
 * and numbers will not do: its repair puts every table on level 0, and goleveldb may number a transaction's table
 * before the flush that precedes it. They are the last of their level.
 */
export function unorderedSsts([level0 = []]: Levels): Set<SstMeta> {
  const ssts = level0.slice(level0.findLastIndex(({ smallestSequence }) => smallestSequence < MAX_SEQUENCE) + 1);
  return new Set(ssts.length > 1 ? ssts : []);
}
