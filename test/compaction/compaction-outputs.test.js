import { describe, expect, test } from 'vitest';
import { readOrigin } from '#dist/sst/sst-origin.js';
import { showRange } from '../support/trees.js';
import { JobRig, outputsOf } from './support.js';

/** With this value and a block for each entry, an entry takes 125 bytes of its SST. */
const VALUE = 'v'.repeat(100);
const puts = (keys) => [...keys].map((key) => `${key}@5=${VALUE}`).join(' ');

/** The keys of each output, and its range tombstones. */
const cutsOf = (input, more) =>
  outputsOf({ inputs: [input], older: ['-'], settings: { blockSize: 16 }, targetSize: 500, ...more }).map((words) =>
    words.replaceAll(/@\d+=v+ ?/g, ''),
  );

describe('an output ends', () => {
  test('at the target size', () => {
    expect(cutsOf(puts('abcdefghi'))).toEqual(['abcd', 'efgh', 'i']);
  });

  test('before an entry of any kind, which begins the next', () => {
    for (const entry of ['m@7:del', 'm@7:sdel', 'm@7+x'])
      expect(cutsOf(`${puts('abcd')} ${entry}`)).toEqual(['abcd', entry]);
  });

  test('never between the entries of one key', () => {
    const input = `${puts('abc')} d@9=${VALUE} d@7=${VALUE} ${puts('de')}`;
    expect(cutsOf(input, { snapshots: [6, 8] })).toEqual(['abcddd', 'e']);
  });

  test('at the end of a grandparent, once it has half the target size', () => {
    expect(cutsOf(puts('abcdefg'), { grandparents: { b: 1, c: 1, z: 1 } })).toEqual(['ab', 'cdef', 'g']);
  });

  test('at the end of a grandparent, however small, once it overlaps ten target sizes', () => {
    const overlapping = (size) => cutsOf(puts('amn'), { grandparents: { b: 2500, c: size } });
    expect([overlapping(2499), overlapping(2500)]).toEqual([['amn'], ['a', 'mn']]);
  });

  test('not for grandparents that lie before its first key', () => {
    expect(cutsOf(puts('mpq'), { grandparents: { b: 9000, n: 1 } })).toEqual(['mpq']);
  });

  test('not at the edge of a range tombstone', () => {
    expect(cutsOf(`${puts('abcd')} [c,d)@1`)).toEqual(['abcd[c,d)@1']);
  });

  test('at a grandparent that lies within a range tombstone', () => {
    expect(cutsOf(`${puts('abcd')} [a,z)@1`, { grandparents: { c: 1 } })).toEqual(['ab[a,c)@1', 'cd[c,z)@1']);
  });

  test('at a grandparent among puts that share a block', () => {
    expect(cutsOf(`${puts('abcd')} [a,z)@1`, { grandparents: { c: 5000 }, settings: {} })).toEqual([
      'ab[a,c)@1',
      'cd[c,z)@1',
    ]);
  });
});

describe('range tombstones', () => {
  test('are divided among the outputs, with no gap and no overlap', () => {
    const input = `${puts('bcdemnopx')} [a,n)@1 [y,z)@2`;
    expect(cutsOf(input)).toEqual(['bcde[a,m)@1', 'mnop[m,n)@1', 'x[y,z)@2']);
  });

  test('get an SST of their own if no entry follows the last cut', () => {
    expect(cutsOf(`${puts('abcdm')} [m,z)@9`)).toEqual(['abcd', '[m,z)@9']);
  });

  test('are reported with their output, up to 256 of them', () => {
    const reported = (input) => new JobRig({ inputs: [input], older: ['-'] }).run()[0].deletedRanges.map(showRange);
    expect(reported('[a,c)@1 [x,z)@2')).toEqual(['a-c', 'x-z']);
    expect(reported(Array.from({ length: 257 }, (_, at) => `[${100 + at},${100 + at}z)@1`).join(' '))).toHaveLength(
      256,
    );
  });
});

describe('an output is marked for compaction', () => {
  /** Each part is a count of keys and the entries that each of those keys has. */
  function isMarked(parts, more) {
    const keys = parts.flatMap(([count, ...entries]) => Array(count).fill(entries));
    const input = keys.flatMap((entries, at) => entries.map((entry) => `${10_000 + at}${entry}`)).join(' ');
    const [output] = new JobRig({ inputs: [input], older: ['-'], ...more }).run();
    return output.sst.needsCompaction;
  }
  const [PUT, DELETE] = ['@5=x', '@9:del'];

  test('for 1,000 deletes of either kind in a row', () => {
    expect(
      isMarked([
        [500, DELETE],
        [500, '@9:sdel'],
        [1001, PUT],
        [1, '@5+x'],
      ]),
    ).toBe(true);
    expect(isMarked([[999, DELETE]])).toBe(false);
  });

  test.each([PUT, '@5+x'])('not if the entry %s interrupts the row', (entry) => {
    expect(
      isMarked([
        [999, DELETE],
        [1, entry],
        [999, DELETE],
        [2000, PUT],
      ]),
    ).toBe(false);
  });

  test('even if a snapshot keeps the values under the row', () => {
    expect(
      isMarked(
        [
          [1000, DELETE, PUT],
          [1, PUT],
        ],
        { snapshots: [5] },
      ),
    ).toBe(true);
  });

  test('not if a delete under a newer put is needed to make up the row', () => {
    const parts = [
      [1, PUT, '@1:del'],
      [999, DELETE],
      [1001, PUT],
    ];
    expect(isMarked(parts, { snapshots: [1] })).toBe(false);
  });

  test('for 1,000 deletes that are half of its entries', () => {
    const withPuts = (count) =>
      isMarked([
        [500, DELETE],
        [count, PUT],
        [500, DELETE],
      ]);
    expect([withPuts(1000), withPuts(1001)]).toEqual([true, false]);
  });

  test('not for merge operands, however many', () => {
    expect(isMarked([[1000, '@5+x']])).toBe(false);
  });

  test('for a range tombstone that only a snapshot keeps', () => {
    const marked = (input, more) =>
      new JobRig({ inputs: [input], snapshots: [5], ...more }).run()[0].sst.needsCompaction;
    expect(marked('b@2=x [a,z)@8')).toBe(true);
    expect(marked('b@2=x [a,z)@8', { older: ['-'] })).toBe(false);
    expect(marked('b@2=x')).toBe(false);
  });
});

test('outputs take new file numbers, but a flush uses the number that it was given', () => {
  const numbers = (description) => new JobRig(description).run().map(({ sst }) => sst.number);
  expect(numbers({ inputs: [puts('ab')], settings: { blockSize: 16 }, targetSize: 1 })).toEqual([100, 101]);
  expect(numbers({ memtables: ['a@1=x b@2=y'] })).toEqual([77]);
});

test('an output records its inputs, its log number, its own time and that of its oldest ancestor', () => {
  const rig = new JobRig({ inputs: ['a@3=x', 'b@2=y', 'c@1=z'] });
  rig.job.runs[0][0].oldestAncestorTime = 4000;
  rig.job.runs[1][0].oldestAncestorTime = 3000;
  const [output] = rig.run();
  expect(output.sst).toMatchObject({ oldestAncestorTime: 3000, creationTime: 5000 });
  expect(rig.inspect(output, ({ contents }) => readOrigin(contents))).toEqual({ logNumber: 9, inputs: [1, 2, 3] });
});
