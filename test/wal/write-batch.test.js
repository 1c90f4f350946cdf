import { expect, test } from 'vitest';
import { Kind } from '#dist/format/internal-key.js';
import { BatchReader } from '#dist/wal/batch-reader.js';
import { WriteBatch } from '#dist/wal/write-batch.js';

const malformed = (reason) => new Error(`malformed: ${reason}`);

function entriesOf(bytes) {
  const entries = [];
  for (const reader = new BatchReader(bytes, malformed); reader.next(); ) {
    entries.push([reader.family, reader.kind, String(reader.key), String(reader.value)]);
  }
  return entries;
}

const record = (count, hex) => Buffer.from(`0100000000000000 0${count}000000 ${hex}`.replaceAll(' ', ''), 'hex');

test("a put is encoded as RocksDB's", () => {
  const batch = new WriteBatch();
  batch.add(0, Kind.Put, 'a', Buffer.from('1'));
  expect(batch.seal(1)).toEqual(record(1, '01 0161 0131'));
});

test('every kind comes back, in any family', () => {
  const entries = [0, 1, 300].flatMap((family) => [
    [family, Kind.Put, 'key', 'é'.repeat(100)],
    [family, Kind.Merge, '', 'operand'],
    [family, Kind.Delete, 'k'.repeat(200), ''],
    [family, Kind.RangeDelete, 'a', 'z'],
  ]);
  const batch = new WriteBatch();
  for (const entry of entries) batch.add(...entry);
  expect(entriesOf(batch.seal(2 ** 40))).toEqual(entries);
  expect(new BatchReader(batch.seal(2 ** 40), malformed).sequence).toBe(2 ** 40);
});

test('log data and no-ops are skipped, and a timed put reads as a put', () => {
  expect(entriesOf(record(1, '0d 03 026869 18 0161 09 31 0000000000000000'))).toEqual([[0, Kind.Put, 'a', '1']]);
});

test.for([
  [record(2, '01 0161 0131'), /count/],
  [record(0, '01 0161 0131'), /count/],
  [record(1, '01 0561'), /past the end/],
  [record(1, '7f'), /unknown tag/],
  [record(1, '09'), /prepared transactions/],
  [record(1, '16 0161 00'), /wide columns/],
  [Buffer.alloc(5), /past the end/],
])('a batch that cannot be applied is refused (%#)', ([bytes, message]) => {
  expect(() => entriesOf(bytes)).toThrow(message);
});
