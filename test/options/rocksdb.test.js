// Real RocksDB reads the OPTIONS files that we write, and we read the ones that it writes back.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { crc32 } from 'hash-wasm';
import { beforeEach, expect, test } from 'vitest';
import { maskCrc } from '#dist/format/crc.js';
import { mergeOperators, prefixExtractors } from '#dist/index.js';
import { loadValueRules } from '#dist/options/value-rules.js';
import { temporaryDirectory } from '../support/directories.js';
import { Random } from '../support/random.js';
import { ldb, needsRocksDbTools } from '../support/rocksdb-tools.js';
import { configure, expectRefusal, linesOf, readOptions, rewrite, writeOptions } from './support.js';

beforeEach(needsRocksDbTools);

function createWithLdb(...flags) {
  const directory = temporaryDirectory();
  ldb(directory, '--create_if_missing', ...flags, 'put', 'a/1', 'one');
  return directory;
}

test.for([
  {},
  { compression: 'zstd', checksum: 'xxh3', tableFormat: 2, bloomBitsPerKey: 0, autoCompaction: false },
  { compression: 'none', checksum: 'none', levelCount: 12, blockSize: 64, mergeOperator: mergeOperators.uint64Add },
  { compression: 'zlib', checksum: 'xxhash', prefixExtractor: prefixExtractors.fixed(2), walTtlSeconds: 60 },
  { writeBufferSize: 2 ** 20, prefixExtractor: prefixExtractors.capped(9), mergeOperator: mergeOperators.max },
  { level0CompactionTrigger: 2, level0StopTrigger: 30, levelSizeMultiplier: 4, walSizeLimit: 2 ** 21 },
])('ldb understands %j as we do', (options) => {
  const directory = createWithLdb();
  const ours = configure({ mergeOperator: mergeOperators.put, ...options });
  writeOptions(directory, rewrite(ours));
  ldb(directory, 'put', 'b/2', 'two');
  expect(readOptions(directory)).not.toContain('shaledb');
  const theirs = configure({}, readOptions(directory));
  expect(theirs.family('default', {})).toEqual(ours.family('default', {}));
  expect(theirs.database).toEqual(ours.database);
});

test.for([
  { prefixExtractor: prefixExtractors.delimiter(), blockCacheSize: 0, maxLogFileSize: 0, walSizeLimit: 5 },
  { mergeOperator: mergeOperators.module('my:sum #1', 'file:///a/sum.js#x'), compactionFilter: 'file:///a/filter.js' },
  { mergeOperator: mergeOperators.stringAppend('}') },
  { ttl: 0, mergeOperator: mergeOperators.stringAppend(';') },
  { levelCount: 1, writeBufferSize: 256, targetFileSize: 256, maxBytesForLevelBase: 256, level0StopTrigger: 2 },
])('ldb opens, compacts and finds every key under %j', (options) => {
  const directory = createWithLdb();
  writeOptions(directory, rewrite(configure(options)));
  expect(ldb(directory, 'get', 'a/1')).toBe('one\n');
  ldb(directory, 'put', 'b/2', 'two');
  ldb(directory, 'compact');
  expect(ldb(directory, 'scan')).toBe('a/1 : one\nb/2 : two\n');
});

test("ldb's own file is rewritten as it was, odd family names included", () => {
  const directory = createWithLdb();
  const names = ['default', 'a "b" #c: \\d', 'näme\n]'];
  for (const name of names.slice(1)) ldb(directory, 'create_column_family', name);
  const file = readOptions(directory);
  expect(linesOf(rewrite(configure({}, file), names))).toEqual(linesOf(file));
  writeOptions(directory, rewrite(configure(), names));
  for (const name of names) expect(ldb(directory, `--column_family=${name}`, 'put', 'k', 'v')).toBe('OK\n');
});

test('a hash index goes when its extractor does', () => {
  const directory = createWithLdb('--fix_prefix_len=2');
  const file = readOptions(directory).replace('index_type=kBinarySearch', 'index_type=kHashSearch');
  writeOptions(directory, rewrite(configure({ prefixExtractor: prefixExtractors.delimiter() }, file)));
  expect(ldb(directory, 'get', 'a/1')).toBe('one\n');
});

