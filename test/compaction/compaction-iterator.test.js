// What a job keeps of its inputs, case by case. See support.js for the notation.

import { describe, expect, test } from 'vitest';
import { Kind } from '#dist/format/internal-key.js';
import { bytes } from '../support/trees.js';
import { JobRig, outputsOf } from './support.js';

/** Older entries may lie below the job for every key. Without `older`, the job is at the bottom of the tree. */
const ABOVE = { older: ['-'] };

/** Each case is a rule, the input, the output, and what else the job is told. */
function cases(title, rows, common) {
  describe(title, () => {
    for (const [rule, input, output, more] of rows) {
      test(rule, () => expect(outputsOf({ inputs: [input].flat(), ...common, ...more }).join(' | ')).toBe(output));
    }
  });
}

const refuse = () => {
  throw new Error('these operands do not merge');
};

cases('puts', [
  ['only the newest of a key stays', ['a@9=n c@8=x', 'a@5=m b@4=y c@3=z', 'a@1=o'], 'a@9=n b@4=y c@8=x', ABOVE],
  [
    'each snapshot keeps the newest that it sees',
    'a@9=v a@8=w a@6=x a@5=y a@3=z a@2=q',
    'a@9=v a@6=x a@3=z',
    { ...ABOVE, snapshots: [4, 7] },
  ],
  ['a snapshot sees its own sequence', 'a@6=x a@5=y a@4=z', 'a@6=x a@5=y', { ...ABOVE, snapshots: [5] }],
  ['a put hides older deletes and operands', 'a@9=v a@8:del a@7+x a@6=w', 'a@9=v', { ...ABOVE, snapshots: [1] }],
  [
    'keys of different stripes do not hide each other',
    'a@9=v b@8=w c@2=x d@1=y',
    'a@9=v b@8=w c@2=x d@1=y',
    { ...ABOVE, snapshots: [5] },
  ],
  ['reverse order is kept', ['c@9=n a@8=x', 'c@2=o b@1=y'], 'c@9=n b@1=y a@8=x', { ...ABOVE, settings: { order: -1 } }],
]);

cases('sequences', [
  ['become 0 at the bottom', 'a@9=x b@3=y', 'a@0=x b@0=y'],
  [
    'stay where a snapshot must not see the entry',
    'a@9=x a@5=y b@6=z c@5=w',
    'a@9=x a@0=y b@6=z c@0=w',
    { snapshots: [5, 20] },
  ],
  ['stay if any older entries lie below the job', 'a@9=x a@3=y', 'a@9=x a@3=y', { older: ['x-z'], snapshots: [5] }],
  ['stay on level 0, which is ordered by them', 'a@9=x a@3=y', 'a@9=x a@3=y', { targetSize: Infinity, snapshots: [5] }],
  ['stay on a merged value that a snapshot must not see', 'a@9+y a@8=x a@3=w', 'a@9=x,y a@0=w', { snapshots: [5] }],
  ['stay on operands, which must keep their order', 'a@9+x a@8+y', 'a@9+x a@8+y', { rules: { merge: refuse } }],
]);

cases('deletes', [
  ['go at the bottom, with what they hide', 'a@9:del a@5=x b@4=y', 'b@0=y'],
  ['may leave no output at all', 'a@9:del a@5=x', ''],
  [
    'stay for exactly the keys that may lie below',
    'a@1:del c@2:del d@3:del e@4:del g@5:del m@6:del z@7:del',
    'c@2:del d@3:del e@4:del m@6:del',
    { older: ['c-e', 'm-m'] },
  ],
  ['drop what they hide even if they stay', 'a@9:del a@7:del a@5=x', 'a@9:del', ABOVE],
  ['stay while a snapshot sees what they hide', 'a@9:del a@5=x', 'a@9:del a@0=x', { snapshots: [8] }],
  ['go once the oldest snapshot sees them', 'a@9:del a@5=x', '', { snapshots: [9, 20] }],
  ['go from under a newer put', 'a@9=y a@5:del a@3=x', 'a@9=y', { snapshots: [6] }],
]);

