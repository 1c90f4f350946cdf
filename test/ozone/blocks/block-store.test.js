import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import fsp from 'node:fs/promises';
import path from 'node:path';
import { createInterface } from 'node:readline';
import zlib from 'node:zlib';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { portableCrc32 } from '#dist/ozone/blocks/checksums.js';
import { datanodeDatabase, loadSettings, openBlockStore, openDatabase, scmDatabase } from '#dist/ozone/index.js';
import { temporaryDirectory } from '../../support/directories.js';
import { programArguments } from '../../support/programs.js';
import { Random } from '../../support/random.js';

const KiB = 1024;
const MiB = KiB * KiB;
const SMALL = { 'ozone.scm.block.size': '100', 'ozone.scm.container.size': '250' };

async function opened(directory, overrides = {}, options = {}) {
  const store = await openBlockStore(directory, { settings: await loadSettings({ overrides }), ...options });
  onTestFinished(() => store.close());
  return store;
}

async function write(store, block, ...pieces) {
  const writer = store.create(block);
  for (const piece of pieces) await writer.write(Buffer.from(piece));
  await writer.commit();
  return block;
}

const put = async (store, ...pieces) => write(store, (await store.allocate(1))[0], ...pieces);

async function read(store, block, range) {
  const pieces = [];
  for await (const piece of store.read(block, range)) pieces.push(piece);
  return Buffer.concat(pieces);
}

const fileOf = (directory, { containerID, localID }) =>
  path.join(directory, `hdds/containerDir0/${containerID}/chunks/${localID}.block`);
const blockFiles = (directory) =>
  fs.readdirSync(directory, { recursive: true }).filter((name) => /\.block$/.test(name));

async function rows(directory, table) {
  const [definition, name] =
    table in scmDatabase.tables ? [scmDatabase, 'scm.db'] : [datanodeDatabase, 'hdds/container.db'];
  const db = await openDatabase(definition, path.join(directory, name), { readOnly: true });
  const found = [...db.tables[table].entries()];
  await db.close();
  return found;
}

const containers = async (directory) =>
  (await rows(directory, 'containers')).map(([id, row]) => `${id} ${row.state} ${row.numberOfKeys} ${row.usedBytes}`);

/** Lists each sync as it ends, and each write of a log and removal as it starts. `fails` picks syncs of files to fail. */
function watchDisk(directory, fails = () => false) {
  const events = [];
  const name = (file) => path.relative(directory, file).replace(/\d+\.(log|block)$/, '$1');
  const [{ open, unlink }, { create }] = [fsp, nodeFileSystem];
  const spies = [
    vi.spyOn(fsp, 'open').mockImplementation(async (file, ...rest) => {
      const handle = await open(file, ...rest);
      for (const method of ['sync', 'datasync']) {
        const real = handle[method].bind(handle);
        handle[method] = async () => {
          if (fails(name(file))) throw Object.assign(new Error('the disk failed'), { code: 'EIO' });
          await real();
          events.push(`sync ${name(file)}`);
        };
      }
      return handle;
    }),
    vi.spyOn(fsp, 'unlink').mockImplementation((file) => events.push('unlink') && unlink(file)),
    vi.spyOn(nodeFileSystem, 'create').mockImplementation((file) => {
      const created = create.call(nodeFileSystem, file);
      if (!file.endsWith('.log')) return created;
      const [sync, syncAsync] = [created.sync.bind(created), created.syncAsync.bind(created)];
      const note = () => events.push(`sync ${name(file)}`);
      created.sync = () => void [sync(), note()];
      created.syncAsync = (done) => syncAsync((error) => note() && done(error));
      return created;
    }),
  ];
  onTestFinished(() => {
    for (const spy of spies) spy.mockRestore();
  });
  return events;
}

