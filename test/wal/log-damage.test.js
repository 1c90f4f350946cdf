// One small log for each rule by which damage is put down to a crash, or called corruption.
import { describe, expect, test } from 'vitest';
import { diagnose } from '#dist/wal/log-damage.js';
import { LogWindow } from '#dist/wal/log-window.js';
import { SimulatedDisk } from '../support/simulated-disk.js';
import { BLOCK, crc, fragment, LOG_NUMBER } from './framed-logs.js';

const [FULL, FIRST, MIDDLE, LAST] = [1, 2, 3, 4];
const CLEAN = undefined;
const CUT = { kind: 'torn', reason: 'the log ends inside a record' };
const BLANK_END = { kind: 'torn', reason: 'part of the last record is zeros' };
const HOLE = { kind: 'hole', reason: 'zeros stand where a record should be, and valid records follow' };
const TYPE = { kind: 'corrupt', reason: "a record's type or file number is wrong" };
const LENGTH = { kind: 'corrupt', reason: "a record's length is wrong" };
const CHECKSUM = { kind: 'corrupt', reason: "a record's checksum is wrong" };
const HEADER = { kind: 'corrupt', reason: "a record's header is wrong, and valid records follow" };

const zeros = (size) => Buffer.alloc(size);
const filler = (size) => Buffer.alloc(size, 0xee);
/** A fragment of `size` bytes in all, in the plain form, in the recyclable form, or left over from an older log. */
const plain = (size, type = FULL) => fragment(type, filler(size - 7));
const own = (size, type = FULL) => fragment(type + 4, filler(size - 11), LOG_NUMBER);
const old = (size) => fragment(FULL + 4, filler(size - 11), LOG_NUMBER - 1);
const changed = (bytes, at, ...values) => Buffer.from(bytes).fill(Buffer.from(values), at, at + values.length);
const blanked = (bytes, start, end) => Buffer.from(bytes).fill(0, start, end);
const spoilt = (bytes) => changed(bytes, bytes.length - 1, 0x11);
/** A header with a wrong checksum, of a fragment whose payload would have `length` bytes. */
const header = (length, type = FULL) => Buffer.of(9, 9, 9, 9, length & 0xff, length >> 8, type);

/** Diagnoses the start of `pieces`, which lie at the offset `at` of a file. */
function diagnosisOf(pieces, { at = 0, recycled = false, checksum = crc } = {}) {
  const disk = new SimulatedDisk();
  disk.writeFile('/log', Buffer.concat([filler(at), ...pieces]));
  return diagnose(new LogWindow(disk.openForReading('/log'), LOG_NUMBER, checksum), at, recycled);
}

/** An intact fragment whose checksum begins with a zero byte. */
function startingWithZero() {
  for (let count = 0; ; count++) {
    const bytes = fragment(FULL, String(count));
    if (bytes[0] === 0) return bytes;
  }
}

