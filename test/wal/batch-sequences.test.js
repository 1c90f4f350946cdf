import { expect, test } from 'vitest';
import { BatchSequences } from '#dist/wal/batch-sequences.js';

/** Each batch is its sequence, its count, and whether it ends in a separator. */
function number(...batches) {
  const sequences = new BatchSequences();
  const firsts = batches.map(([sequence, count, endsInNoop = false]) => {
    const batch = { sequence, count, endsInNoop };
    const first = sequences.begin(batch, (reason) => new Error(reason));
    sequences.end(batch);
    return first;
  });
  return { firsts, isWritePrepared: sequences.isWritePrepared };
}

test('write-prepared batches move up past one another', () => {
  expect(number([1, 3, true], [2, 0], [2, 3, true], [9, 1, true])).toEqual({
    firsts: [1, 4, 4, 9],
    isWritePrepared: true,
  });
});

test('an empty transaction that was committed with others does not make a WAL write-prepared', () => {
  expect(number([1, 3, true], [4, 1], [5, 1, true]).isWritePrepared).toBe(false);
  expect(() => number([1, 1], [2, 3, true], [3, 1])).toThrow('go backwards');
});

test('a batch may skip sequences, but only an empty one may repeat them', () => {
  expect(number([5, 2], [7, 1], [3, 0], [20, 1])).toEqual({ firsts: [5, 7, 8, 20], isWritePrepared: false });
  expect(() => number([5, 2], [6, 1])).toThrow('go backwards');
});

test('empty batches alone do not make a WAL write-prepared', () => {
  expect(number([1, 0, true]).isWritePrepared).toBe(false);
});
