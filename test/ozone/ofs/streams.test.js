import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import nodeFs from 'node:fs';
import { buffer, text } from 'node:stream/consumers';
import { finished } from 'node:stream/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openOzone } from '#dist/ozone/index.js';
import { blockFiles, temporaryOzone } from '../../support/ozone/stack.js';

const FILE = '/vol/bucket/file';
const SMALL_BLOCKS = { 'ozone.scm.block.size': '4KB' };

const written = (stream, bytes) => new Promise((resolve) => stream.write(bytes, resolve));
const openKeys = ({ namespace }) => [...namespace.db.tables.openFileTable.keys()];

test('files of any length span blocks, and any range of them is read', async () => {
  const { fs } = await temporaryOzone(SMALL_BLOCKS);
  const bytes = randomBytes(3 * 4096 + 1);
  for (const length of [0, 1, 4096, 8192, bytes.length]) {
    const contents = bytes.subarray(0, length);
    await fs.write(FILE, [contents.subarray(0, 7), contents.subarray(7, 5000), contents.subarray(5000)]);
    expect((await buffer(await fs.open(FILE))).equals(contents)).toBe(true);
  }
  for (const [start, end] of [
    [0, 0],
    [4095, 4097],
    [4096, 8192],
    [100, 99_999],
    [99_999, undefined],
  ]) {
    expect(await buffer(fs.read(FILE, { start, end }))).toEqual(bytes.subarray(start, end));
  }
  await expect(fs.open(FILE, { start: -1 })).rejects.toThrow(/start of a range/);
});

test('both streams hold back', async () => {
  const { fs } = await temporaryOzone();
  const piece = Buffer.alloc(1 << 20, 7);
  const stream = await fs.create(FILE);
  for (let count = 0; count < 24; count++) {
    expect(stream.write(piece)).toBe(false);
    await once(stream, 'drain');
  }
  await finished(stream.end());
  const reader = await fs.open(FILE);
  await once(reader, 'readable');
  // A whole second read gives the first one time to run ahead, if it would.
  expect((await buffer(fs.read(FILE))).length).toBe(24 << 20);
  expect(reader.readableLength).toBeLessThanOrEqual(8 << 20);
});

test('a file that is given up leaves the old one, and nothing else', async () => {
  const { fs, ozone, directory } = await temporaryOzone(SMALL_BLOCKS);
  await fs.write(FILE, 'old');
  const stream = await fs.create(FILE);
  await written(stream, Buffer.alloc(10_000));
  expect(await text(fs.read(FILE))).toBe('old');
  stream.write(Buffer.alloc(10_000));
  await once(stream.destroy(), 'close');

  async function* failing() {
    yield Buffer.alloc(10_000);
    throw new Error('the source broke');
  }
  await expect(fs.write(FILE, failing())).rejects.toThrow('the source broke');
  await expect(fs.write(FILE, nodeFs.createReadStream(`${directory}/missing`))).rejects.toThrow(/ENOENT/);
  expect(await text(fs.read(FILE))).toBe('old');
  expect(openKeys(ozone)).toEqual([]);
  expect(blockFiles(directory)).toHaveLength(1);
});

test('a commit that is refused frees its blocks', async () => {
  const { fs, directory } = await temporaryOzone();
  const stream = await fs.create('/vol/bucket/dir/file');
  await written(stream, 'bytes');
  await fs.delete('/vol/bucket/dir', { recursive: true });
  await expect(finished(stream.end())).rejects.toMatchObject({ name: 'OzoneError' });
  expect(blockFiles(directory)).toEqual([]);
});

test('the key is committed after its blocks, and not at all if they fail', async () => {
  const { fs, ozone } = await temporaryOzone();
  const create = ozone.blocks.create.bind(ozone.blocks);
  ozone.blocks.create = (block) => {
    const writer = create(block);
    const commit = () => Promise.reject(new Error('the sync failed'));
    return { write: (bytes) => writer.write(bytes), abort: () => writer.abort(), commit };
  };
  await expect(fs.write(FILE, 'bytes')).rejects.toThrow('the sync failed');
  expect(await fs.find(FILE)).toBeUndefined();
});

