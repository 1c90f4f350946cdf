import { expect, test } from 'vitest';
import { RangeTombstones } from '#dist/format/range-tombstones.js';
import { CHECKED } from '#dist/util/assert.js';

test.runIf(CHECKED)('adding a range tombstone that is older than the last fails an assertion', () => {
  const at = (sequence) => ({ start: Buffer.from('a'), end: Buffer.from('b'), sequence });
  const tombstones = new RangeTombstones(1, [at(5), at(3)]);
  tombstones.add(at(5));
  expect(() => tombstones.add(at(4))).toThrow(/assertion failed: range tombstones are added oldest first/);
});
