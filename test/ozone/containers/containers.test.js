import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { SstWriter } from '#dist/index.js';
import * as ozone from '#dist/ozone/index.js';
import { temporaryDirectory } from '../../support/directories.js';
import { copyOzoneFixture, OZONE_FIXTURES } from '../../support/ozone/fixtures.js';
import { ldb, needsRocksDbTools, runTool } from '../../support/rocksdb-tools.js';

const { datanodeDatabase, exportContainer, importContainer, listBlocks, putBlock, removeContainer } = ozone;

const refusal = (text, code = 'INVALID_ARGUMENT') =>
  expect.objectContaining({ code, message: expect.stringContaining(text) });

async function datanode(directory = temporaryDirectory(), options = {}) {
  const db = await ozone.openDatabase(datanodeDatabase, directory, options);
  onTestFinished(() => db.close());
  return db;
}

function block(containerID, localID, len = 10n, blockCommitSequenceId = 0n) {
  const chunk = { chunkName: `${localID}`, offset: 0n, len, checksumData: { type: 'NONE', bytesPerChecksum: 0 } };
  return { blockID: { containerID, localID, blockCommitSequenceId }, chunks: [chunk] };
}

const localIds = (...args) => [...listBlocks(...args)].map(({ blockID }) => blockID.localID);

function counters(db, id) {
  return Object.fromEntries(
    [...db.tables.metadata.entries({ prefix: [id] })].map(([[, name], count]) => [name, count]),
  );
}

function rowsOf(db, id) {
  const range = id === undefined ? {} : { prefix: ozone.ozoneCodecs.containerKey.encode([id]) };
  const rows = (name) =>
    [...db.columnFamily(name).entries(range)].map((row) => [name, ...row.map((part) => part.toString('hex'))]);
  return Object.keys(db.tables).flatMap(rows);
}

/** Containers 123, 124 and 125, each with rows in every table but `last_chunk_info`. */
async function filled() {
  const db = await datanode();
  for (const id of [123n, 124n, 125n]) {
    for (const localId of [9n, 10n]) await putBlock(db, block(id, localId, 10n, localId));
    await db.tables.delete_txns.put([id, 1n], { txID: 1n, containerID: id, localID: [9n] });
    await db.tables.finalize_blocks.put([id, 10n], 10n);
  }
  return db;
}

test("a listing has one container's blocks, whatever bytes its id has", async () => {
  const db = await datanode();
  const ids = [0n, 1n, 124n, 124n << 8n, 200n, 255n, 256n, 2n ** 63n - 1n, -1n];
  for (const id of ids) await putBlock(db, block(id, id));
  await db.flush();
  for (const id of ids) expect(localIds(db, id)).toEqual([id]);
  expect(localIds(db, 2n)).toEqual([]);
});

test('a listing goes by pages, in the order of the ids as text', async () => {
  const db = await filled();
  const snapshot = db.snapshot();
  await putBlock(db, block(124n, 100n));
  expect(localIds(db, 124n, { limit: 2 })).toEqual([10n, 100n]);
  expect(localIds(db, 124n, { after: 100n })).toEqual([9n]);
  expect(localIds(db, 124n, { snapshot })).toEqual([10n, 9n]);
});

test('counters follow new blocks and overwrites, and a replay is skipped', async () => {
  const db = await datanode();
  await putBlock(db, block(1n, 1n, 10n));
  expect(counters(db, 1n)).toEqual({ '#BLOCKCOUNT': 1n, '#BYTESUSED': 10n });
  expect(await putBlock(db, block(1n, 1n, 25n, 5n), { sync: true })).toBe(true);
  expect(await putBlock(db, block(1n, 2n, 99n, 5n))).toBe(false);
  expect(await putBlock(db, block(1n, 3n, 1n))).toBe(true);
  expect(counters(db, 1n)).toEqual({ '#BCSID': 5n, '#BLOCKCOUNT': 2n, '#BYTESUSED': 26n });
  expect([...listBlocks(db, 1n)].map(({ size }) => size)).toEqual([25n, 1n]);
});

test('blocks stored at once all count, in the order of the calls, past one that fails', async () => {
  const db = await datanode();
  const calls = [];
  const reused = block(0n, 0n);
  for (let n = 1n; n <= 60n; n++) {
    calls.push(putBlock(db, Object.assign(reused, block(n % 2n, n, n, n))));
    if (n === 30n)
      calls.push(putBlock(db, block(0n, 0n, 2n ** 63n - 1n)).catch((error) => error.code === 'INVALID_ARGUMENT'));
  }
  expect(await Promise.all(calls)).toEqual(Array(61).fill(true));
  expect(counters(db, 0n)).toEqual({ '#BCSID': 60n, '#BLOCKCOUNT': 30n, '#BYTESUSED': 930n });
  expect(counters(db, 1n)).toEqual({ '#BCSID': 59n, '#BLOCKCOUNT': 30n, '#BYTESUSED': 900n });
});

test("another writer's change to a counter is not lost", async () => {
  const db = await datanode();
  const key = [1n, '#BYTESUSED'];
  const add = () => db.tables.metadata.transaction((tx) => tx.put(key, (tx.get(key) ?? 0n) + 1000n));
  await Promise.all([1n, 2n, 3n, 4n, 5n].flatMap((n) => [putBlock(db, block(1n, n)), add()]));
  expect(counters(db, 1n)['#BYTESUSED']).toBe(5050n);
});

