// Takes every path through arenas that grow past 1.5, 2 and 3 GiB. large-arena.test.js runs it with ballast.cjs.
import assert from 'node:assert/strict';
import path from 'node:path';
import { BlobFiles } from '#dist/blob/blob-files.js';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { codecs, mergeOperators, open, SstReader, SstWriter } from '#dist/index.js';
import { Arena } from '#dist/kernels/arena.js';

const [root, blobDirectory] = process.argv.slice(2);
const GiB = 2 ** 30;
const COMPRESSIONS = ['none', 'lz4', 'snappy', 'zlib', 'zstd'];
const ONE = Buffer.of(1, 0, 0, 0, 0, 0, 0, 0);
const text = (db, name) => db.table(name, { key: codecs.utf8, value: codecs.utf8 });
const keyOf = (number) => `ключ${String(number).padStart(5, '0')}`;

const db = await open(path.join(root, 'db'));
const kernels = ballast.newest();
const counters = await db.createColumnFamily('counters', { mergeOperator: mergeOperators.uint64Add });
for (const compression of COMPRESSIONS) await db.createColumnFamily(compression, { compression });
const models = new Map(COMPRESSIONS.map((name) => [name, new Map()]));
let hits = 0;

async function check(database, name) {
  const table = text(database, name);
  const rows = [...models.get(name)].sort(([a], [b]) => (a < b ? -1 : 1));
  const keys = rows.map(([key]) => key);
  assert.deepEqual(
    await table.getManyAsync(keys),
    rows.map(([, value]) => value),
  );
  for (const [key, value] of rows) assert.equal(table.get(key), value);
  assert.equal(table.get(keyOf(15)), undefined);
  assert.deepEqual([...table.entries()], rows);
  assert.deepEqual([...table.keys({ reverse: true })], keys.toReversed());
  assert.deepEqual(
    [...database.columnFamily(name).values()].map(String),
    rows.map(([, value]) => value),
  );
}

async function write(name, round) {
  const [table, model] = [text(db, name), models.get(name)];
  const row = (number, length = 40) => {
    model.set(keyOf(number), `${round}${number % 2 ? 'é' : 'e'}`.repeat(length));
    return [keyOf(number), model.get(keyOf(number))];
  };
  for (let number = 0; number < 100; number++) table.putSync(...row(number));
  await table.put(...row(100, 400_000));
  const batch = table.batch();
  for (let number = 101; number < 200; number++) batch.put(...row(number));
  await batch.commit();
  await table.deleteRange(keyOf(10), keyOf(20));
  for (let number = 10; number < 20; number++) model.delete(keyOf(number));

  const file = path.join(root, `${name}-${round}.sst`);
  const external = [row(300), row(301)];
  const writer = new SstWriter(file, { compression: name });
  for (const [key, value] of external) writer.put(key, value);
  writer.finish();
  const reader = new SstReader(file);
  reader.verify();
  assert.deepEqual(
    [...reader.entries()].map(({ key, value }) => [String(key), String(value)]),
    external,
  );
  reader.close();
  await table.ingest([file]);
}

function readBlobs() {
  const [reader, arena] = [new SstReader(path.join(blobDirectory, 'references.sst')), new Arena()];
  const blobs = new BlobFiles(nodeFileSystem, arena, blobDirectory, 1);
  const values = [...reader.entries()].map(({ value }) => blobs.read(value));
  reader.close();
  blobs.close();
  arena.release();
  return values;
}

const blobValues = readBlobs();
assert.ok(blobValues.length > 0);
for (const [round, level] of [0, 1.6 * GiB, 2.1 * GiB, 3.1 * GiB].entries()) {
  ballast.raise(kernels, level);
  assert.ok(kernels.allocate(1000) >>> 0 >= level);
  for (let count = 0; count < 3000; count++) db.get(`absent${count}`);
  for (const name of COMPRESSIONS) await write(name, round);
  for (let count = 0; count < 3; count++, hits++) counters.mergeSync('hits', ONE);
  await db.transaction((tx) => tx.put('rounds', `${tx.get('rounds') ?? ''}${round}`));
  assert.equal(String(db.get('rounds')), '0123'.slice(0, round + 1));

  const copy = path.join(root, `checkpoint-${round}`);
  await db.checkpoint(copy);
  // One of these readers replays the WAL, and the other reads the SSTs that the checkpoint made of the memtables.
  for (const directory of [db.path, copy]) {
    const reader = await open(directory, { readOnly: true });
    for (const name of COMPRESSIONS) await check(reader, name);
    assert.equal(reader.columnFamily('counters').get('hits').readUInt32LE(), hits);
    await reader.close();
  }
  for (const name of COMPRESSIONS) await check(db, name);
  await db.flush();
  assert.deepEqual(readBlobs(), blobValues);
}
for (const name of db.columnFamilyNames()) await db.columnFamily(name).compactRange();
for (const name of COMPRESSIONS) await check(db, name);
assert.equal(counters.get('hits').readUInt32LE(), hits);
assert.deepEqual((await db.verify()).problems, []);
await db.close();
console.log('done');
