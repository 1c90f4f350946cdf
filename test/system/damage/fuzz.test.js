// Damage that the checksums cannot see, because they are made valid again.

import { expect, test } from 'vitest';
import { mergeOperators, ShaleError } from '#dist/index.js';
import { decodeEdit } from '#dist/manifest/edit-codec.js';
import { BatchReader } from '#dist/wal/batch-reader.js';
import { contentOn, pathsOn, repairOn, verifyOn, written } from '../../repair/support.js';
import { Random } from '../../support/random.js';
import { fragment, frame, readLog } from '../../wal/framed-logs.js';

/** Varints and fixed numbers at the edges of 31, 32, 53 and 64 bits, and one that never ends. */
const EXTREMES = [
  'ffffffff07',
  'ffffffff0f',
  'ffffffffffffff0f',
  'ffffffffffffffffff01',
  'ffffffff',
  '00',
  '80'.repeat(12),
];
const MAX_GROWTH = 256 << 20;

function mutated(random, record) {
  let bytes = Buffer.from(record);
  for (let count = 1 + random.below(2); count > 0; count--) {
    const at = random.below(bytes.length);
    const [inserted, removed] = random.pick([
      [random.bytes(1), 1],
      [Buffer.of(random.below(24)), 1],
      [Buffer.from(random.pick(EXTREMES), 'hex'), random.pick([1, 4, 8])],
      [Buffer.alloc(0), 1 + random.below(bytes.length)],
      [bytes.subarray(random.below(bytes.length)), 0],
    ]);
    bytes = Buffer.concat([bytes.subarray(0, at), inserted, bytes.subarray(at + removed)]);
  }
  return bytes;
}

async function subject(pattern) {
  const options = {
    autoCompaction: false,
    mergeOperator: mergeOperators.stringAppend(),
    columnFamilies: { other: {} },
  };
  const { disk } = await written(options, async (db) => {
    const other = db.columnFamily('other');
    for (let round = 0; round < 5; round++) {
      await db
        .batch()
        .put(`key${round}`, 'value')
        .deleteRange('a', 'b')
        .in(other)
        .merge('list', 'x')
        .delete('y')
        .commit();
      if (round < 2) await db.flush();
      if (round === 1) await db.compactRange();
    }
  });
  const [file] = pathsOn(disk, pattern);
  return { disk, file, records: readLog(disk.readFile(file)).records };
}

/** Whether the call was refused. The error must be one that the engine meant, not one that it caught and wrapped. */
async function isRefused(call, input) {
  const before = process.memoryUsage.rss();
  try {
    await call();
    return false;
  } catch (error) {
    expect(error, input).toBeInstanceOf(ShaleError);
    expect(error.code, `${input}: ${error.stack}`).toMatch(/^(CORRUPTION|NOT_SUPPORTED)$/);
    return true;
  } finally {
    expect(process.memoryUsage.rss() - before).toBeLessThan(MAX_GROWTH);
  }
}

const malformed = (reason) => new ShaleError('CORRUPTION', reason);

function readBatch(bytes) {
  const batch = new BatchReader(bytes, malformed);
  while (batch.next()) if (batch.valueAt + batch.valueLength > bytes.length) throw new Error('it read past the end');
}

test.for([
  ['edit', /^MANIFEST/, (bytes) => decodeEdit(bytes, malformed)],
  ['batch', /\.log$/, readBatch],
])('the %s parser reads or refuses', async ([, pattern, parse]) => {
  const { records } = await subject(pattern);
  const random = new Random(1);
  const outcomes = new Set();
  for (let trial = 0; trial < 2000; trial++) {
    try {
      parse(mutated(random, random.pick(records)));
      outcomes.add('read');
    } catch (error) {
      outcomes.add(error instanceof ShaleError ? error.code : error.stack);
    }
  }
  outcomes.delete('NOT_SUPPORTED');
  expect(outcomes).toEqual(new Set(['read', 'CORRUPTION']));
});

test('the log reader gives no more than the file holds, whatever its fragments say', async () => {
  const random = new Random(2);
  for (let trial = 0; trial < 300; trial++) {
    const fragments = Array.from({ length: 1 + random.below(6) }, () => {
      const type = random.pick([0, 1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 130, 255]);
      const payload = type === 9 ? Buffer.of(7, 0, 0, 0) : random.bytes(random.below(30));
      return fragment(type, payload, type >= 5 && type <= 8 ? random.pick([4, 4, 3]) : undefined);
    });
    const bytes = Buffer.concat(fragments);
    const read = () => expect(Buffer.concat(readLog(bytes).records).length).toBeLessThan(bytes.length);
    await isRefused(read, bytes.toString('hex'));
  }
});

test.for([
  ['MANIFEST', /^MANIFEST/],
  ['log', /\.log$/],
])('a database with a wrong record in its %s is opened or refused, verified and repaired', async ([, pattern]) => {
  const { disk: original, file, records } = await subject(pattern);
  const random = new Random(3);
  const outcomes = new Set();
  for (let trial = 0; trial < 30; trial++) {
    const disk = original.kill();
    const at = random.below(records.length);
    const record = mutated(random, records[at]);
    const input = `record ${at} as ${record.toString('hex')}`;
    disk.writeFile(file, frame(records.with(at, record)).bytes);
    outcomes.add(await isRefused(() => contentOn(disk.kill()), input));
    if (trial % 3 !== 0 || (await isRefused(() => repairOn(disk), input))) continue;
    expect((await verifyOn(disk)).problems, input).toEqual([]);
    await contentOn(disk, { mergeOperator: mergeOperators.stringAppend() }).catch((error) =>
      expect.fail(`${input}: ${error}`),
    );
  }
  expect(outcomes).toEqual(new Set([true, false]));
});
