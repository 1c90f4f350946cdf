// Declares the levels of a column family, for tests of the decisions that need no file.

import { Kind, MAX_SEQUENCE } from '#dist/format/internal-key.js';
import { FAMILY_DEFAULTS } from '#dist/options/defaults.js';
import { tableMeta } from './sst-metas.js';

/** Levels 0 to 3. With 100,000 bytes on level 3, level 2 aims at 10,000 bytes and level 1 at 1,000. */
export const TREE_SETTINGS = {
  ...FAMILY_DEFAULTS,
  levelCount: 4,
  maxBytesForLevelBase: 1000,
  levelSizeMultiplier: 10,
  level0CompactionTrigger: 4,
  targetFileSize: 100,
};

export const bytes = (text) => new Uint8Array(Buffer.from(text));
export const text = (key) => Buffer.from(key).toString();

/** The bounds that are written as 'a-m'. A side that is left out is unbounded. */
export function range(written) {
  const [start, end] = written.split('-').map((key) => (key ? bytes(key) : undefined));
  return { start, end };
}

export const showRange = ({ start, end }) => `${text(start ?? '')}-${text(end ?? '')}`;

/** An SST over keys such as 'a-m', by default of 100 bytes. 'a-m)' ends in a range tombstone that stops before m. */
export function sst(number, keys, more) {
  const meta = tableMeta(number, ...keys.replace(')', '').split('-'), more);
  if (keys.endsWith(')')) meta.largest = { ...meta.largest, sequence: MAX_SEQUENCE, kind: Kind.RangeDelete };
  return meta;
}

/** `count` SSTs over the same keys, newest first, for level 0. */
export const pile = (count, keys, more) => Array.from({ length: count }, (_, at) => sst(50 + count - at, keys, more));

export const numbersOf = (ssts) => ssts.map(({ number }) => number);

/** The levels down to the deepest in `byDepth`, which is an object such as `{ 0: [...], 3: [...] }`. */
export const levelsFrom = (byDepth) =>
  Array.from({ length: Math.max(0, ...Object.keys(byDepth)) + 1 }, (_, depth) => byDepth[depth] ?? []);

export const treeOf = (byDepth, settings) => ({
  settings: { ...TREE_SETTINGS, ...settings },
  levels: levelsFrom(byDepth),
  running: [],
});

/** A plan's inputs on each of its levels, as in 'L1 5 6 -> L2 3'. Anything else is returned as it is. */
export function showPlan(plan) {
  if (!plan?.upper) return plan;
  const { level, upper, outputLevel, lower } = plan;
  return [`L${level}`, ...numbersOf(upper), '->', `L${outputLevel}`, ...numbersOf(lower)].join(' ');
}
