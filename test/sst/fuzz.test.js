// Damages SSTs where a checksum will not catch it, so that the damage reaches the parsers and the kernels.
import fs from 'node:fs';
import { expect, test } from 'vitest';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { writeSources } from '#dist/kernels/sources.js';
import { blockChecksum } from '#dist/sst/checksum.js';
import { SstFile } from '#dist/sst/sst-file.js';
import { StandaloneSst } from '#dist/sst/standalone-sst.js';
import { Random } from '../support/random.js';
import { dataPath } from '../support/sst-data.js';
import { errorOf, Rig, randomEntries, sorted } from '../support/ssts.js';

const ROUNDS = Number(process.env.SHALEDB_FUZZ_ROUNDS ?? 150);
const CANARY = Buffer.alloc(200, 0xa5);

/** Every block that reading the whole SST touches. */
function blocksOf(file) {
  const blocks = new Map();
  const { checkBounds } = SstFile.prototype;
  SstFile.prototype.checkBounds = (offset, size) => blocks.set(offset, { offset, size });
  try {
    const sst = new StandaloneSst(nodeFileSystem, file);
    let firstData;
    sst.contents.readTombstones();
    sst.forEachEntry({}, () => {
      firstData ??= blocks.size - 1;
      return true;
    });
    sst.close();
    const all = [...blocks.values()];
    return { footer: sst.contents.sstFile.footer, groups: [all.slice(0, firstData), all.slice(firstData)] };
  } finally {
    SstFile.prototype.checkBounds = checkBounds;
  }
}

function damage(rig, random, bytes, { footer, groups }) {
  if (random.chance(0.05)) {
    bytes[bytes.length - 1 - random.below(53)] = random.below(256);
    return;
  }
  const { offset, size } = random.pick(random.pick(groups));
  for (let left = 1 + random.below(3); left > 0; left--) {
    const at = offset + (random.chance(0.25) ? Math.max(size - random.below(14), 0) : random.below(size));
    const byte = random.pick([0, 0xff, 0x80, bytes[at] + 1, bytes[at] - 1, random.below(256)]);
    bytes.fill(byte & 0xff, at, Math.min(at + random.pick([1, 1, 1, 4, 10]), offset + size + 1));
  }
  const at = rig.scratch.hold(bytes.subarray(offset, offset + size + 1));
  const checksum = blockChecksum(rig.arena, footer.checksumType, at, size, footer.salt, offset);
  bytes.writeUInt32LE(checksum >>> 0, offset + size + 1);
}

/** `make` gives the rig an SST. Files are then read from a damaged copy in memory. */
function fuzz(seed, make) {
  const random = new Random(seed);
  let bytes;
  const read = (into, at, length, position) => bytes.subarray(position, position + length).copy(into, at);
  const rig = new Rig({ cacheSize: 4000, fileSystem: { openForReading: (path) => ({ path, read, close() {} }) } });
  const { arena, cache } = rig;
  const meta = make(rig);
  const [sound, layout] = [fs.readFileSync(rig.pathOf(meta)), blocksOf(rig.pathOf(meta))];
  // Canaries with gaps between them, so that blocks come to lie right before one.
  const spots = Array.from({ length: 200 }, () => [arena.allocate(random.below(1200)), arena.allocate(CANARY.length)]);
  for (const [gap, canary] of spots) {
    arena.free(gap);
    arena.bytes.set(CANARY, canary);
  }
  const withView = (action) => {
    const view = writeSources(arena, 1, [{ ssts: [cache.retain(meta, 1)] }]);
    action(view);
    cache.release(meta.number);
    arena.free(view);
  };
  bytes = sound;
  let keys;
  withView((view) => {
    keys = rig.iterate(view).map(({ key }) => key);
  });
  const codes = new Set();
  for (let round = 0; round < ROUNDS; round++) {
    bytes = Buffer.from(sound);
    damage(rig, random, bytes, layout);
    withView((view) => {
      const reads = [false, true].flatMap((reverse) => [
        () => rig.iterate(view, { reverse, streams: !reverse }),
        () => rig.scan(view, 1e6, { reverse, start: random.pick(keys) }),
        () => rig.lookup(view, random.pick(keys)),
      ]);
      for (const error of reads.map(errorOf)) if (error) codes.add(error.code ?? error.stack);
    });
  }
  codes.delete('NOT_SUPPORTED');
  expect([...codes]).toEqual(['CORRUPTION']);
  expect(spots.filter(([, canary]) => !arena.slice(canary, CANARY.length).equals(CANARY))).toEqual([]);
  expect([cache.openCount, cache.indexMemory, arena.kernels.cacheUsage()]).toEqual([0, 0, 0]);
}

const NAMES = [
  'format-1-lz4.sst',
  'format-1-zlib.sst',
  'format-5-unchecked.sst',
  'format-7.sst',
  'dictionary-lz4.sst',
  'dictionary-zstd-trained.sst',
  'first-key-index.sst',
  'hashed-blocks.sst',
  'ingested.sst',
  'leveldb.ldb',
  'partitioned-filter.sst',
  'partitioned-filter-format-2.sst',
  'format-2-bzip2.sst',
];

test.for(NAMES)('damage to %s is refused or read, and harms nothing else', (name) => {
  fuzz(NAMES.indexOf(name), (rig) => rig.adopt(dataPath(name)));
});

test.for(['lz4', 'snappy'])('so is damage to %s blocks, which the cache keeps compressed', (compression) => {
  const entries = sorted(randomEntries(new Random(3), 300));
  fuzz(3, (rig) => rig.write(entries, { compression, blockSize: 900 }));
});

test('so is damage to an SST with many versions of a key, restart points and tombstones', () => {
  const random = new Random(1);
  const entries = randomEntries(random, 300).map((entry) => ({
    ...entry,
    key: entry.key.subarray(0, 2),
    value: entry.value.subarray(0, 3),
  }));
  const tombstones = entries.slice(0, 9).map(({ key, sequence }) => ({ start: key, end: Buffer.of(99), sequence }));
  fuzz(2, (rig) => rig.write(sorted(entries), { compression: 'none', blockSize: 900 }, tombstones));
});
