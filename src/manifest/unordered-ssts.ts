import { MAX_SEQUENCE } from '../format/internal-key.js';
import type { Levels } from './levels.js';
import type { SstMeta } from './version-edit.js';

/**
 * Returns the SSTs of level 0 whose relative age is unknown, so that a lookup must search all of them and compare
 * sequences. They are always the last of their level.
 *
 * These SSTs come from a LevelDB MANIFEST, which records no sequences. File numbers do not give their age either:
 * LevelDB's repair puts every SST on level 0, and goleveldb may number a transaction's SST before the flush that
 * precedes it.
 */
export function unorderedSsts([level0 = []]: Levels): Set<SstMeta> {
  const ssts = level0.slice(level0.findLastIndex(({ smallestSequence }) => smallestSequence < MAX_SEQUENCE) + 1);
  return new Set(ssts.length > 1 ? ssts : []);
}
