import { expect, test } from 'vitest';
import { hasPiledUp, isBehind, wantsCompaction } from '#dist/compaction/backlog.js';
import { pile, sst, treeOf } from '../support/trees.js';

const asking =
  (question) =>
  (byDepth, more, ...rest) => {
    const { levels, settings } = treeOf(byDepth, more);
    return question(levels, settings, ...rest);
  };
const small = (count) => Array.from({ length: count }, (_, at) => sst(at + 1, `k${at}-k${at}`, { size: 1 }));

test('a family wants compaction for a due level, a marked SST or small SSTs, if compaction is automatic', () => {
  const wants = asking(wantsCompaction);
  expect(wants({ 0: pile(3, 'a-z'), 3: [sst(1, 'a-z')] })).toBe(false);
  expect(wants({ 0: pile(4, 'a-z') })).toBe(true);
  expect(wants({ 3: [sst(1, 'a-b'), sst(2, 'c-d', { needsCompaction: true })] })).toBe(true);
  expect(wants({ 3: small(4) })).toBe(true);
  expect(wants({ 0: pile(4, 'a-z') }, { autoCompaction: false })).toBe(false);
});

test('SSTs have piled up at twice the number that makes a compaction due', () => {
  const piledUp = asking(hasPiledUp);
  expect([7, 8].map((count) => piledUp({ 0: pile(count, 'a-z') }))).toEqual([false, true]);
  expect([7, 8].map((count) => piledUp({ 3: small(count) }))).toEqual([false, true]);
  expect(piledUp({ 0: pile(8, 'a-z') }, { autoCompaction: false })).toBe(false);
});

test('a family is behind a lifetime after its expired rows were due', () => {
  const levels = { 3: [sst(1, 'a-z', { oldestAncestorTime: 1000, creationTime: 1000 })] };
  expect([1200, 1201].map((time) => asking(isBehind)(levels, { ttl: 100 }, time))).toEqual([false, true]);
});
