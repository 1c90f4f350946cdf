import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { SstReader, SstWriter } from '#dist/index.js';
import { temporaryDirectory } from '../support/directories.js';
import { dataPath, digestOf, expectedSsts, linesOf } from '../support/sst-data.js';
import { errorOf, Rig } from '../support/ssts.js';

const SSTS = Object.entries(expectedSsts()).filter(([name]) => !name.startsWith('blobs'));
/** These have no filter that we can use on whole keys. */
const UNFILTERED = ['ribbon-filter.sst', 'prefix-filter.sst', 'leveldb.ldb', 'ingested.sst'];

test.for(SSTS)('%s reads as its maker read it, by iteration and by lookup', ([name, { digest, entries: count }]) => {
  const rig = new Rig({ cacheSize: 0 });
  const view = rig.view([rig.adopt(dataPath(name), path.extname(name))]);
  const entries = rig.iterate(view, { streams: true });
  expect([entries.length, digestOf(entries)]).toEqual([count, digest]);
  expect(digestOf(rig.iterate(view, { reverse: true }).reverse())).toBe(digest);
  expect(entries.map(({ key }) => rig.lookup(view, key).base)).toEqual(entries.map(({ value }) => value));

  const before = rig.cache.blocksRead;
  const absent = entries.map(({ key }) => rig.lookup(view, Buffer.concat([key, Buffer.of(1)])).base);
  expect(absent.filter(Boolean)).toEqual([]);
  expect(rig.cache.blocksRead - before > count / 10).toBe(UNFILTERED.includes(name));
});

test.for(SSTS)('%s reads the same with no room for its separators or its filter', ([name, { digest }]) => {
  const rig = new Rig({ indexCacheSize: 0 });
  const view = rig.view([rig.adopt(dataPath(name), path.extname(name))]);
  const entries = rig.iterate(view);
  expect(digestOf(entries)).toBe(digest);
  expect(entries.map(({ key }) => rig.lookup(view, key).base)).toEqual(entries.map(({ value }) => value));
});

test("every entry and tombstone of an ingested SST takes the MANIFEST's sequence", () => {
  const rig = new Rig();
  const writer = new SstWriter(path.join(rig.directory, 'external'));
  writer.put('b', 'new');
  writer.deleteRange('a', 'd');
  const ingested = { ...rig.adopt(writer.finish().path), smallestSequence: 9, largestSequence: 9 };
  const old = ['b', 'c'].map((key) => ({ key: Buffer.from(key), value: Buffer.from('old'), sequence: 3, kind: 'put' }));
  const view = rig.view([ingested], [rig.write(old)]);
  const read = (sequence) => old.map(({ key }) => rig.lookup(view, key, sequence).base?.toString());
  expect(read(8)).toEqual(['old', 'old']);
  expect(read(9)).toEqual(['new', undefined]);
  expect(linesOf(rig.iterate(view))).toEqual(linesOf([{ ...old[0], value: Buffer.from('new'), sequence: 9 }, ...old]));
});

function errorAfter(name, change) {
  const bytes = fs.readFileSync(dataPath(name));
  const file = path.join(temporaryDirectory(), name);
  change(bytes);
  fs.writeFileSync(file, bytes);
  return errorOf(() => {
    const reader = new SstReader(file);
    try {
      reader.verify();
    } finally {
      reader.close();
    }
  });
}

const flip = (offsetIn, bits) => (bytes) => {
  bytes[offsetIn(bytes)] ^= bits;
};
const after = (name) => (bytes) => bytes.indexOf(name) + name.length;
/** The last byte of the first data block, in an SST with no compression and no checksums. */
const layoutByte = (bytes) => bytes.indexOf(Buffer.from('00000000010000000000000000', 'hex')) + 7;

test.for([
  ['plain.sst', 'NOT_SUPPORTED', 'plain table', () => {}],
  ['cuckoo.sst', 'NOT_SUPPORTED', 'cuckoo table', () => {}],
  ['format-7.sst', 'NOT_SUPPORTED', 'table format 8', flip((bytes) => bytes.length - 12, 15)],
  ['format-7.sst', 'NOT_SUPPORTED', 'later RocksDB', flip((bytes) => bytes.length - 13, 1)],
  ['format-6.sst', 'CORRUPTION', "footer's checksum", flip((bytes) => bytes.length - 30, 1)],
  ['format-6.sst', 'CORRUPTION', "block's checksum", flip(() => 100, 1)],
  ['ingested.sst', 'CORRUPTION', "block's checksum", flip(after('Bytewise'), 1)],
  ['format-5-unchecked.sst', 'NOT_SUPPORTED', 'index of type 4', flip(after('index.type'), 4)],
  ['format-5-unchecked.sst', 'NOT_SUPPORTED', 'leveldb.BytewiseBomparator', flip(after('Bytewise'), 1)],
  ['format-5-unchecked.sst', 'NOT_SUPPORTED', 'keys and values stored apart', flip(layoutByte, 0x10)],
  ['format-5-unchecked.sst', 'CORRUPTION', 'filter hides', (bytes) => bytes.fill(0, 12_500, 12_564)],
])('%s gives %s about "%s"', ([name, code, words, change]) => {
  const error = errorAfter(name, change);
  expect(error).toMatchObject({ code, message: expect.stringContaining(words) });
  expect(error.message).toContain(name);
});
