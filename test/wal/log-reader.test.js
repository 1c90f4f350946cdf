import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { zstdCompress } from '#dist/compression/zstd.js';
import { writeAll } from '#dist/fs/files.js';
import { LogReader } from '#dist/wal/log-reader.js';
import { temporaryDirectory } from '../support/directories.js';
import { Random } from '../support/random.js';
import { ldb, needsRocksDbTools, runTool } from '../support/rocksdb-tools.js';
import { SimulatedDisk } from '../support/simulated-disk.js';
import { BLOCK, crc, drain, fragment, frame, LOG_NUMBER, readLog } from './framed-logs.js';

const ZSTD = fragment(9, [7, 0, 0, 0]);
const FRAMINGS = {
  plain: (records) => frame(records),
  recyclable: (records) => frame(records, { number: LOG_NUMBER }),
  compressed: (records) => frame(records.map(zstdCompress), { preamble: ZSTD }),
  'compressed recyclable': (records) => frame(records.map(zstdCompress), { number: LOG_NUMBER, preamble: ZSTD }),
};

const NOISE = new Random(1).bytes(2_300_000);

function recordsOf(...lengths) {
  return lengths.map((length, index) => NOISE.subarray(1000 * index, 1000 * index + length));
}

/** Quicker than a deep comparison of buffers. */
function expectRecords(log, records) {
  expect(log.records.map((record, index) => records[index]?.equals(record))).toEqual(records.map(() => true));
}

function outcome(bytes) {
  const { records, damage } = readLog(bytes);
  return `${records.length} ${damage ? `${damage.kind} at ${damage.offset}` : 'clean'}`;
}

function flipped(bytes, at, mask) {
  const copy = Buffer.from(bytes);
  copy[at] ^= mask;
  return copy;
}

describe.each(Object.entries(FRAMINGS))('a %s log', (_name, build) => {
  test('gives records of every size, through short reads, and from every offset it reports', () => {
    const records = [...recordsOf(1, 0, 100, BLOCK, 3 * BLOCK, 1_200_000, 7), Buffer.alloc(3_000_000, 'a')];
    const { bytes, starts, ends } = build(records);
    const log = readLog(bytes, { hook: () => 'short' });
    expectRecords(log, records);
    expect([log.starts, log.ends, log.damage]).toEqual([starts, ends, undefined]);
    for (const [index, start] of ends.entries()) {
      const rest = readLog(bytes, { start });
      expectRecords(rest, records.slice(index + 1));
      expect(rest.damage).toBeUndefined();
    }
  });

  test('crosses a block boundary with any room left before it', () => {
    for (let room = 0; room < 48; room++) {
      const records = recordsOf(BLOCK - 7 - room, 20, 5);
      const { bytes, ends } = build(records);
      expectRecords(readLog(bytes), records);
      expectRecords(readLog(bytes, { start: ends[0] }), records.slice(1));
    }
  });

  test('ends cleanly in zeros', () => {
    const { bytes } = build(recordsOf(10, 20));
    for (const zeros of [1, 7, 600, 3 * BLOCK])
      expect(outcome(Buffer.concat([bytes, Buffer.alloc(zeros)]))).toBe('2 clean');
  });

  test('is corrupt when any byte is changed, with or without zeros behind it', () => {
    const { bytes, starts } = build(recordsOf(20, 1, 30));
    for (const log of [bytes, Buffer.concat([bytes, Buffer.alloc(1000)])]) {
      for (let at = 0; at < bytes.length; at++) {
        const index = starts.findLastIndex((start) => start <= at);
        const expected = `${Math.max(index, 0)} corrupt at ${starts[index] ?? 0}`;
        for (const mask of [1, 4, 0x80, 0xff]) expect(outcome(flipped(log, at, mask)), `${at}^${mask}`).toBe(expected);
      }
    }
  });

  test('is torn when it is cut inside a record', () => {
    const { bytes, starts } = build(recordsOf(BLOCK - 100, 200));
    for (let length = starts[1] + 1; length < bytes.length; length++) {
      expect(outcome(bytes.subarray(0, length)), `${length}`).toBe(`1 torn at ${starts[1]}`);
    }
  });

  test('is never called corrupt after a loss of power, and keeps what was synced', () => {
    const seen = new Set();
    for (let seed = 0; seed < 150; seed++) {
      const random = new Random(seed);
      const records = recordsOf(...Array.from({ length: 8 }, () => random.below(random.pick([30, 600, 600, 40_000]))));
      const { bytes, ends } = build(records);
      const synced = random.below(4);
      const disk = new SimulatedDisk();
      const file = disk.create('/log');
      disk.syncDirectory('/');
      writeAll(file, bytes.subarray(0, ends[synced - 1] ?? 0));
      file.sync();
      writeAll(file, bytes.subarray(ends[synced - 1] ?? 0));
      const log = readLog(disk.crash(random).readFile('/log'));
      expectRecords(log, records.slice(0, Math.max(synced, log.records.length)));
      seen.add(log.damage?.kind ?? 'clean');
    }
    expect([...seen].sort()).toEqual(['clean', 'hole', 'torn']);
  });
});

