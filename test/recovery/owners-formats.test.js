// How a directory's files decide the formats in which we write there, so that its owner can still read it.

import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { maskCrc } from '#dist/format/crc.js';
import { Arena } from '#dist/kernels/arena.js';
import { mergeOperators } from '#dist/options/merge-operators.js';
import { checkOpenOptions } from '#dist/options/options.js';
import { foundFormat } from '#dist/recovery/found-format.js';
import { hasGoLevelDbRunIn } from '#dist/recovery/goleveldb.js';
import { forLevelDb } from '#dist/recovery/leveldb-settings.js';
import { readState } from '#dist/recovery/recovered-state.js';
import { StandaloneSst } from '#dist/sst/standalone-sst.js';
import { adding, failure, HandMade, newFamily } from '../support/hand-made.js';
import { crc } from '../wal/framed-logs.js';

const OLD = { tableFormat: 3, checksum: 'crc32c', compression: 'snappy' };
const NEW = { tableFormat: 4, checksum: 'xxhash64', compression: 'zlib' };
const SAFEST = { tableFormat: 2, checksum: 'crc32c', compression: 'none' };
const settingsIn = (directory, options) => directory.state(options).families.map(({ settings }) => settings);

describe('without an OPTIONS file', () => {
  function withTwoSsts() {
    const directory = HandMade.with(newFamily(1, 'one'), newFamily(2, 'two'));
    return directory.record(adding(directory.sst(5, OLD)), adding(directory.sst(6, NEW), { family: 1 }));
  }
  const formatIn = ({ disk }) => foundFormat(disk, [5, 6], (number) => `/db/00000${number}.sst`);

  test('a family has the formats of its own SSTs, or else those of the newest SST of any family', () => {
    expect(settingsIn(withTwoSsts())).toMatchObject([OLD, NEW, NEW]);
  });

  test('a directory with no SST gets the formats that every RocksDB reads', () => {
    expect(settingsIn(HandMade.with())).toMatchObject([SAFEST]);
  });

  test('a damaged SST is passed over, and a failed read is not', () => {
    const directory = withTwoSsts().write('000006.sst', Buffer.alloc(100));
    expect([formatIn(directory), directory.disk.openFiles]).toEqual([OLD, []]);
    expect(formatIn(directory.write('000005.sst', Buffer.alloc(100)))).toEqual(SAFEST);
    expect(() => formatIn(directory.failNext('read', /sst/))).toThrow(failure('IO'));
  });

  test('the arena in which the SSTs were read is released', () => {
    const directory = withTwoSsts();
    const release = vi.spyOn(Arena.prototype, 'release');
    onTestFinished(() => release.mockRestore());
    formatIn(directory);
    expect(release).toHaveBeenCalledOnce();
  });

  test('the oldest SST is still reached behind hundreds that show nothing', () => {
    const directory = withTwoSsts().write('000006.sst', Buffer.alloc(100));
    const numbers = Array.from({ length: 300 }, (_, index) => index + 1);
    expect(foundFormat(directory.disk, numbers, (number) => `/db/00000${number === 1 ? 5 : 6}.sst`)).toEqual(OLD);
    expect(directory.operations(/^openForReading .*sst/).length).toBeLessThan(numbers.length / 2);
  });

  test('each of the newest SSTs is looked at, and only once', () => {
    const directory = withTwoSsts().write('000006.sst', Buffer.alloc(100));
    const asked = [];
    const locate = (number) => asked.push(number) && '/db/000006.sst';
    foundFormat(directory.disk, Array(300).keys(), locate);
    expect([asked.slice(0, 3), new Set(asked).size]).toEqual([[299, 298, 297], asked.length]);
  });

  test.each([
    ['BuiltinV2;07;', 'zstd'],
    ['Builtin;0501;', 'lz4'],
    ['BuiltinV2;81;', 'none'],
    ['NoCompression', 'none'],
  ])('the compression property %s means %s', (property, compression) => {
    const directory = withTwoSsts();
    directory.sst(7, SAFEST);
    const sst = new StandaloneSst(directory.disk, '/db/000007.sst');
    const { offset, size } = sst.contents.metaBlocks.get('rocksdb.properties');
    sst.close();
    const bytes = directory.read('000007.sst');
    bytes.write(property, bytes.indexOf('NoCompression'));
    bytes.writeUInt32LE(maskCrc(crc(bytes, offset, offset + size + 1)), offset + size + 1);
    expect(formatIn(directory.write('000006.sst', bytes))).toEqual({ ...SAFEST, compression });
  });

  test('but with one, the SSTs are not asked', () => {
    expect(settingsIn(withTwoSsts().options(3))[0]).toMatchObject({ tableFormat: 5, compression: 'lz4' });
  });
});

describe("LevelDB's directory", () => {
  const levelDb = () => new HandMade().recordAsLevelDb();

  test('is known by its MANIFEST, and by the lack of IDENTITY and OPTIONS', () => {
    const directories = [levelDb(), levelDb().write('IDENTITY'), levelDb().options(3), HandMade.with()];
    expect(directories.map((directory) => directory.state().version.isLevelDb)).toEqual([true, false, false, false]);
  });

  test("gets LevelDB's formats, and no compression that the caller has not vouched for", () => {
    const format = { tableFormat: 0, checksum: 'crc32c', levelCount: 7 };
    expect(settingsIn(levelDb())).toMatchObject([{ ...format, compression: 'none', writeBufferSize: 64 << 20 }]);
    const given = { compression: 'zlib', levelCount: 12 };
    expect(settingsIn(levelDb(), given)).toMatchObject([{ compression: 'zlib', levelCount: 7 }]);
    const requested = checkOpenOptions('/db');
    const assuming = { ...requested, database: { ...requested.database, assumeSnappy: true } };
    expect(readState(levelDb().disk, assuming).families[0].settings.compression).toBe('snappy');
  });

  test('keeps the codec and the levels that its SSTs show', () => {
    const directory = new HandMade();
    const shows = directory.sst(5, { ...SAFEST, tableFormat: 0, ownersCodec: 'snappy' });
    const showsNothing = directory.sst(6, { ...SAFEST, tableFormat: 0 });
    directory.recordAsLevelDb(adding(shows, { level: 8 }), adding(showsNothing));
    expect(settingsIn(directory)).toMatchObject([{ compression: 'snappy', ownersCodec: 'snappy', levelCount: 9 }]);
    expect(forLevelDb({ compression: 'lz4' }, 0, 'deflate')).toMatchObject({ compression: 'zlib' });
  });

  test.each([
    ['merge operators', { mergeOperator: mergeOperators.uint64Add }],
    ['ttl', { ttl: 0 }],
    ['walDirectory', { walDirectory: '/wals' }],
  ])('has no %s', (feature, options) => {
    expect(() => levelDb().state(options)).toThrow(failure('NOT_SUPPORTED', `which has no ${feature}`));
  });

  test.each([
    ['CURRENT.bak', '', true],
    ['LOG', '=============== Jan 2 ===', true],
    ['LOG.old.17', '=============== Jan 2 ===', true],
    ['LOG', '2024/01/02-03:04:05 Recovering log', false],
    ['NOTES', '=============== Jan 2 ===', false],
  ])("with %s holding %j is goleveldb's: %s", (name, content, expected) => {
    expect(hasGoLevelDbRunIn(levelDb().write(name, content).disk, '/db')).toBe(expected);
  });
});
