import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { mergeOperators, open, repair, SstWriter, verify } from '#dist/index.js';
import { failureOf, filesIn, fill, keyOf, openForTest } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { Random } from '../support/random.js';
import { ldb, needsRocksDbTools } from '../support/rocksdb-tools.js';
import { SimulatedDisk } from '../support/simulated-disk.js';
import { readLog } from '../wal/framed-logs.js';
import {
  bytesOn,
  contentOf,
  contentOn,
  cut,
  DIRECTORY,
  flip,
  history,
  loseManifest,
  openOn,
  pathsOn,
  repairOn,
  verifyOn,
  written,
} from './support.js';

const LISTS = { mergeOperator: mergeOperators.stringAppend(), autoCompaction: false };

/** Repairs, and checks that the result is sound and that no file's bytes are gone. */
async function repaired(disk) {
  const before = bytesOn(disk);
  const report = await repairOn(disk);
  const after = bytesOn(disk);
  expect([...before].filter((bytes) => !after.has(bytes) && !/^MANIFEST-\d+\n$/.test(bytes)).length).toBe(0);
  expect((await verifyOn(disk)).problems).toEqual([]);
  expect(disk.openFiles).toEqual([]);
  return report;
}

test('a healthy database is left as it is', async () => {
  const { disk } = await history(1, 50);
  const before = bytesOn(disk);
  expect(await repairOn(disk)).toMatchObject({ problems: [], losses: [], moved: [] });
  expect(bytesOn(disk)).toEqual(before);
});

test('nothing is lost with CURRENT, the MANIFEST or any part of it', async () => {
  const seed = 2;
  const { disk: original, content } = await history(seed, 200);
  const random = new Random(seed);
  const [manifest] = pathsOn(original, /^MANIFEST/);
  const { ends } = readLog(original.readFile(manifest));
  const damages = [
    loseManifest,
    (disk) => disk.remove(`${DIRECTORY}/CURRENT`),
    (disk) => flip(disk, manifest, random.below(ends.at(-1))),
    (disk) => flip(disk, manifest, ends.at(-3) + 8),
    (disk) => cut(disk, manifest, random.pick(ends.slice(0, -10))),
  ];
  for (const damage of damages) {
    const disk = original.kill();
    damage(disk);
    const refusal = await failureOf(() => openOn(disk));
    expect(refusal).toMatchObject({ code: 'CORRUPTION', message: expect.stringContaining('repair()') });
    expect((await repaired(disk)).losses, String(damage)).toEqual([]);
    expect(await contentOn(disk), String(damage)).toEqual(content);
  }
});

test('stale SSTs bring no key back and apply no merge twice, wherever a compaction stopped', async () => {
  const stops = [];
  const options = { ...LISTS, targetFileSize: 256, blockSize: 64, columnFamilies: { pinsTheLog: {} } };
  const { content } = await written(options, async (db, live) => {
    await db.columnFamily('pinsTheLog').put('key', 'value');
    for (let round = 0; round < 3; round++) {
      for (let at = 0; at < 120; at++)
        await (at % 3 === round ? db.delete(keyOf(at)) : db.merge(keyOf(at), `${round}`));
      await db.columnFamily('default').flush();
    }
    live.hook = (name) => void (/^(create|remove|syncDirectory)$/.test(name) && stops.push(live.kill()));
    await db.compactRange();
    await db.waitForCompaction();
    live.hook = undefined;
    stops.push(live.kill());
  });
  expect(stops.length).toBeGreaterThan(6);
  for (const disk of stops) {
    loseManifest(disk);
    await repaired(disk);
    expect(await contentOn(disk)).toEqual(content);
  }
});

