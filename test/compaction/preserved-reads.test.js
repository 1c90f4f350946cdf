// The one promise of every job, over random inputs: no reader can tell that it has run.

import { expect, test } from 'vitest';
import { Kind } from '#dist/format/internal-key.js';
import { findLevelInconsistency } from '#dist/manifest/levels.js';
import { Random } from '../support/random.js';
import { JobRig, parseEntries } from './support.js';

const KEYS = [...'abcdefghij'];
const LAST_SEQUENCE = 45;

/** What a reader at `sequence` finds for `key`, if the key had the value `below` before all the entries. */
function read(entries, order, key, sequence, below) {
  const covers = (entry) => order * entry.key.localeCompare(key) <= 0 && order * key.localeCompare(entry.value) < 0;
  return entries
    .filter(
      (entry) => entry.sequence <= sequence && (entry.kind === Kind.RangeDelete ? covers(entry) : entry.key === key),
    )
    .sort((a, b) => a.sequence - b.sequence)
    .reduce((value, entry) => {
      if (entry.kind === Kind.Merge) return value === undefined ? entry.value : `${value},${entry.value}`;
      return entry.kind === Kind.Put ? entry.value : undefined;
    }, below);
}

/** One SST's entries, which have the sequences from `first` to `last`. */
function drawSst(random, keys, first, last) {
  const entries = Array.from({ length: last - first + 1 }, (_, age) => {
    const [sequence, at] = [last - age, random.below(keys.length - 1)];
    if (random.chance(0.08)) return { at, word: `[${keys[at]},${random.pick(keys.slice(at + 1))})@${sequence}` };
    const ending = random.pick([`=put${sequence}`, `=put${sequence}`, `+operand${sequence}`, ':del', ':sdel']);
    return { at, word: `${keys[at]}@${sequence}${ending}` };
  });
  return entries
    .sort((a, b) => a.at - b.at)
    .map(({ word }) => word)
    .join(' ');
}

test.each(Array.from({ length: 60 }, (_, seed) => seed))('every snapshot reads the same after job %i', (seed) => {
  const random = new Random(seed);
  const order = random.pick([1, -1]);
  const keys = order === 1 ? KEYS : KEYS.toReversed();
  const some = (items, chance) => items.filter(() => random.chance(chance));
  const inputs = [31, 16, 1].map((first) => drawSst(random, keys, first, first + 14));
  const snapshots = some(
    Array.from({ length: LAST_SEQUENCE }, (_, at) => at + 1),
    random.pick([0, 0.05, 0.2]),
  );
  const keysBelow = some(keys, random.pick([0, 0.4]));
  const rig = new JobRig({
    inputs,
    snapshots,
    older: keysBelow.map((key) => `${key}-${key}`),
    grandparents: Object.fromEntries(keysBelow.map((key) => [key, random.below(2000)])),
    settings: { order, blockSize: random.pick([16, 4096]) },
    targetSize: random.pick([1, 100, 10_000]),
  });
  const outputs = rig.run();

  const readAll = (ssts) => {
    const entries = ssts.flatMap(parseEntries);
    const readKey = (key, sequence) => read(entries, order, key, sequence, keysBelow.includes(key) ? 'old' : undefined);
    return [...snapshots, LAST_SEQUENCE].map((sequence) => keys.map((key) => readKey(key, sequence)));
  };
  expect(readAll(outputs.map((output) => rig.read(output)))).toEqual(readAll(inputs));
  expect(findLevelInconsistency(order, [[], outputs.map(({ sst }) => sst)])).toBeUndefined();
});