cases('single deletes', [
  ['go at the bottom, with their put', 'a@9:sdel a@5=x', ''],
  ['keep the put that they cancel, without its value', 'a@9:sdel a@5=x a@3=y', 'a@9:sdel a@5=', ABOVE],
  ['keep any other entry under them whole', 'a@9:sdel a@5+x a@3=y', 'a@9:sdel a@5+x', ABOVE],
  ['leave the value of a put that a snapshot sees', 'a@9:sdel a@5=x', 'a@9:sdel a@5=x', { ...ABOVE, snapshots: [5] }],
  ['stay when hidden, since RocksDB may uncover them', 'a@9=y a@7:sdel a@5=x', 'a@9=y a@7:sdel a@5=', ABOVE],
  ['go when hidden at the bottom', 'a@9=y a@7:sdel a@5=x', 'a@0=y'],
  ['do not pair with an entry of the next key', 'a@9:sdel b@9:del b@5=x', 'a@9:sdel b@9:del', ABOVE],
  ['are the end of the operands above them, and stay', 'a@9+y a@7:sdel a@5=x', 'a@9=y a@7:sdel a@5=', ABOVE],
]);

cases('range tombstones', [
  [
    'drop older entries from their start up to their end',
    ['[b,d)@8', 'a@1=v b@2=w c@3:del d@4=y e@5=z'],
    'a@1=v d@4=y e@5=z [b,d)@8',
    ABOVE,
  ],
  [
    'end a run of puts at their start, and begin one at their end',
    'a@1=v b@2=w c@3=x d@4=y e@5=z f@6=q [b,c)@8 [e,f)@9',
    'a@1=v c@3=x d@4=y f@6=q [b,c)@8 [e,f)@9',
    ABOVE,
  ],
  ['leave newer entries', 'a@9=v b@2=w c@8=x d@8:del [a,z)@8', 'a@9=v c@8=x d@8:del [a,z)@8', ABOVE],
  ['go at the bottom', 'a@9=v b@2=w [a,z)@8', 'a@0=v'],
  ['stay only where older entries may lie below', '[a,c)@7 [e,k)@8 [p,r)@9', '[e,k)@8', { older: ['f-g'] }],
  ['stay while a snapshot sees what they cover', 'b@7=y b@2=x [a,z)@8', 'b@0=x [a,z)@8', { snapshots: [5] }],
  ['drop what they cover once a snapshot sees them', 'b@2=x [a,z)@8', '', { snapshots: [8] }],
  [
    'drop entries of their stripe from under a newer tombstone',
    'b@2=x c@5=y d@4=z [a,z)@9 [a,z)@4',
    'c@0=y d@0=z [a,z)@9',
    { snapshots: [6] },
  ],
  ['are kept once for each stripe', '[a,z)@9 [a,z)@8 [a,z)@4 [a,z)@3', '[a,z)@9 [a,z)@4', { ...ABOVE, snapshots: [5] }],
  [
    'are not repeated for the stripes above their own',
    '[a,c)@9 [x,z)@4',
    '[a,c)@9 [x,z)@4',
    { ...ABOVE, snapshots: [5] },
  ],
  ['drop single deletes and operands too', 'a@3:sdel b@4+x [a,z)@8', '[a,z)@8', ABOVE],
  [
    'are followed in reverse order',
    'e@1=v d@2=w c@3=x b@4=y [d,b)@8',
    'e@1=v b@4=y [d,b)@8',
    { ...ABOVE, settings: { order: -1 } },
  ],
  [
    'are noticed before and after the end of a grandparent',
    'a@1=v b@2=w c@3=x e@4=y g@5=z [b,c)@8 [g,h)@9',
    'a@1=v c@3=x e@4=y [b,c)@8 [g,h)@9',
    { ...ABOVE, grandparents: { d: 1, x: 1 } },
  ],
]);