describe('in a plain log', () => {
  test.each([
    ['nothing', [], CLEAN],
    ['zeros to the end of the file', [zeros(BLOCK + 9)], CLEAN],
    ['one byte of a header', [filler(1)], CUT],
    ['part of a header', [plain(20).subarray(0, 6)], CUT],
    ['part of a payload', [plain(20).subarray(0, 19)], CUT],
    ['a changed payload', [spoilt(plain(20))], CHECKSUM],
    ['a changed checksum of an empty fragment', [header(0)], CHECKSUM],
    ...[FULL, LAST].map((type) => [`a changed type ${type}`, [changed(plain(20, type), 6, 99)], TYPE]),
    ['a changed type of a recyclable fragment', [changed(own(20, LAST), 6, 99)], TYPE],
    ['a changed low byte of the length', [changed(plain(20), 4, 200), filler(3)], LENGTH],
    ['a changed high byte of the length', [changed(plain(20), 5, 1), filler(3)], LENGTH],
    ['a changed length of an empty fragment', [changed(plain(7), 4, 200), filler(3)], LENGTH],
    ['a changed length whose low byte was 255', [changed(plain(7 + 255), 4, 1), filler(3)], LENGTH],
    ['two changed bytes of the last length in the file', [changed(plain(20), 4, 200, 1)], LENGTH],
    ['a blank sector in the last record', [blanked(plain(1100), 512, 1024)], BLANK_END],
    ['a blank start of a sector that ends the file', [blanked(plain(600), 512, 600)], BLANK_END],
    ['zeros that start after the start of a sector', [blanked(plain(1100), 513, 1024)], CHECKSUM],
    ['zeros that end before the end of a sector', [blanked(plain(1100), 512, 1023)], CHECKSUM],
    ['a changed payload before a blank sector', [spoilt(plain(512)), zeros(512)], CHECKSUM],
    ['a blank sector, and then a record', [blanked(plain(1100), 512, 1024), plain(7)], HOLE],
    ['a blank sector, and then the start of a record', [blanked(plain(1100), 512, 1024), plain(20, FIRST)], HOLE],
    [
      'a blank sector, and then more of the same record',
      [blanked(plain(1100), 512, 1024), plain(20, MIDDLE)],
      BLANK_END,
    ],
    ['a blank sector, and then a damaged record', [blanked(plain(1100), 512, 1024), spoilt(plain(20))], BLANK_END],
    ['blank blocks, and then a record', [zeros(2 * BLOCK), plain(20)], HOLE],
    ['a blank record, and then a record', [zeros(7), plain(20)], HOLE],
    ['a blank record, and then one that starts with a zero', [zeros(20), startingWithZero()], HOLE],
    ['a blank record, and then a torn one', [zeros(7), plain(20).subarray(0, 19)], BLANK_END],
    ['a blank record, and then a changed one', [zeros(20), spoilt(plain(20))], CHECKSUM],
    ['fewer zeros than any record has, and then a record', [zeros(6), plain(20)], CHECKSUM],
    ['a length beyond the file, and records to its end', [header(500), plain(20), plain(7)], HEADER],
    ['a length beyond the file, and a record that may be in the payload', [header(500), plain(20), filler(1)], CUT],
    ['a length to the end of the block, and such a record', [header(BLOCK - 7), plain(20), filler(1)], CUT],
    ['a length beyond the block, and a record', [header(BLOCK - 6), plain(20, LAST), filler(1)], HEADER],
    ['a type that no data has, and a record', [header(500, 99), plain(20), filler(1)], HEADER],
    ['a type that no data has, and a fragment that holds none', [header(500, 99), fragment(130, 'x')], CUT],
    ["a type that no data has, and an older log's record", [header(500, 99), old(20)], CUT],
    ['a type that no data has, and a fragment of type 0', [header(500, 99), fragment(0, 'x')], CUT],
    ['a stray byte before a record', [filler(1), plain(20 + 255)], HEADER],
  ])('%s', (_, pieces, expected) => {
    expect(diagnosisOf(pieces)).toEqual(expected);
  });

  test('no fragment crosses into the next block, so a checksum that holds only there is no evidence', () => {
    const at = BLOCK - 20;
    expect(diagnosisOf([changed(plain(30), 4, 200), filler(3)], { at })).toEqual(CUT);
    expect(diagnosisOf([header(500, 99), plain(30)], { at })).toEqual(CUT);
  });

  test("a sector counts as blank from the record's own start", () => {
    const pieces = [blanked(plain(100), 0, 3)];
    expect([diagnosisOf(pieces, { at: 509 }), diagnosisOf(pieces, { at: 508 })]).toEqual([BLANK_END, CHECKSUM]);
  });
});

describe('in a recycled log', () => {
  test.each([
    ['part of a header', [own(20).subarray(0, 10)], CUT],
    ['part of a payload', [own(20).subarray(0, 19)], CUT],
    ['a changed payload', [spoilt(own(20))], CHECKSUM],
    ['a changed file number', [changed(own(20), 7, 99)], TYPE],
    ['a changed length', [changed(own(20), 4, 200)], LENGTH],
    ['a blank sector in the last record', [blanked(own(1100), 512, 1024)], BLANK_END],
    ["an older log's records", [old(20), old(20)], CLEAN],
    ["an older log's plain records", [plain(20), plain(20)], CLEAN],
    ["an older log's record with a blank sector", [blanked(old(1100), 512, 1024)], CLEAN],
    ["a blank sector, and then an older log's record", [blanked(own(1100), 512, 1024), old(20)], BLANK_END],
    ["an older log's bytes, and then a record of this log", [old(20), own(11, LAST)], HEADER],
    [
      "an older log's header, and a record of this log in its payload",
      [old(500).subarray(0, 20), own(20), filler(1)],
      HEADER,
    ],
    ['a blank record, and then one of this log', [zeros(20), own(20)], HOLE],
  ])('%s', (_, pieces, expected) => {
    expect(diagnosisOf(pieces, { recycled: true })).toEqual(expected);
  });
});

describe('among bytes that all look like headers of long fragments', () => {
  const decoys = (size) => Buffer.alloc(size, LAST);
  /** Only the short fragments can be intact, so the long ones need not take the time of a real checksum. */
  const checksum = (bytes, start, end) => (end - start > 1000 ? 0 : crc(bytes, start, end));
  const withRecordAt = (size) => diagnosisOf([header(BLOCK, 99), decoys(size - 7), plain(20)], { checksum });

  test('a record is found at any offset at first', () => {
    expect(withRecordAt(BLOCK + 100)).toEqual(HEADER);
  });

  test('only the starts of blocks are tried once the search has used its budget', () => {
    expect([withRecordAt(3 * BLOCK), withRecordAt(3 * BLOCK + 100)]).toEqual([HEADER, CUT]);
  });
});
