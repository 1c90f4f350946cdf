import fs from 'node:fs';
import { expect, test } from 'vitest';
import { Kind, MAX_SEQUENCE } from '#dist/format/internal-key.js';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { prefixExtractors, SstReader } from '#dist/index.js';
import { describeSst } from '#dist/sst/describe-sst.js';
import { Random } from '../support/random.js';
import { needsRocksDbTools } from '../support/rocksdb-tools.js';
import { linesOf, sstDumpEntries } from '../support/sst-data.js';
import { Rig, randomEntries, sorted } from '../support/ssts.js';

const VARIANTS = [
  {},
  { order: -1, blockSize: 100 },
  { compression: 'none', checksum: 'none', bloomBitsPerKey: 0 },
  { compression: 'snappy', checksum: 'crc32c', tableFormat: 2, prefixExtractor: prefixExtractors.capped(3) },
  { compression: 'zlib', checksum: 'xxhash', tableFormat: 4, blockSize: 100_000 },
  { compression: 'zstd', checksum: 'xxh3', prefixExtractor: prefixExtractors.delimiter() },
];

const put = (key, sequence) => ({ key: Buffer.from(key), value: Buffer.from(`${sequence}`), sequence, kind: 'put' });

function written(settings) {
  const rig = new Rig({ order: settings.order });
  const entries = sorted(randomEntries(new Random(1), 3000, 2 ** 40), rig.order);
  const { number, ...sst } = rig.write(entries, settings);
  return { entries, sst, file: rig.pathOf({ number }) };
}

test.for(VARIANTS)('an SST with %j reads back, and the file alone describes it', (settings) => {
  const { entries, sst, file } = written(settings);
  const reader = new SstReader(file);
  expect(linesOf(reader.entries())).toEqual(linesOf(entries));
  expect(reader.properties).toMatchObject({
    entries: entries.length,
    deletions: entries.filter(({ kind }) => /delete/i.test(kind)).length,
    mergeOperands: entries.filter(({ kind }) => kind === 'merge').length,
    valueBytes: entries.reduce((sum, { value }) => sum + value.length, 0),
  });
  reader.close();
  expect(describeSst(nodeFileSystem, file)).toMatchObject({ sst, familyId: 3, isExternal: false });
});

test.for(VARIANTS)('sst_dump reads an SST with %j', (settings, context) => {
  needsRocksDbTools(context);
  const { entries, file } = written(settings);
  expect(linesOf(sstDumpEntries(file))).toEqual(linesOf(entries));
});

test.for([
  [
    5,
    '0a000000000104000000000000400000000000410000000200000400000000002000020002000020000000002001010000000000020000000000040000000000ff00060000',
  ],
  [
    4,
    '000800400000000000002480000000000010001000000000080040004000000000000000000000000020000000008200000000000000010012000000800100000601000000',
  ],
])("in format version %i the data block and the filter are RocksDB's, byte for byte", ([tableFormat, filter]) => {
  const rig = new Rig();
  const meta = rig.write([put('a', 1), put('b', 2), put('c', 3)], { tableFormat, compression: 'none' });
  const hex = fs.readFileSync(rig.pathOf(meta), 'hex');
  const data = '0009016101010000000000003100090162010200000000000032000901630103000000000000330000000001000000';
  expect([hex.slice(0, data.length), hex.slice(data.length + 10).slice(0, filter.length)]).toEqual([data, filter]);
});

test.for([4, 5])('in format version %i the filter spares nearly every read of an absent key', (tableFormat) => {
  const rig = new Rig({ cacheSize: 0 });
  const keys = Array.from({ length: 5000 }, (_, index) => `key${10_000 + index}`);
  const view = rig.view([rig.write(keys.map(put), { tableFormat })]);
  for (const key of keys) rig.lookup(view, Buffer.from(`${key}!`));
  expect(rig.cache.blocksRead).toBeLessThan(keys.length * 0.03);
});

test.for([prefixExtractors.fixed(6), prefixExtractors.delimiter()])(
  '%j lets a prefix scan skip an SST',
  (extractor) => {
    const rig = new Rig({ cacheSize: 0 });
    const entries = ['/a/10/x', '/a/30/x', '/a/30/y', '/a/50/x'].map(put);
    const view = rig.view([rig.write(entries, { prefixExtractor: extractor })]);
    const from = (text) => rig.iterate(view, { start: Buffer.from(text), prefix: Buffer.from(text) });
    expect([from('/a/20/'), rig.cache.blocksRead]).toEqual([[], 0]);
    for (const prefix of ['/a/3', '/a/30/', '/a/30/x']) expect(from(prefix)[0]).toEqual(entries[1]);
  },
);

test('the bounds of an SST take in its tombstones, even when it has nothing else', () => {
  const rig = new Rig();
  const tombstones = [
    { start: Buffer.from('m'), end: Buffer.from('z'), sequence: 9 },
    { start: Buffer.from('a'), end: Buffer.from('c'), sequence: 2 },
  ];
  for (const entries of [[], [put('k', 5)]]) {
    const { number, ...sst } = rig.write(entries, {}, tombstones);
    expect(sst).toMatchObject({
      smallest: { user: Uint8Array.of(97), sequence: 2, kind: Kind.RangeDelete },
      largest: { user: Uint8Array.of(122), sequence: MAX_SEQUENCE, kind: Kind.RangeDelete },
      smallestSequence: 2,
      largestSequence: 9,
    });
    expect(describeSst(nodeFileSystem, rig.pathOf({ number })).sst).toEqual(sst);
  }
});

test.for(VARIANTS)('an SST with %j is written and read at addresses past 2 GiB', (settings) => {
  const rig = new Rig({ order: settings.order });
  // Untouched, so it takes no real memory. The smaller pieces use up the gaps.
  for (let size = 2 ** 28; size >= 16; size /= 2) while (rig.arena.allocate(size) < 2 ** 31);
  const entries = sorted(randomEntries(new Random(1), 500), rig.order);
  const view = rig.view([rig.write(entries, settings)]);
  expect(linesOf(rig.iterate(view))).toEqual(linesOf(entries));
});