test('zeros are a hole before a valid record, however far off, and a torn end otherwise', () => {
  const { bytes, starts, ends } = frame(recordsOf(100, 3 * BLOCK, 100));
  const blanked = (start, end) => Buffer.from(bytes).fill(0, start, end);
  expect(outcome(blanked(starts[1], 512))).toBe('1 hole at 107');
  expect(outcome(blanked(512, 3 * BLOCK + 1))).toBe('1 hole at 107');
  expect(outcome(blanked(512, 1024).subarray(0, ends[1]))).toBe('1 torn at 107');
  expect(outcome(blanked(1000, 1024))).toBe('1 corrupt at 107');
  expect(outcome(blanked(starts[1], starts[1] + 20))).toBe('1 corrupt at 107');
});

test('an overwritten header before valid records is corrupt, though it looks cut short', () => {
  const { bytes, starts } = frame(recordsOf(10, 10, 10));
  for (const filler of [0x04, 0x33, 0xee]) {
    expect(outcome(Buffer.from(bytes).fill(filler, starts[1], starts[1] + 7))).toBe('1 corrupt at 17');
  }
});

test('a record that holds a log is still only torn when cut', () => {
  const { bytes } = frame([frame(recordsOf(10, 10, 10)).bytes]);
  expect(outcome(bytes.subarray(0, -3))).toBe('0 torn at 0');
});

test("a recycled file's leftovers are a clean end", () => {
  for (const number of [undefined, LOG_NUMBER - 1]) {
    const old = frame(recordsOf(50, 50, 2 * BLOCK, 50), { number }).bytes;
    for (let length = 30; length < 130; length++) {
      const { bytes } = frame(recordsOf(length), { number: LOG_NUMBER });
      expect(outcome(Buffer.concat([bytes, old.subarray(bytes.length)]))).toBe('1 clean');
    }
  }
  expect(outcome(frame(recordsOf(50, 50), { number: LOG_NUMBER - 1 }).bytes)).toBe('0 clean');
});

test.each([
  [
    'zeros in place of one record, within a sector',
    [fragment(1, 'a'), Buffer.alloc(20), fragment(1, 'b')],
    '1 hole at 8',
  ],
  [
    'the same, before a record that is cut short',
    [fragment(1, 'a'), Buffer.alloc(20), fragment(1, 'bcd').subarray(0, 9)],
    '1 torn at 8',
  ],
  ['newer types are skipped', [fragment(130, 'x'), fragment(1, 'a'), fragment(200, ''), fragment(1, 'b')], '2 clean'],
  ['so is the recyclable one', [fragment(131, 'x', LOG_NUMBER), fragment(5, 'a', LOG_NUMBER)], '1 clean'],
  ['a late compression record', [fragment(1, 'a'), ZSTD], '1 corrupt at 8'],
  ['no first fragment', [fragment(4, 'a')], '0 corrupt at 0'],
  ['no last fragment', [fragment(2, 'a'), fragment(1, 'b')], '0 corrupt at 0'],
  ['not a zstd frame', [ZSTD, fragment(1, 'abcdefghijk')], '0 corrupt at 11'],
  [
    'a frame that claims a terabyte',
    [ZSTD, fragment(1, Buffer.from('28b52ffde00000000000010000090000ff', 'hex'))],
    '0 corrupt at 11',
  ],
  ['an empty file', [], '0 clean'],
])('intact fragments: %s', (_name, fragments, expected) => {
  expect(outcome(Buffer.concat(fragments))).toBe(expected);
});