cases('merge operands', [
  ['are applied to the put under them, oldest first', 'a@9+z a@8+y a@7=x a@6=w b@1=v', 'a@9=x,y,z b@1=v', ABOVE],
  ['start afresh above a delete', 'a@9+z a@8+y a@7:del a@6=w', 'a@9=y,z', ABOVE],
  ['start afresh above a range tombstone', 'a@9+z a@6+y b@9+q b@5=w [a,z)@8', 'a@9=z b@9=q [a,z)@8', ABOVE],
  ['become a put if nothing older can exist', 'a@9+z a@8+y b@7=x c@6+w', 'a@9=y,z b@7=x c@6=w', { older: ['x-z'] }],
  ['are combined into one if their base may lie below', 'a@9+z a@8+y b@7+x', 'a@9+y,z b@7+x', ABOVE],
  [
    'stay apart if the operator cannot combine them',
    'a@9+z a@8+y',
    'a@9+z a@8+y',
    { ...ABOVE, rules: { combine: undefined } },
  ],
  ['stay apart if combining fails', 'a@9+z a@8+y', 'a@9+z a@8+y', { ...ABOVE, rules: { combine: refuse } }],
  ['are not combined one at a time', 'a@9+z', 'a@9+z', { ...ABOVE, rules: { combine: () => bytes('changed') } }],
  ['are never merged across a snapshot', 'a@9+z a@8+y a@4+x a@3=w', 'a@9+y,z a@0=w,x', { snapshots: [5] }],
  [
    'stay with their put if merging fails',
    'a@9+z a@8+y a@7=x a@6=w',
    'a@9+z a@8+y a@7=x',
    { ...ABOVE, rules: { merge: refuse } },
  ],
  [
    'keep a delete that is needed if merging fails',
    'a@9+z a@7:del a@6=w',
    'a@9+z a@7:del',
    { ...ABOVE, rules: { merge: refuse } },
  ],
  ['lose a delete that is not needed if merging fails', 'a@9+z a@7:del a@6=w', 'a@9+z', { rules: { merge: refuse } }],
  ['stay with a base whose value is in a blob file', 'a@9+z a@8+y a@7:blobx a@6=w', 'a@9+z a@8+y a@7:blobx'],
]);

const filter = (_key, value) => ({ drop: null, 'drop,drop': null, old: bytes('new') })[value];

cases(
  'a compaction filter',
  [
    ['keeps, replaces and removes values', 'a@9=keep b@8=old c@7=drop', 'a@0=keep b@0=new'],
    ['leaves a delete where an older value might reappear', 'a@9=drop a@5=keep', 'a@9:del', ABOVE],
    [
      'never sees what a snapshot sees',
      'a@9=old a@5=old b@4=drop',
      'a@9=new a@5=old b@4=drop',
      { ...ABOVE, snapshots: [5] },
    ],
    [
      'sees only the newest value of a key, if the job filters under snapshots',
      'a@9=keep a@5=drop b@4=drop c@8=keep c@3+drop c@2=drop',
      'a@9=keep a@5=drop b@4:del c@8=keep c@3=drop,drop',
      { ...ABOVE, snapshots: [5, 10], filtersUnderSnapshots: true },
    ],
    ['sees the result of a merge', 'a@9+drop a@8=drop', 'a@9:del', ABOVE],
    ['never sees operands or references to blobs', 'a@9+drop b@8:blobdrop', 'a@9+drop b@8:blobdrop', ABOVE],
    ['does not see or revive hidden values', 'a@9=keep a@8=old b@7:del b@6=old', 'a@9=keep b@7:del', ABOVE],
    ['is not run by a flush', [], 'a@9=drop', { ...ABOVE, memtables: ['a@9=drop'] }],
  ],
  { rules: { filter } },
);

// Old releases of RocksDB wrote a tombstone whole into each SST that it reached, so only the MANIFEST says where it ends.
test.each([
  [1, 'm@9=n [a,z)@8', 'a@1=w m@2=x p@3=y', 'm@9=n p@0=y'],
  [-1, 'm@9=n [z,a)@8', 'z@1=w m@2=x k@3=y', 'm@9=n k@0=y'],
])('in order %i, a range tombstone ends just after the last key of its SST', (order, newer, older, output) => {
  const rig = new JobRig({ inputs: [newer, older], settings: { order }, snapshots: [8] });
  rig.job.runs[0][0].largest = { user: bytes('m'), sequence: 1, kind: Kind.Put };
  expect(rig.run().map((written) => rig.read(written))).toEqual([output]);
});

test('a merged value may be far larger than a block', () => {
  const half = 'v'.repeat(100_000);
  const [output] = outputsOf({ inputs: [`a@9+${half} a@8=${half} b@1=x`] });
  expect(output).toBe(`a@0=${half},${half} b@0=x`);
});
