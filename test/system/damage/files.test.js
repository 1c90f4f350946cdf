// Whatever is done to one file, a reader gets the right answer or CORRUPTION, and a repair makes it open again.

import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { mergeOperators, SstWriter } from '#dist/index.js';
import {
  bytesOn,
  contentOf,
  contentOn,
  cut,
  DIRECTORY,
  flip,
  openOn,
  pathsOn,
  repairOn,
  verifyOn,
  written,
} from '../../repair/support.js';
import { failureOf, keyOf } from '../../support/databases.js';
import { temporaryDirectory } from '../../support/directories.js';
import { Random } from '../../support/random.js';
import { readLog } from '../../wal/framed-logs.js';

const FAMILIES = {
  lists: { mergeOperator: mergeOperators.stringAppend('+') },
  aging: { ttl: 0, comparator: 'reverse' },
};

/** Tables on two levels, and two linked logs. `states` has the content after each write that is only in a log. */
async function subject() {
  const states = [];
  const result = await written({ autoCompaction: false, blockSize: 128, columnFamilies: FAMILIES }, async (db) => {
    const [lists, aging] = Object.keys(FAMILIES).map((name) => db.columnFamily(name));
    for (let round = 0; round < 3; round++) {
      for (let at = round; at < 12; at++)
        await db.batch().put(keyOf(at), `${round}`).in(lists).merge('list', `${at}`).commit();
      await db.deleteRange(keyOf(round), keyOf(round + 1));
      await (round === 0 ? db.compactRange() : db.flush());
    }
    await aging.put('key', 'value');
    for (let at = 0; at < 6; at++) {
      states.push(contentOf(db));
      await lists.merge('list', 'logged');
      if (at === 2) await aging.flush();
    }
  });
  return { ...result, states: [...states, result.content] };
}

/** Undefined for CORRUPTION. */
async function readOrRefuse(disk, options) {
  try {
    return await contentOn(disk, options);
  } catch (error) {
    expect(error).toMatchObject({ name: 'ShaleError', code: 'CORRUPTION' });
    return undefined;
  }
}

const KINDS = [
  ['a table', /\.sst$/, 80],
  ['a log', /\.log$/, 30],
  ['the MANIFEST', /^MANIFEST/, 30],
  ['CURRENT', /^CURRENT/, 15],
  ['the OPTIONS file', /^OPTIONS/, 80],
];

test.for(KINDS)('a changed byte in %s', async ([, pattern, trials]) => {
  const { disk: original, content } = await subject();
  const random = new Random(1);
  let refusals = 0;
  for (let trial = 0; trial < trials; trial++) {
    const disk = original.kill();
    const file = random.pick(pathsOn(disk, pattern));
    const { size } = disk.status(file);
    // The end of a table is its footer, which has no checksum.
    const offset = size - 1 - random.below(trial % 4 === 0 ? Math.min(size, 53) : size);
    flip(disk, file, offset, 1 << random.below(8));
    const read = await readOrRefuse(disk, { readOnly: true });
    if (read) expect(read, `${file} at ${offset}`).toEqual(content);
    else if (refusals++ % 25 === 0) await expectCured(disk);
  }
  expect(refusals).toBeGreaterThan(trials / 10);
});

async function expectCured(disk) {
  expect((await verifyOn(disk)).problems).not.toEqual([]);
  await repairOn(disk);
  expect((await verifyOn(disk)).problems).toEqual([]);
  await contentOn(disk, { columnFamilies: FAMILIES });
}

test.for(KINDS.filter(([name]) => name !== 'a log'))('%s cut short', async ([, pattern]) => {
  const { disk: original, content } = await subject();
  const random = new Random(2);
  for (let trial = 0; trial < 12; trial++) {
    const disk = original.kill();
    const file = random.pick(pathsOn(disk, pattern));
    const size = trial && random.below(disk.status(file).size);
    cut(disk, file, size);
    const read = await readOrRefuse(disk, { readOnly: true });
    if (read) expect(read, `${file} at ${size}`).toEqual(content);
    else if (trial % 10 === 0) await expectCured(disk);
  }
});

test('a log cut short loses only its end, and the logs that follow', async () => {
  const { disk: original, states } = await subject();
  const [first, last] = pathsOn(original, /\.log$/);
  const { ends } = readLog(original.readFile(last));
  for (let size = 0; size < ends.at(-1); size += 13) {
    const disk = original.kill();
    cut(disk, last, size);
    const writes = ends.slice(1).filter((end) => end <= size).length;
    expect(await contentOn(disk, { readOnly: true })).toEqual(states[3 + writes]);
  }
  cut(original, first, readLog(original.readFile(first)).ends.at(-2));
  expect((await verifyOn(original)).problems).toMatchObject([{ file: last }]);
  expect(await contentOn(original)).toEqual(states[2]);
});

test.for([
  ['flushes', async () => {}],
  ['flushes, with a log after them', (db) => db.put('logged', '')],
  ['a compaction that zeroed every sequence', (db) => db.compactRange().then(() => db.waitForCompaction())],
  ['a family that is only in the log', async (db) => (await db.createColumnFamily('late')).put('logged', '')],
])('a MANIFEST that lost whole records of %s destroys nothing', async ([, finish]) => {
  const { disk: original, content } = await written({ autoCompaction: false }, async (db) => {
    for (const key of 'abc')
      await db
        .batch()
        .put(key, key)
        .put('shared', key)
        .commit()
        .then(() => db.flush());
    await finish(db);
  });
  const [manifest] = pathsOn(original, /^MANIFEST/);
  for (const size of readLog(original.readFile(manifest)).starts) {
    const disk = original.kill();
    cut(disk, manifest, size);
    const before = bytesOn(disk);
    expect(await failureOf(() => openOn(disk)), `at ${size}`).toMatchObject({ code: 'CORRUPTION' });
    expect(bytesOn(disk)).toEqual(before);
    await repairOn(disk);
    expect(await contentOn(disk), `at ${size}`).toEqual(content);
  }
});

test('an ingested SST whose record is lost is kept aside', async () => {
  const external = path.join(temporaryDirectory(), 'external.sst');
  const writer = new SstWriter(external);
  writer.put('key', 'value');
  writer.finish();
  const { disk } = await written({ autoCompaction: false }, async (db, live) => {
    live.writeFile('/external.sst', fs.readFileSync(external));
    for (let count = 0; count < 2; count++) await db.ingest(['/external.sst']);
  });
  const [manifest] = pathsOn(disk, /^MANIFEST/);
  cut(disk, manifest, readLog(disk.readFile(manifest)).starts.at(-2));
  await contentOn(disk);
  const kept = pathsOn(disk, /./, `${DIRECTORY}/lost`).map((file) => disk.readFile(file));
  expect(kept).toEqual([fs.readFileSync(external), fs.readFileSync(external)]);
});