test.each([
  ['timestamps', fragment(10, 'abcdef')],
  ['timestamps', fragment(11, 'abcdef', LOG_NUMBER)],
  ['the unknown type 12', fragment(12, 'x')],
  ['other than zstd', fragment(9, [4, 0, 0, 0])],
])('refuses a log with %s', (words, bytes) => {
  expect(() => readLog(bytes)).toThrow(
    expect.objectContaining({ code: 'NOT_SUPPORTED', message: expect.stringContaining(words) }),
  );
});

test('a failed read is thrown, and the reader can go on afterwards', () => {
  const records = recordsOf(10, 2_200_000, 10);
  const disk = new SimulatedDisk();
  disk.writeFile('/log', frame(records).bytes);
  const reader = new LogReader(disk.openForReading('/log'), LOG_NUMBER, crc);
  expect(reader.next()).toEqual(records[0]);
  for (const reads of [0, 1]) {
    const failing = disk.trace.length + reads;
    disk.hook = (_name, _path, count) => (count === failing ? 'EIO' : undefined);
    expect(() => reader.next()).toThrow(expect.objectContaining({ code: 'IO' }));
  }
  expectRecords(drain(reader), records.slice(1));
});

test("a live writer's half-written record is torn, and a later reader takes it up", () => {
  const records = recordsOf(10, 10, 10);
  const { bytes } = frame(records);
  const disk = new SimulatedDisk();
  const file = disk.create('/log');
  writeAll(file, bytes.subarray(0, 30));
  const reader = new LogReader(disk.openForReading('/log'), LOG_NUMBER, crc);
  writeAll(file, bytes.subarray(30));
  expect(drain(reader).damage).toMatchObject({ kind: 'torn', offset: 17 });
  expectRecords(readLog(bytes, { start: reader.offset }), records.slice(1));
});

test.for([
  ['plain', {}, 2],
  ['compressed', { wal_compression: 'kZSTD' }, 9],
  ['recyclable', { recycle_log_file_num: 2, wal_recovery_mode: 'kSkipAnyCorruptedRecords' }, 6],
])('reads the %s WAL that RocksDB writes', ([, options, firstType], context) => {
  needsRocksDbTools(context);
  const directory = temporaryDirectory();
  const newest = (pattern) =>
    fs
      .readdirSync(directory)
      .filter((name) => pattern.test(name))
      .sort()
      .at(-1);
  ldb(directory, '--create_if_missing', 'put', 'a', '1');
  const optionsFile = path.join(directory, newest(/^OPTIONS/));
  let text = fs.readFileSync(optionsFile, 'utf8');
  for (const [name, value] of Object.entries(options))
    text = text.replace(new RegExp(` ${name}=.*`), ` ${name}=${value}`);
  fs.writeFileSync(optionsFile, text);
  const values = [...recordsOf(200_000, 1, 40_000, 5).map((bytes) => bytes.toString('hex')), 'a'.repeat(2_000_000)];
  runTool('ldb', [`--db=${directory}`, 'load'], values.map((value) => `key ==> ${value}\n`).join(''));

  const name = newest(/\.log$/);
  const bytes = fs.readFileSync(path.join(directory, name));
  const log = readLog(bytes, { number: Number.parseInt(name, 10) });
  expect([bytes[6], log.damage]).toEqual([firstType, undefined]);
  expect(log.records.map((record, index) => record.toString('latin1').endsWith(values[index]))).toEqual(
    values.map(() => true),
  );
});
