import { expect, test } from 'vitest';
import { nextDueTime } from '#dist/compaction/age.js';
import { pickCompaction } from '#dist/compaction/picker.js';
import { THIRTY_DAYS } from '#dist/options/defaults.js';
import { Section } from '#dist/options/options-file.js';
import { StoredFamily } from '#dist/options/stored-family.js';
import { showPlan, sst, treeOf } from '../support/trees.js';
import { momentOf } from './support.js';

const NEVER = Number.POSITIVE_INFINITY;
const TIMES = { oldestAncestorTime: 1000, creationTime: 2000 };
const FILTER = { compactionFilter: 'file:///filter.js' };

function dueTime(level, more, times = TIMES) {
  const { levels, settings } = treeOf({ [level]: [sst(1, 'a-z', times)] }, more);
  return nextDueTime(levels, settings, -1);
}

test.each([
  ['all its rows have expired', { oldestAncestorTime: 1000, creationTime: 1010 }, 1111],
  ['its oldest row has been expired for half a lifetime', TIMES, 1151],
  ['its oldest row has expired, if the clock was set back', { oldestAncestorTime: 1000, creationTime: 500 }, 1101],
  ['it is first seen, if it records no times', {}, 101],
])('with a ttl of 100, an SST is due when %s', (_, times, expected) => {
  expect(dueTime(3, { ttl: 100 }, times)).toBe(expected);
});

test.each([
  [2, {}, 1000 + THIRTY_DAYS],
  [3, {}, NEVER],
  [3, { ttl: 0 }, NEVER],
  [3, FILTER, 2000 + THIRTY_DAYS],
  [3, { ...FILTER, reservesLastLevel: true }, NEVER],
  [2, { reservesLastLevel: true }, NEVER],
  [2, { autoCompaction: false }, NEVER],
])('an SST on level %i with %j is due at %d', (level, settings, expected) => {
  expect(dueTime(level, settings)).toBe(expected);
});

test.each([
  [2, { ttl: '60' }, {}, 1060],
  [2, { ttl: '0' }, {}, NEVER],
  [2, { ttl: '18446744073709551614' }, {}, 1000 + THIRTY_DAYS],
  [3, { periodic_compaction_seconds: '60' }, {}, 2060],
  [3, { periodic_compaction_seconds: '60', compaction_filter: 'Theirs' }, {}, NEVER],
  [3, { periodic_compaction_seconds: '60', compaction_filter: 'Theirs' }, FILTER, 2060],
  [3, { periodic_compaction_seconds: '0', compaction_filter_factory: 'Theirs' }, FILTER, NEVER],
  [3, { periodic_compaction_seconds: '0', compaction_filter: 'nullptr' }, FILTER, 2000 + THIRTY_DAYS],
])('an SST on level %i with the stored %j and the given %j is due at %d', (level, entries, given, expected) => {
  const section = new Section('CFOptions', 'default');
  for (const [name, value] of Object.entries(entries)) section.set(name, value);
  expect(dueTime(level, { ...new StoredFamily(section).read(), ...given })).toBe(expected);
});

test('only the SSTs that are due are compacted, into the next level or where they are on the last', () => {
  const young = { oldestAncestorTime: 5000, creationTime: 5000 };
  const pick = (level2, level3) => {
    const levels = { 2: [sst(3, 'a-c', level2)], 3: [sst(1, 'a-c', { ...young, size: 5000 }), sst(2, 'x-z', level3)] };
    return showPlan(pickCompaction(treeOf(levels, { ttl: 100 }), momentOf(5000))?.plan);
  };
  expect([pick(young, young), pick(TIMES, young), pick(young, TIMES)]).toEqual([
    undefined,
    'L2 3 -> L3 1',
    'L3 2 -> L3',
  ]);
});