test("ldb's TTL database is known as one, and its values expire by our rules", () => {
  const directory = temporaryDirectory();
  // With --ttl, ldb 7.8 makes the write and then exits with a complaint about column families.
  const { stdout } = spawnSync('ldb', [`--db=${directory}`, '--create_if_missing', '--ttl', 'put', 'a/1', 'one']);
  expect(stdout.toString()).toBe('OK\n');
  const file = readOptions(directory);
  expect(configure({}, file).family('default', {})).toMatchObject({ ttl: 0, mergeOperator: { delimiter: ':' } });
  writeOptions(directory, rewrite(configure({ ttl: 3600 }, file)));
  const stored = Buffer.from(ldb(directory, '--value_hex', 'get', 'a/1').trim().slice(2), 'hex');
  const settings = configure({}, readOptions(directory)).family('default', {});
  const filterAfter = (seconds) => loadValueRules(settings, () => Date.now() + seconds * 1000).filter;
  expect(filterAfter(0)(Buffer.from('a/1'), stored)).toBeUndefined();
  expect(filterAfter(3602)(Buffer.from('a/1'), stored)).toBeNull();
});

test('a TTL that ldb dropped from the file is restored as the refusal says', () => {
  const directory = createWithLdb();
  writeOptions(directory, rewrite(configure({ ttl: 60 })));
  ldb(directory, 'compact');
  const open = (file) => configure({ ttl: 60 }, file).family('default', {});
  const cure = 'compaction_filter_factory=TtlCompactionFilterFactory';
  expectRefusal(() => open(readOptions(directory)), 'INVALID_ARGUMENT', cure);
  expect(open(readOptions(directory).replace('[TableOptions', `${cure}\n$&`)).ttl).toBe(60);
});

/** Leaves one batch in a new log, since ldb has no command that merges. Each write is [tag, short key, short value]. */
async function logBatch(directory, sequence, writes) {
  const header = Buffer.alloc(12);
  header.writeUInt32LE(sequence, 0);
  header.writeUInt32LE(writes.length, 8);
  const records = writes.map(([tag, key, value]) => Buffer.from([tag, key.length, ...key, value.length, ...value]));
  const typed = Buffer.concat([Buffer.of(1), header, ...records]);
  const frame = Buffer.alloc(6);
  frame.writeUInt32LE(maskCrc(Number.parseInt(await crc32(typed, 0x82f63b78), 16)), 0);
  frame.writeUInt16LE(typed.length - 1, 4);
  fs.writeFileSync(path.join(directory, '000900.log'), Buffer.concat([frame, typed]));
}

test.for([
  mergeOperators.uint64Add,
  mergeOperators.max,
  mergeOperators.put,
  ...['', ',', ';', ':', '#', '=', 'a;b', 'a b', '→'].map(mergeOperators.stringAppend),
])('RocksDB merges with %j as we do', async (mergeOperator) => {
  const random = new Random(2);
  const value = () => random.bytes(random.pick([0, 3, 8, 8, 8, 9]));
  const configuration = configure({ mergeOperator });
  const { merge } = loadValueRules(configuration.family('default', {}), Date.now);
  const writes = [];
  const expected = [];
  for (let index = 0; index < 60; index++) {
    const key = Buffer.of(0xf0, index);
    const base = random.chance(0.5) ? value() : undefined;
    const operands = Array.from({ length: 1 + random.below(4) }, value);
    if (base) writes.push([1, key, base]);
    writes.push(...operands.map((operand) => [2, key, operand]));
    expected.push(`0x${key.toString('hex')} : 0x${merge(key, base, operands).toString('hex')}`);
  }
  const directory = createWithLdb();
  writeOptions(directory, rewrite(configuration));
  await logBatch(directory, 2, writes);
  expect(ldb(directory, '--hex', '--from=0xF0', 'scan').toLowerCase().trim().split('\n')).toEqual(expected);
});
