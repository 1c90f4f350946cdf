// Writes a small database that uses every feature, a backup of it, and what both hold. Later versions must read them.
// Usage: node scripts/make-format-sample.js test/data/format-N
// A sample is never made again: when the files change, add the next number beside it.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { mergeOperators, open, prefixExtractors, SstWriter } from '#dist/index.js';
import { describeSample } from '../test/system/damage/format-sample.js';

const { fixed, capped, delimiter } = prefixExtractors;
const FAMILIES = {
  default: {
    prefixExtractor: delimiter('/'),
    targetFileSize: 1024,
    maxBytesForLevelBase: 1024,
    levelSizeMultiplier: 2,
  },
  sums: { mergeOperator: mergeOperators.uint64Add, compression: 'none', checksum: 'none', bloomBitsPerKey: 0 },
  lists: {
    mergeOperator: mergeOperators.stringAppend('; ,'),
    compression: 'snappy',
    checksum: 'crc32c',
    tableFormat: 2,
  },
  greatest: { mergeOperator: mergeOperators.max, compression: 'zlib', checksum: 'xxhash', tableFormat: 3 },
  newest: { mergeOperator: mergeOperators.put, compression: 'zstd', checksum: 'xxh3', tableFormat: 4 },
  reversed: { comparator: 'reverse', prefixExtractor: fixed(4) },
  bulk: { autoCompaction: false },
  // The longest there is, so that nothing expires under a test.
  'äging #1': { ttl: 2 ** 31 - 1, mergeOperator: mergeOperators.stringAppend(), prefixExtractor: capped(6) },
};

const keyOf = (number) => `dir${number % 5}/${String(number).padStart(3, '0')}`;

function valueFor(name, round, number) {
  if (name !== 'sums') return `round ${round} of ${number} `.repeat(2);
  const value = Buffer.alloc(8);
  value.writeBigUInt64LE(BigInt(1000 * round + number));
  return value;
}

async function writeRound(db, round, count = 40) {
  const batch = db.batch();
  for (const [name, { mergeOperator, comparator }] of Object.entries(FAMILIES)) {
    const writes = batch.in(db.columnFamily(name));
    for (let number = round; number < count; number += round + 1) {
      writes[mergeOperator && round > 0 ? 'merge' : 'put'](keyOf(number), valueFor(name, round, number));
    }
    const range = [keyOf(round), keyOf(round + 5)];
    writes.delete(keyOf(20 + round)).deleteRange(...(comparator ? range.reverse() : range));
  }
  await batch.commit();
}

async function ingestInto(db, scratch) {
  const writer = new SstWriter(path.join(scratch, 'external.sst'));
  writer.deleteRange('dir3/', 'dir3/020');
  writer.put(keyOf(4), 'ingested');
  writer.delete(keyOf(9));
  writer.finish();
  await db.columnFamily('bulk').ingest([path.join(scratch, 'external.sst')]);
}

const [target] = process.argv.slice(2);
if (!target || fs.existsSync(target)) throw new Error('give the path of a directory that does not exist');
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-sample-'));
const common = { blockSize: 256, maxLogFileSize: 0, level0CompactionTrigger: 3 };
const db = await open(path.join(scratch, 'database'), { ...common, columnFamilies: { dropped: {}, ...FAMILIES } });
await db.dropColumnFamily('dropped');
for (let number = 100; number < 500; number++) await db.put(keyOf(number), valueFor('default', 0, number));
await writeRound(db, 0);
for (const name of Object.keys(FAMILIES)) await db.columnFamily(name).compactRange();
await writeRound(db, 1);
await db.flush();
for (const key of [keyOf(100), keyOf(104)]) await db.put(key, 'again').then(() => db.flush());
await db.waitForCompaction();
await ingestInto(db, scratch);

await (await db.createColumnFamily('logged')).put('only in', 'the logs');
await writeRound(db, 2);
await db.columnFamily('sums').flush();
await writeRound(db, 3);
await db.waitForCompaction();

// Closing would flush, so the files are copied as a crash would leave them.
const filter = (file) => !path.basename(file).startsWith('LOCK');
fs.cpSync(db.path, path.join(target, 'database'), { recursive: true, filter });
fs.writeFileSync(path.join(target, 'expected.json'), `${JSON.stringify(describeSample(db), null, 1)}\n`);
await db.backup(path.join(scratch, 'backups'));
fs.cpSync(path.join(scratch, 'backups'), path.join(target, 'backups'), { recursive: true, filter });
await db.close();
fs.rmSync(scratch, { recursive: true });