test('wrong arguments store nothing', async () => {
  const db = await datanode();
  await expect(putBlock(db, { ...block(1n, 1n), size: 11n })).rejects.toThrow(refusal('its chunks hold 10'));
  await expect(putBlock(db, block(1n, 1n), { synch: true })).rejects.toThrow(refusal('synch'));
  await expect(removeContainer(db, 1)).rejects.toThrow(refusal('must be a bigint'));
  expect(() => listBlocks({}, 1n)).toThrow(refusal('opened as datanodeDatabase'));
  expect(rowsOf(db)).toEqual([]);
});

test('a container moves whole, and its neighbours stay', async () => {
  const [source, target] = [await filled(), await datanode()];
  const [moved, staying] = [rowsOf(source, 124n), [rowsOf(source, 123n), rowsOf(source, 125n)]];
  const directory = path.join(temporaryDirectory(), 'metadata/db');
  const exported = exportContainer(source, 124n, directory);
  expect(await removeContainer(source, 124n)).toBe(7);
  expect(await exported).toBe(7);
  expect(fs.statSync(path.join(directory, 'last_chunk_info.data')).size).toBe(0);
  expect([123n, 124n, 125n].map((id) => rowsOf(source, id))).toEqual([staying[0], [], staying[1]]);

  expect(await importContainer(target, 124n, directory)).toBe(7);
  expect(rowsOf(target)).toEqual(moved);
  await expect(importContainer(target, 124n, directory)).rejects.toThrow(refusal('already has container 124'));
});

test('an export that is refused leaves nothing', async () => {
  const db = await filled();
  const directory = temporaryDirectory();
  fs.writeFileSync(path.join(directory, 'mine'), '');
  await expect(exportContainer(db, 124n, directory)).rejects.toThrow(refusal('is not empty'));
  await expect(exportContainer(db, 124n, path.join(directory, 'mine'))).rejects.toThrow(refusal('ENOTDIR', 'IO'));
  await expect(exportContainer(db, 7n, path.join(directory, 'db'))).rejects.toThrow(
    refusal('no container 7', 'NOT_FOUND'),
  );
  const interrupted = exportContainer(db, 124n, path.join(directory, 'db'));
  await Promise.all([db.close(), expect(interrupted).rejects.toThrow(refusal('', 'CLOSED'))]);
  expect(fs.readdirSync(directory)).toEqual(['mine']);
});

const keyOf = (...parts) => ozone.ozoneCodecs.containerKey.encode(parts);
const stored = (id) => ozone.messages.BlockData.encode(block(id, 1n));

const FAULTS = [
  ['"125|1" is another container', (writer) => writer.put(keyOf(125n, 1n), stored(125n))],
  ['cannot be read', (writer) => writer.put('short', stored(7n))],
  ['cannot be read', (writer) => writer.put(keyOf(7n, 2n), 'no block')],
  ['names container 125', (writer) => writer.put(keyOf(7n, 2n), stored(125n))],
  ['has a delete', (writer) => writer.delete(keyOf(125n, 9n))],
  ['has a merge', (writer) => writer.merge(keyOf(7n, 2n), stored(7n))],
  ['deletes a range', (writer) => writer.deleteRange(keyOf(7n), keyOf(126n))],
];

test('an import stores nothing if one row is not a value of its container', async () => {
  const db = await filled();
  const before = rowsOf(db);
  for (const [reason, spoil] of FAULTS) {
    const directory = temporaryDirectory();
    const writer = new SstWriter(path.join(directory, 'block_data.data'));
    writer.put(keyOf(7n, 1n), stored(7n));
    spoil(writer);
    writer.finish();
    await expect(importContainer(db, 7n, directory)).rejects.toThrow(refusal(reason));
    expect(rowsOf(db)).toEqual(before);
  }
});

test('an import from a damaged or missing export stores nothing', async () => {
  const [source, target] = [await filled(), await datanode()];
  const directory = temporaryDirectory();
  await exportContainer(source, 124n, directory);
  fs.truncateSync(path.join(directory, 'delete_txns.data'), 100);
  await expect(importContainer(target, 124n, directory)).rejects.toThrow(refusal('delete_txns.data', 'CORRUPTION'));
  await expect(importContainer(target, 124n, `${directory}/none`)).rejects.toThrow(refusal('no exported', 'NOT_FOUND'));
  expect(rowsOf(target)).toEqual([]);
});

test('a container leaves a read-only database that lacks some tables', async (context) => {
  const source = await datanode(copyOzoneFixture(context, OZONE_FIXTURES.olderDatanode).directory, { readOnly: true });
  const [id, directory, target] = [111739950449426434n, temporaryDirectory(), await datanode()];
  expect(await exportContainer(source, id, directory)).toBe(4);
  expect(fs.readdirSync(directory).sort()).toEqual([
    'block_data.data',
    'delete_txns.data',
    'last_chunk_info.data',
    'metadata.data',
  ]);
  await importContainer(target, id, directory);
  expect(rowsOf(target)).toEqual(rowsOf(source, id));
});

test('RocksDB takes our export, and we take one that it wrote', async (context) => {
  needsRocksDbTools(context);
  const [source, target] = [await filled(), await datanode()];
  const [ours, theirs, rocks] = [temporaryDirectory(), temporaryDirectory(), temporaryDirectory()];
  await exportContainer(source, 124n, ours);
  ldb(rocks, '--create_if_missing', 'ingest_extern_sst', path.join(ours, 'block_data.data'));
  const dump = ldb(rocks, 'dump', '--hex');
  runTool('ldb', [`--db=${rocks}`, '--hex', 'write_extern_sst', path.join(theirs, 'block_data.data')], dump);
  await importContainer(target, 124n, theirs);
  expect(rowsOf(target)).toEqual(rowsOf(source, 124n).filter(([table]) => table === 'block_data'));
});