test('the readable blocks of an SST are saved in its place, and the rest is reported', async () => {
  const { disk, content } = await written({ ...LISTS, compression: 'none', blockSize: 512 }, async (db) => {
    for (const value of ['older', 'newer']) {
      await fill(db, 200, () => value.repeat(8));
      await db.deleteRange(keyOf(0), keyOf(value === 'older' ? 1 : 5));
      await db.flush();
    }
  });
  const file = pathsOn(disk, /\.sst$/)[1];
  flip(disk, file, 5000);
  const { losses, moved } = await repaired(disk);
  const rows = (await contentOn(disk)).default;
  const reverted = rows.filter(([, value]) => value.startsWith('older')).length;
  expect(rows.map(([key]) => key)).toEqual(content.default.map(([key]) => key));
  expect(reverted).toSatisfy((count) => count > 0 && count < 15);
  const keys = { columnFamily: 'default', start: Buffer.from(keyOf(0)), end: Buffer.from(keyOf(199)) };
  expect(losses).toEqual([{ file, reason: `${196 - reverted} of its 196 entries were saved`, keys }]);
  expect(moved).toContain(`${DIRECTORY}/lost/${path.basename(file)}`);
});

test('a damaged filter loses nothing, and a missing SST only itself', async () => {
  const { disk, content } = await written({ compression: 'none', columnFamilies: { other: {} } }, async (db) => {
    await fill(db, 2000, () => '');
    await db.columnFamily('other').put('key', 'value');
    await db.flush();
  });
  const [large, small] = pathsOn(disk, /\.sst$/);
  flip(disk, large, disk.readFile(large).length - 2000);
  disk.remove(small);
  expect(await repaired(disk)).toMatchObject({
    problems: [{ file: large }, { file: small }],
    losses: [{ file: small }],
  });
  expect(await contentOn(disk)).toEqual({ ...content, other: [] });
});

test("the writes before a log's damage are kept, and none after it", async () => {
  const { disk } = await written({ columnFamilies: { other: {} } }, async (db) => {
    for (const key of 'abc') await db.put(key, key);
    await db.columnFamily('other').put('flushed', '');
    await db.columnFamily('other').flush();
    await db.put('d', 'd');
  });
  const [first, second] = pathsOn(disk, /\.log$/);
  flip(disk, first, readLog(disk.readFile(first)).starts[2] + 10);
  expect((await repaired(disk)).losses.map(({ file }) => file)).toEqual([first, second]);
  expect(await contentOn(disk)).toEqual({
    default: [
      ['a', 'a'],
      ['b', 'b'],
    ],
    other: [['flushed', '']],
  });
});

