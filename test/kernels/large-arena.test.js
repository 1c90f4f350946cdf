import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { open } from '#dist/index.js';
import { Arena } from '#dist/kernels/arena.js';
import { failureOf, keyOf, openForTest } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { needsRuntime, RUNTIMES } from '../support/runtimes.js';
import { temporaryArena } from '../support/ssts.js';

const MiB = 2 ** 20;
const here = (file) => path.join(import.meta.dirname, file);

// .ci/run runs the suite, and so this test, on Node 20, 22 and 24.
test('every path works as arenas grow past 3 GiB', { timeout: 300_000 }, () => {
  const [root, blobs] = [temporaryDirectory(), temporaryDirectory()];
  fs.cpSync(here('../data/tables/blobs-lz4'), blobs, { recursive: true });
  const env = { ...process.env, NODE_OPTIONS: `--require ${JSON.stringify(here('ballast.cjs'))}` };
  const program = [here('large-arena-program.js'), root, blobs];
  const { stdout, stderr } = spawnSync(process.execPath, program, { env, encoding: 'utf8' });
  expect({ stdout, stderr }).toEqual({ stdout: 'done\n', stderr: '' });
});

test('a full arena gives a clear error to reads and writes, and loses nothing', async ({ onTestFinished }) => {
  const { allocate } = Arena.prototype;
  let arena;
  Arena.prototype.allocate = function (size) {
    arena = this;
    return allocate.call(this, size);
  };
  onTestFinished(() => Object.assign(Arena.prototype, { allocate }));
  const db = await openForTest();
  const value = Buffer.alloc(200_000, 1);
  await db.put('flushed', value);
  await db.flush();
  await db.put(keyOf(0), value);

  for (let size = 256 * MiB; size >= 64 << 10; size >>= 1) {
    expect(() => {
      for (;;) arena.allocate(size);
    }).toThrow(`there is no room for`);
  }
  const full = { code: 'IO', message: expect.stringMatching(/no room .* at most 4096 MiB.* blockCacheSize/) };
  expect(await failureOf(() => db.get('flushed'))).toMatchObject(full);
  expect(await failureOf(() => [...db.values()])).toMatchObject(full);
  expect(await failureOf(() => db.put(keyOf(1), value))).toMatchObject(full);
  expect(db.get(keyOf(0)).equals(value)).toBe(true);
  await db.close();

  const reopened = await open(db.path);
  expect(['flushed', keyOf(0)].map((key) => reopened.get(key).equals(value))).toEqual([true, true]);
  await reopened.close();
});

test('a large block that is freed between two others serves the next of its size', () => {
  const arena = temporaryArena();
  const blocks = Array.from({ length: 7 }, () => arena.allocate(100 * MiB)).sort((a, b) => a - b);
  arena.free(blocks[5]);
  expect(arena.allocate(100 * MiB)).toBe(blocks[5]);
});

test('a huge allocation never gets a free block that is slightly too small', () => {
  const arena = temporaryArena();
  const smaller = arena.allocate(600 * MiB);
  const neighbour = arena.allocate(20 * MiB);
  arena.free(smaller);
  const larger = arena.allocate(605 * MiB);
  expect(larger > neighbour || larger + 605 * MiB <= neighbour).toBe(true);
});

test('on Node 24, code that Maglev compiled for a small arena goes on working past 2 GiB', (context) => {
  needsRuntime(context, 'Node 24');
  const dist = (file) => JSON.stringify(new URL(`../../dist/${file}`, import.meta.url));
  const program = `
    import { writeUtf8 } from ${dist('format/text.js')};
    import { Arena } from ${dist('kernels/arena.js')};
    const arena = new Arena();
    const at = arena.allocate(100);
    const write = () => writeUtf8(arena.bytes, 'key', at);
    %PrepareFunctionForOptimization(writeUtf8);
    write();
    %OptimizeMaglevOnNextCall(writeUtf8);
    write();
    while (arena.bytes.byteLength < 2 ** 31) arena.allocate(${256 * MiB});
    console.log(write());`;
  const flags = ['--allow-natives-syntax', '--input-type=module', '--eval'];
  const { stdout, stderr } = spawnSync(RUNTIMES['Node 24'][0], [...flags, program], { encoding: 'utf8' });
  expect({ stdout, stderr }).toEqual({ stdout: '3\n', stderr: '' });
});
