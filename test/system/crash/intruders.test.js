// A real RocksDB opens the directory of a live writer: on Node 20, which cannot keep it out, and where the application
// has dropped the lock by reading LOCK.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { open, verify } from '#dist/index.js';
import { temporaryDirectory } from '../../support/directories.js';
import { needsRocksDbTools } from '../../support/rocksdb-tools.js';
import { needsRuntime, startProgram } from '../../support/runtimes.js';

/** All of these block, so the writer has no chance to take its lock again. */
const HELPERS = `
  const { spawn, spawnSync } = await import('node:child_process');
  const dropLock = () => fs.existsSync(directory + '/LOCK') && fs.readFileSync(directory + '/LOCK');
  const ldb = (...args) => {
    dropLock();
    const { status, stderr } = spawnSync('ldb', ['--db=' + directory, '--try_load_options', ...args]);
    if (status !== 0) throw new Error(String(stderr));
  };
  const files = () => fs.readdirSync(directory).filter((name) => !/^LO(CK|G)/.test(name)).sort()
    .map((name) => name + ' ' + fs.statSync(directory + '/' + name).ino);`;

async function keysIn(directory, options) {
  expect((await verify(directory, options)).problems).toEqual([]);
  const db = await open(directory, options);
  const keys = Array.from(db.keys(), String);
  await db.close();
  return keys;
}

const MOMENTS = {
  'before there is a log': ['', []],
  'with a log': ["await db.put('a', 'v', { sync: true });", ['a']],
  'after a flush': ["await db.put('a', 'v'); await db.flush();", ['a']],
  'with tables and a log': ["await db.put('a', 'v'); await db.flush(); await db.put('b', 'v');", ['a', 'b']],
};

describe.runIf(process.platform === 'linux').each(['Node 20', 'Node 24'])('%s', (runtime) => {
  const start = (context, directory, body) => {
    needsRuntime(context, runtime);
    needsRocksDbTools(context);
    return startProgram(runtime, directory, HELPERS + body);
  };

  test.for(Object.keys(MOMENTS))(
    'after ldb has come %s, nothing is acknowledged or touched',
    async (moment, context) => {
      const [before, ours] = MOMENTS[moment];
      const directory = temporaryDirectory();
      const program = start(
        context,
        directory,
        `const db = await shaledb.open(directory);
      ${before}
      ldb('put', 'theirs', 'v');
      ldb('compact');
      const left = files();
      const first = await db.put('late', 'v', { sync: true }).catch((error) => error.message);
      const calls = [() => db.put('later', 'v'), () => db.flush(), () => db.compactRange(), () => db.resume(),
        () => db.createColumnFamily('new'), () => db.checkpoint(directory + '/checkpoint')];
      const outcomes = [];
      for (const call of calls) outcomes.push(await outcome(call()));
      const state = db.stats().error?.code;
      await db.close().catch(() => {});
      say({ first, outcomes, state, left, now: files() });`,
      );
      const { first, outcomes, state, left, now } = await program.next();
      expect(first).toMatch(/no longer ours: another program.* reopened/);
      expect([...outcomes, state]).toEqual(Array(7).fill('IO'));
      expect(now).toEqual(left);
      expect(await keysIn(directory)).toEqual([...ours, 'theirs']);
    },
  );

  test.for([
    ['putSync', "(async () => db.putSync('late', 'v', { sync: true }))()"],
    ['flush', "db.put('late', 'v').then(() => db.flush())"],
    ['close', "db.put('late', 'v').then(() => db.close())"],
    ['compactRange', 'db.compactRange()'],
    ['a timer', "new Promise((_, reject) => { db.on('error', reject); setInterval(() => {}, 1000); })"],
  ])('%s is the first to notice, with the logs elsewhere', async ([, call], context) => {
    const [directory, walDirectory] = [temporaryDirectory(), temporaryDirectory()];
    const program = start(
      context,
      directory,
      `const db = await shaledb.open(directory, ${JSON.stringify({ walDirectory })});
      await db.put('a', 'v');
      ldb('put', 'theirs', 'v');
      say(await outcome(${call}));`,
    );
    expect(await program.next()).toBe('IO');
    await program.kill();
    expect(await keysIn(directory, { walDirectory })).toEqual(['a', 'theirs']);
  });

  test('an intruder is noticed when it has only taken its lock', async (context) => {
    // This ldb holds our LOCK through a link, and changes nothing else of ours, like one that is still replaying the log.
    const [directory, other] = [temporaryDirectory(), temporaryDirectory()];
    fs.symlinkSync(path.join(directory, 'LOCK'), path.join(other, 'LOCK'));
    const program = start(
      context,
      directory,
      `const db = await shaledb.open(directory), other = ${JSON.stringify(other)};
      await db.put('a', 'v', { sync: true });
      dropLock();
      const intruder = spawn('ldb', ['--db=' + other, '--create_if_missing', 'load']);
      while (!fs.existsSync(other + '/CURRENT'));
      say(await outcome(db.put('late', 'v', { sync: true })));
      intruder.stdin.end();`,
    );
    expect(await program.next()).toBe('IO');
    await program.ended;
  });

  test('no acknowledged write is lost to an ldb that races with writes, flushes and compactions', async (context) => {
    for (let round = 0; round < 5; round++) {
      const directory = temporaryDirectory();
      const program = start(
        context,
        directory,
        `const db = await shaledb.open(directory, { writeBufferSize: 64 << 10 });
        let count = 0, isAsked = false;
        const asked = pause().then(() => (isAsked = true));
        try {
          for (; !isAsked; count++) {
            await db.put(String(count).padStart(8, '0'), 'v'.repeat(4000), { sync: true });
            dropLock();
          }
        } catch {}
        await asked;
        await db.close().catch(() => {});
        say(count);`,
      );
      await program.next();
      await sleep(100 * round);
      const failure = await new Promise((resolve) =>
        execFile('ldb', [`--db=${directory}`, 'put', 'theirs', 'v'], resolve),
      );
      const count = await program.resume();
      const keys = await keysIn(directory);
      expect(keys.slice(0, count)).toEqual(Array.from({ length: count }, (_, at) => String(at).padStart(8, '0')));
      expect(keys.includes('theirs')).toBe(!failure);
    }
  });
});

test.each([
  ['its log', (names) => names.findLast((name) => name.endsWith('.log'))],
  ['an older live log', (names) => names.find((name) => name.endsWith('.log'))],
  ['the MANIFEST', (names) => names.find((name) => name.startsWith('MANIFEST'))],
])('a synced write fails once %s is deleted, and resume() saves what that held', async (_, choose) => {
  const directory = temporaryDirectory();
  const db = await open(directory, { columnFamilies: { other: {} } });
  await db.put('a', 'v', { sync: true });
  await db.columnFamily('other').put('x', 'v');
  await db.columnFamily('other').flush();
  await db.waitForCompaction();
  await db.put('b', 'v', { sync: true });
  const names = fs.readdirSync(directory).sort();
  expect(names.filter((name) => name.endsWith('.log'))).toHaveLength(2);
  fs.unlinkSync(path.join(directory, choose(names)));
  await expect(db.put('c', 'v', { sync: true })).rejects.toThrow(`${choose(names)} was deleted`);
  expect(db.stats().error.code).toBe('IO');
  await db.resume();
  await db.put('d', 'v', { sync: true });
  await db.close();
  expect(await keysIn(directory)).toEqual(expect.arrayContaining(['a', 'b', 'd']));
});
