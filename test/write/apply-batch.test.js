import { expect, test } from 'vitest';
import { Version } from '#dist/manifest/version.js';
import { NO_FAMILY } from '#dist/wal/batch-format.js';
import { BatchReader } from '#dist/wal/batch-reader.js';
import { WriteBatch } from '#dist/wal/write-batch.js';
import { applyBatch } from '#dist/write/apply-batch.js';
import { FIRST_EDIT, failure, newFamily } from '../support/hand-made.js';

/**
 * Applies a batch from sequence 101 on, with one put for each family in `ids`. Family 1 has flushed the WALs below 12.
 * Family 2 has left the version but not yet the store, and family 3 has left both.
 */
function apply(ids, wal, firstSequence) {
  const edits = [FIRST_EDIT, { ...newFamily(1, 'one'), logNumber: 12 }, { family: 0, highestFamily: 3 }];
  const added = [];
  const familyOf = (id) => ({
    add(fromWal, sequence) {
      added.push(`family ${id}, sequence ${sequence}, WAL ${fromWal}`);
      return 10;
    },
  });
  const families = new Map([0, 1, 2].map((id) => [id, familyOf(id)]));
  const store = {
    noteGrowth: () => undefined,
    version: Version.from(edits, false),
    families,
    settings: { walDirectory: '/wals' },
  };
  const batch = new WriteBatch();
  for (const id of ids) batch.add(id, 1, 'key', 'value');
  const growth = applyBatch(store, new BatchReader(batch.seal(101)), wal, firstSequence);
  expect(growth).toBe(10 * added.length);
  return added;
}

test('each entry goes to its family with the next sequence', () => {
  expect(apply([0, 1, 1, 0], 12)).toEqual([
    'family 0, sequence 101, WAL 12',
    'family 1, sequence 102, WAL 12',
    'family 1, sequence 103, WAL 12',
    'family 0, sequence 104, WAL 12',
  ]);
});

test('the caller may renumber a batch', () => {
  expect(apply([0], 10, 200)).toEqual(['family 0, sequence 200, WAL 10']);
});

test.each([
  ['has flushed this WAL', 1],
  ['is being dropped', 2],
  ['was dropped', 3],
  ['stands for none', NO_FAMILY],
])('an entry is skipped, and uses up its sequence, if its family %s', (_, id) => {
  expect(apply([0, id, id, 0], 11)).toEqual(['family 0, sequence 101, WAL 11', 'family 0, sequence 104, WAL 11']);
});

test('an entry for a family that the MANIFEST never had is corruption', () => {
  expect(() => apply([4], 11)).toThrow(failure('CORRUPTION', '/wals/000011.log writes to column family 4'));
});
