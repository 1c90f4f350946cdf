import { expect, test } from 'vitest';
import { decodeLink, encodeLink, missesPredecessor } from '#dist/wal/wal-link.js';
import { batch, link } from '../support/hand-made.js';

test('a link is an empty batch whose log data names a WAL and its size', () => {
  const encoded = encodeLink(101, { number: 7, size: 90 });
  expect(encoded).toEqual(batch(101, link(7, 90)));
  expect(decodeLink(encoded.subarray(14))).toEqual({ number: 7, size: 90 });
});

test.each(['', 'shaledb.follows', 'a note that another program wrote'])('the log data %j is no link', (text) => {
  expect(decodeLink(Buffer.from(text))).toBeUndefined();
});

test.each([
  ['there is no record', undefined, undefined, false],
  ['the predecessor was flushed', { number: 9, size: 100 }, undefined, false],
  ['no WAL was read', { number: 10, size: 100 }, undefined, true],
  ['another WAL was read', { number: 11, size: 100 }, { number: 10, size: 100 }, true],
  ['all of it was read', { number: 10, size: 100 }, { number: 10, size: 100 }, false],
  ['less of it was read', { number: 10, size: 100 }, { number: 10, size: 99 }, true],
  ['it had only a preamble', { number: 10, size: 46 }, { number: 10, size: 0 }, false],
  ['it had more than a preamble', { number: 10, size: 47 }, { number: 10, size: 0 }, true],
])("whether RocksDB's predecessor record shows missing writes if %s", (_, predecessor, read, expected) => {
  expect(missesPredecessor(predecessor, read, 10)).toBe(expected);
});