test('a file finishes only after a sync, which files written together share', async () => {
  const { fs, ozone } = await temporaryOzone();
  const syncsOf = async (work) => {
    const before = ozone.namespace.db.stats().wal.syncs;
    await work();
    return ozone.namespace.db.stats().wal.syncs - before;
  };
  const stream = await fs.create(FILE);
  expect(await syncsOf(() => finished(stream.end('bytes')))).toBe(1);
  const writeMany = () => Promise.all(Array.from({ length: 64 }, (_, at) => fs.write(`${FILE}${at}`, 'bytes')));
  // One at a time they would take two each.
  expect(await syncsOf(writeMany)).toBeLessThan(64);
});

test('damaged bytes are an error', async () => {
  const { fs, directory } = await temporaryOzone();
  await fs.write(FILE, 'precious');
  nodeFs.writeFileSync(blockFiles(directory)[0], 'precioux');
  await expect(text(await fs.open(FILE))).rejects.toMatchObject({
    code: 'CORRUPTION',
    message: expect.stringContaining('cannot read "file"'),
  });
});

test('closing finishes what was ended, drops what was not, and frees what was deleted', async () => {
  const { fs, ozone, directory } = await temporaryOzone();
  await fs.write('/vol/bucket/deep/er/deleted', 'x');
  await fs.delete('/vol/bucket/deep', { recursive: true });
  await written(await fs.create('/vol/bucket/unfinished'), 'x');
  (await fs.create(FILE)).end('kept');
  await ozone.close();
  expect(blockFiles(directory).map((file) => nodeFs.readFileSync(file, 'utf8'))).toEqual(['kept']);
  await expect(fs.stat(FILE)).rejects.toMatchObject({ code: 'CLOSED' });
  await expect(fs.summary('/')).rejects.toMatchObject({ code: 'CLOSED' });
});

test('closing closes the file of an iterator that was left halfway, which then fails', async () => {
  const { fs, ozone } = await temporaryOzone();
  await fs.write(FILE, Buffer.alloc(8 << 20));
  const open = vi.spyOn(nodeFs.promises, 'open');
  onTestFinished(() => open.mockRestore());
  const reader = fs.read(FILE);
  await reader.next();
  const handle = await open.mock.results[0].value;
  await ozone.close();
  expect(handle.fd).toBe(-1);
  await expect(buffer(reader)).rejects.toThrow(/Premature close/);
});

test('a second writer is refused or waits, and a reader needs no turn', async () => {
  const { fs, ozone, directory } = await temporaryOzone();
  await fs.write(FILE, 'shared');
  await expect(openOzone(directory)).rejects.toThrow(/metadata is in use by another writer/);
  const waiting = openOzone(directory, { lockTimeout: 60_000 });
  const reader = await openOzone(directory, { readOnly: true });
  expect(await text(reader.fs.read(FILE))).toBe('shared');
  expect(await reader.fs.summary('/vol')).toMatchObject({ directories: 2, files: 1, bytes: 6 });
  await expect(reader.fs.delete(FILE)).rejects.toMatchObject({ code: 'READ_ONLY' });
  await Promise.all([reader.close(), ozone.close()]);
  const next = await waiting;
  expect(await next.fs.delete(FILE)).toBe(true);
  await next.close();
});

test.each(['open', 'read'])('a file that is replaced during %s is freed only when the reader is done', async (call) => {
  const { fs, ozone, directory } = await temporaryOzone(SMALL_BLOCKS);
  const bytes = randomBytes(3 * 4096);
  await fs.write(FILE, bytes);
  const reader = await fs[call](FILE);
  const first = call === 'read' ? [(await reader.next()).value] : [];
  await fs.write(FILE, 'new');
  await ozone.namespace.runServices();
  expect(Buffer.concat([...first, await buffer(reader)]).equals(bytes)).toBe(true);
  await ozone.namespace.runServices();
  expect(blockFiles(directory)).toHaveLength(1);

  await fs
    .read(FILE)
    .next()
    .then(() => fs.delete(FILE));
  await ozone.close();
  expect(blockFiles(directory)).toEqual([]);
});