describe('contents', () => {
  test('any range comes back, however the block was cut into writes', async () => {
    const store = await opened(temporaryDirectory());
    const random = new Random(1);
    const bytes = randomBytes(9 * MiB + 5);
    const cuts = [0, 1, 1, 16 * KiB, 16 * KiB + 1, 4 * MiB - 3, 4 * MiB + 3, bytes.length];
    const block = await put(store, ...cuts.slice(1).map((end, index) => bytes.subarray(cuts[index], end)));
    expect((await read(store, block)).equals(bytes)).toBe(true);
    for (let round = 0; round < 40; round++) {
      const [start, end] = [0, 0]
        .map(() => (random.chance(0.5) ? random.pick(cuts) : random.below(bytes.length)))
        .sort((a, b) => a - b);
      expect((await read(store, block, { start, end })).equals(bytes.subarray(start, end)), `${start}-${end}`).toBe(
        true,
      );
    }
    expect(await read(store, await put(store))).toHaveLength(0);
  });

  test("the records are a datanode's", async () => {
    const directory = temporaryDirectory();
    const block = await put(await opened(directory), Buffer.alloc(4 * MiB), '123456789');
    const [[, { size, chunks }]] = await rows(directory, 'block_data');
    expect(size).toBe(4194313n);
    expect(chunks[0].checksumData.checksums).toHaveLength(256);
    expect(chunks[1]).toMatchObject({
      chunkName: `${block.localID}_chunk_2`,
      offset: 4194304n,
      len: 9n,
      checksumData: { type: 'CRC32', bytesPerChecksum: 16384, checksums: [Buffer.from('cbf43926', 'hex')] },
    });
    expect(await rows(directory, 'metadata')).toEqual([
      [[1n, '#BLOCKCOUNT'], 1n],
      [[1n, '#BYTESUSED'], size],
    ]);
  });

  test("the CRC32 for older Nodes is gzip's", () => {
    const bytes = randomBytes(5000);
    const zipped = zlib.gzipSync(bytes);
    const sum = portableCrc32(bytes.subarray(77), portableCrc32(bytes.subarray(0, 77)));
    expect(sum).toBe(zipped.readUInt32LE(zipped.length - 8));
  });

  test.each([
    ['fails its checksum at offset 32768', (file, bytes) => fs.writeFileSync(file, bytes.with(40_000, ~bytes[40_000]))],
    ['ends before offset', (file) => fs.truncateSync(file, 40_000)],
    ['is missing', (file) => fs.rmSync(file)],
  ])('a read names the block whose file %s', async (reason, damage) => {
    const directory = temporaryDirectory();
    const store = await opened(directory);
    const bytes = randomBytes(50_000);
    const block = await put(store, bytes);
    damage(fileOf(directory, block), bytes);
    for (const range of [{}, { start: 32_768, end: 32_769 }]) {
      await expect(read(store, block, range)).rejects.toMatchObject({
        code: 'CORRUPTION',
        message: expect.stringMatching(`^block ${block.localID} of container 1 is damaged: .* ${reason}`),
      });
    }
    if (reason !== 'is missing') expect(await read(store, block, { end: 32_768 })).toEqual(bytes.subarray(0, 32_768));
  });

  test('a reader beside the writer sees later commits and releases', async () => {
    const directory = temporaryDirectory();
    const store = await opened(directory);
    const reader = await opened(directory, {}, { readOnly: true });
    const block = await put(store, 'late');
    expect(String(await read(reader, block))).toBe('late');
    await store.release([block]);
    await expect(read(reader, block)).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await expect(reader.allocate(1)).rejects.toMatchObject({ code: 'READ_ONLY' });
  });

  test('misuse is refused, and harms no block', async () => {
    const store = await opened(temporaryDirectory(), SMALL);
    const block = await put(store, 'kept');
    const [other] = await store.allocate(1);
    expect(() => store.create(block)).toThrow('is written already');
    expect(() => store.create({ ...other, localID: other.localID + 1n })).toThrow('was never allocated');
    expect(() => store.create({ containerID: 1n, localID: '../x' })).toThrow('localID must be a bigint');
    const writer = store.create(other);
    expect(() => store.create(other)).toThrow('is being written');
    await expect(writer.write(Buffer.alloc(101))).rejects.toThrow('cannot hold more than 100 bytes');
    await expect(writer.commit()).rejects.toThrow('cannot hold more');
    await expect(read(store, other)).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await expect(read(store, block, { end: 5 })).rejects.toThrow('from 0 to 4, not 5');
    await expect(store.allocate(2 ** 40)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    expect(String(await read(store, block))).toBe('kept');
    await store.close();
    await expect(store.release([block])).rejects.toMatchObject({ code: 'CLOSED' });
  });
});

describe('containers', () => {
  test('fill, close, and go with their last block', async () => {
    const directory = temporaryDirectory();
    const store = await opened(directory, SMALL);
    const [late] = await store.allocate(1);
    const blocks = [];
    for (let count = 0; count < 4; count++) blocks.push(await put(store, Buffer.alloc(100)));
    expect(await containers(directory)).toEqual(['1 CLOSED 3 300', '2 OPEN 1 100']);
    await store.release(blocks);
    expect(await containers(directory)).toEqual(['1 DELETED 0 0', '2 OPEN 0 0']);
    expect(fs.readdirSync(path.join(directory, 'hdds/containerDir0'))).toEqual(['2']);
    expect(String(await read(store, await write(store, late, 'late')))).toBe('late');
    expect(await containers(directory)).toEqual(['1 CLOSED 1 4', '2 OPEN 0 0']);
  });

  test('share out a large allocation, and stay open over a restart', async () => {
    const directory = temporaryDirectory();
    const store = await opened(directory, SMALL);
    expect((await store.allocate(7)).map((block) => Number(block.containerID))).toEqual([1, 1, 1, 2, 2, 2, 3]);
    await store.close();
    expect(await put(await opened(directory, SMALL), 'x')).toMatchObject({ containerID: 3n });
  });

  test('of another owner are left alone', async () => {
    const directory = temporaryDirectory();
    const scm = await openDatabase(scmDatabase, path.join(directory, 'scm.db'));
    const theirs = { containerID: 7n, state: 'OPEN', usedBytes: 5n, numberOfKeys: 1n, replicationType: 'RATIS' };
    await scm.tables.containers.put(7n, { ...theirs, owner: 'om1' });
    await scm.close();
    const store = await opened(directory);
    await put(store, 'x');
    expect(() => store.create({ containerID: 7n, localID: 1n })).toThrow('was never allocated');
    await store.release([{ containerID: 7n, localID: 1n }]);
    await store[Symbol.asyncDispose]();
    expect(await containers(directory)).toEqual(['7 OPEN 1 5', '8 OPEN 1 1']);
  });

  test('are not used again when scm.db is lost', async () => {
    const directory = temporaryDirectory();
    const first = await opened(directory);
    const block = await put(first, 'old');
    await first.close();
    fs.rmSync(path.join(directory, 'scm.db'), { recursive: true });
    const second = await opened(directory);
    expect(await put(second, 'new')).toMatchObject({ containerID: 2n });
    expect(String(await read(second, block))).toBe('old');
  });
});

describe('durability', () => {
  const CHUNKS = 'hdds/containerDir0/1/chunks';

  test('each step is synced before the next', async () => {
    const directory = temporaryDirectory();
    const events = watchDisk(directory);
    const store = await opened(directory);
    events.length = 0;
    const [block] = await store.allocate(1);
    expect(events.splice(0)).toEqual(['sync scm.db/log', 'sync scm.db/log']);
    await write(store, block, 'bytes');
    expect(events.splice(0, 3).sort()).toEqual(['sync hdds', 'sync hdds/containerDir0', 'sync hdds/containerDir0/1']);
    expect(events.splice(0)).toEqual([`sync ${CHUNKS}/block`, `sync ${CHUNKS}`, 'sync hdds/container.db/log']);
    await store.release([block]);
    expect(events).toEqual(['sync hdds/container.db/log', 'unlink', `sync ${CHUNKS}`]);
  });

  test('blocks that are written together share syncs', async () => {
    const directory = temporaryDirectory();
    const events = watchDisk(directory);
    const store = await opened(directory);
    events.length = 0;
    await Promise.all(Array.from({ length: 64 }, (_, index) => put(store, `block ${index}`)));
    const count = (name) => events.filter((event) => event === `sync ${name}`).length;
    expect([count('scm.db/log'), count(`${CHUNKS}/block`)]).toEqual([2, 64]);
    expect(count(CHUNKS)).toBeLessThan(32);
    expect(count('hdds/container.db/log')).toBe(count(CHUNKS));
  });

  test.each([`${CHUNKS}/block`, CHUNKS, 'hdds'])('a failed sync of %s stores nothing', async (failing) => {
    const directory = temporaryDirectory();
    let isBroken = true;
    watchDisk(directory, (name) => isBroken && name === failing);
    const store = await opened(directory);
    const [block] = await store.allocate(1);
    const writer = store.create(block);
    await expect(writer.commit()).rejects.toMatchObject({ code: 'IO', cause: { code: 'EIO' } });
    isBroken = false;
    await expect(writer.commit()).rejects.toMatchObject({ code: 'IO' });
    await expect(read(store, block)).rejects.toMatchObject({ code: 'NOT_FOUND' });
    await writer.abort();
    expect(String(await read(store, await write(store, block, 'again')))).toBe('again');
  });

  test('a release takes blocks in every state, any number of times', async () => {
    const directory = temporaryDirectory();
    const store = await opened(directory);
    const kept = await put(store, 'kept');
    const [whole, half, never] = await store.allocate(3);
    await write(store, whole, 'whole');
    const writer = store.create(half);
    await writer.write(Buffer.from('half'));
    const blocks = [whole, whole, half, never, { containerID: 99n, localID: 1n }];
    await Promise.all([store.release(blocks), store.release(blocks)]);
    await expect(writer.commit()).rejects.toMatchObject({ code: 'ABORTED' });
    expect(blockFiles(directory)).toEqual([path.relative(directory, fileOf(directory, kept))]);
    expect(await containers(directory)).toEqual(['1 OPEN 1 4']);
  });

  test('closing finishes commits and aborts the rest', async () => {
    const directory = temporaryDirectory();
    const store = await opened(directory);
    const blocks = await store.allocate(2);
    const writers = blocks.map((block) => store.create(block));
    await Promise.all([...writers.map((writer) => writer.write(Buffer.from('x'))), writers[0].commit(), store.close()]);
    expect(blockFiles(directory)).toHaveLength(1);
    expect(String(await read(await opened(directory), blocks[0]))).toBe('x');
  });

  test('kills lose no commit, repeat no id, and leave nothing that a release misses', async () => {
    const directory = temporaryDirectory();
    const body = `
      const { loadSettings, openBlockStore } = await import(${JSON.stringify(String(new URL('../../../dist/ozone/index.js', import.meta.url)))});
      const { writeSync } = await import('node:fs');
      const settings = await loadSettings({ overrides: { 'ozone.scm.container.size': '100KB' } });
      const store = await openBlockStore(directory, { settings });
      for (let lane = 0; lane < 8; lane++) (async () => {
        for (;;) {
          const [block] = await store.allocate(1);
          const say = (state) => writeSync(1, [state, block.containerID, block.localID].join(' ') + '\\n');
          say('allocated');
          const writer = store.create(block);
          for (const _ of [1, 2]) await writer.write(Buffer.from(String(block.localID).repeat(500)));
          await writer.commit();
          if (lane % 2) await store.release([block]);
          say(lane % 2 ? 'released' : 'committed');
        }
      })();`;
    const said = { allocated: [], committed: [], released: [] };
    for (const lines of [9, 45, 110]) {
      const child = spawn(process.execPath, programArguments(directory, body), {
        stdio: ['ignore', 'pipe', 'inherit'],
      });
      const exit = once(child, 'exit');
      let count = 0;
      for await (const line of createInterface(child.stdout)) {
        const [state, containerID, localID] = line.split(' ');
        said[state].push({ containerID: BigInt(containerID), localID: BigInt(localID) });
        if (++count === lines) child.kill('SIGKILL');
      }
      expect(await exit).toEqual([null, 'SIGKILL']);
    }
    expect(new Set(said.allocated.map((block) => block.localID)).size).toBe(said.allocated.length);
    expect(said.committed.length).toBeGreaterThan(10);
    const store = await opened(directory);
    const outcome = (block) =>
      read(store, block).then(
        (bytes) => String(bytes) === String(block.localID).repeat(1000) && 'whole',
        (error) => error.code,
      );
    for (const block of said.committed) expect(await outcome(block)).toBe('whole');
    for (const block of said.released) expect(await outcome(block)).toBe('NOT_FOUND');
    for (const block of said.allocated) expect(['whole', 'NOT_FOUND']).toContain(await outcome(block));
    await store.release(said.allocated);
    expect(blockFiles(directory)).toEqual([]);
    expect((await containers(directory)).filter((row) => !row.endsWith(' 0 0'))).toEqual([]);
  });
});