test.for([
  ['by their ids', (text) => text, ['default', 'idle', 'logged', 'flushed']],
  ['by their order', (text) => text.replace(/#.*/g, ''), ['default', 'idle', 'logged', 'flushed']],
  ['from tables and logs alone', () => 'garbage', ['default', 'recovered-2', 'flushed']],
])('families are named %s', async ([, edit, names]) => {
  const { disk } = await written({ columnFamilies: { idle: {}, logged: {}, flushed: {} } }, async (db) => {
    await db.columnFamily('flushed').put('in', 'table');
    await db.flush();
    await db.columnFamily('logged').put('in', 'log');
  });
  const [options] = pathsOn(disk, /^OPTIONS/);
  disk.writeFile(options, edit(String(disk.readFile(options))));
  loseManifest(disk);
  expect((await repaired(disk)).columnFamilies).toEqual(names);
  expect(await contentOn(disk)).toMatchObject({ [names.at(-2)]: [['in', 'log']], flushed: [['in', 'table']] });
});

test.for([
  [
    'a damaged MANIFEST',
    (disk) => flip(disk, pathsOn(disk, /^MANIFEST/)[0], disk.readFile(pathsOn(disk, /^MANIFEST/)[0]).length - 3),
  ],
  ['no MANIFEST', loseManifest],
])('an ingested table keeps its place with %s', async ([, damage]) => {
  const external = path.join(temporaryDirectory(), 'external.sst');
  const writer = new SstWriter(external);
  for (const key of 'abc') writer.put(key, 'ingested');
  writer.finish();
  const { disk, content } = await written(LISTS, async (db, live) => {
    live.writeFile('/external.sst', fs.readFileSync(external));
    await db.batch().put('a', 'before').put('z', 'before').commit();
    await db.ingest(['/external.sst']);
    await db.batch().put('b', 'after').merge('c', 'after').commit();
    await db.flush();
  });
  damage(disk);
  await repaired(disk);
  expect(content.default.map(([, value]) => value)).toEqual(['ingested', 'after', 'ingested,after', 'before']);
  expect(await contentOn(disk)).toEqual(content);
});

test.for([true, false])('after a power cut at any step it can be run again (MANIFEST lost: %s)', async (isLost) => {
  const { disk: original } = await written({ ...LISTS, blockSize: 64 }, async (db) => {
    for (let round = 0; round < 3; round++) {
      for (let at = 0; at < 20; at++) await db.merge(keyOf(at), `${round}`, { sync: true });
      if (round < 2) await db.flush();
    }
  });
  if (isLost) loseManifest(original);
  flip(original, pathsOn(original, /\.sst$/)[0], 100);
  flip(original, pathsOn(original, /\.log$/)[0], 300);
  const random = new Random(1);
  const before = bytesOn(original);
  const crashes = [];
  original.hook = (name) =>
    void (/^(create|sync|rename|link|remove)/.test(name) && crashes.push(original.crash(random)));
  await repairOn(original);
  original.hook = undefined;
  const content = await contentOn(original);
  expect(crashes.length).toBeGreaterThan(15);
  for (const disk of crashes) {
    await repairOn(disk);
    const after = bytesOn(disk);
    expect([...before].filter((bytes) => bytes.length > 20 && !after.has(bytes)).length).toBe(0);
    expect(await contentOn(disk)).toEqual(content);
  }
});

test('a read that fails stops it before anything is changed', async () => {
  const { disk } = await written({}, (db) => db.put('key', 'value').then(() => db.flush()));
  loseManifest(disk);
  const names = disk.list(DIRECTORY);
  disk.hook = (name, file) => (name === 'read' && file.endsWith('.sst') ? 'EIO' : undefined);
  expect(await failureOf(() => repairOn(disk))).toMatchObject({ code: 'IO' });
  expect(disk.list(DIRECTORY)).toEqual(names);
});

test('refuses an open database, and a directory with none', async () => {
  expect(await failureOf(async () => repair((await openForTest()).path))).toMatchObject({ code: 'LOCKED' });
  expect(await failureOf(() => repairOn(new SimulatedDisk()))).toMatchObject({ code: 'NOT_FOUND' });
});

test("ldb opens the result, of our database and of RocksDB's", async (context) => {
  needsRocksDbTools(context);
  const [ours, theirs] = [temporaryDirectory(), temporaryDirectory()];
  const { disk } = await history(5, 80);
  for (const file of pathsOn(disk, /./)) fs.writeFileSync(path.join(ours, path.basename(file)), disk.readFile(file));
  ldb(theirs, '--create_if_missing', 'batchput', 'a', '1', 'b', '1');
  ldb(theirs, 'compact');
  ldb(theirs, 'create_column_family', 'logged');
  ldb(theirs, 'delete', 'a');
  ldb(theirs, '--column_family=logged', 'put', 'c', '2');
  for (const directory of [ours, theirs]) {
    const db = await open(directory, { readOnly: true });
    const content = contentOf(db);
    await db.close();
    const scans = () => Object.keys(content).map((name) => ldb(directory, `--column_family=${name}`, '--hex', 'scan'));
    const before = scans();
    for (const name of filesIn(directory, '')) if (name.startsWith('MANIFEST')) fs.rmSync(path.join(directory, name));
    expect((await repair(directory)).losses).toEqual([]);
    expect(scans()).toEqual(before);
    ldb(directory, 'compact');
    expect((await verify(directory)).problems).toEqual([]);
    expect(contentOf(await openForTest({}, directory))).toEqual(content);
  }
});
