import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { Worker } from 'node:worker_threads';
import { expect, onTestFinished, test } from 'vitest';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { temporaryDirectory } from '../support/directories.js';
import { ldb, needsRocksDbTools } from '../support/rocksdb-tools.js';

const CONTENDER = path.join(import.meta.dirname, 'lock-contender.js');
const IN_NAMESPACES = ['unshare', '--map-root-user', '--pid', '--net', '--uts', '--fork', '--kill-child'];
const onLinux = test.runIf(process.platform === 'linux');

/** `said` is its first output. `closed` waits for its descendants too, since they share that output. */
function start([command, ...args]) {
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(child, 'close');
  const kill = () => {
    child.kill('SIGKILL');
    return closed;
  };
  onTestFinished(kill);
  const said = Promise.race([once(child.stdout, 'data'), closed]).then(([output]) => String(output).trim());
  return { child, said, closed, kill };
}

function contender(directory, role, wrapper = []) {
  return start([...wrapper, process.execPath, CONTENDER, directory, role]);
}

function thread(directory, role) {
  const worker = new Worker(CONTENDER, { argv: [directory, role], stdout: true });
  onTestFinished(() => worker.terminate());
  return worker;
}

function expectLocked(directory) {
  return expect(nodeFileSystem.lock(directory)).rejects.toMatchObject({ code: 'LOCKED' });
}

async function expectFree(directory) {
  await (await nodeFileSystem.lock(directory)).release();
  expect(fs.readdirSync(directory).filter((name) => name.startsWith('LOCK.'))).toEqual([]);
}

test('a process with a blocked event loop holds the lock, however often it is asked, until kill -9', async () => {
  const directory = temporaryDirectory();
  const holder = contender(directory, 'block');
  expect(await holder.said).toBe('held');
  // More than its queue of connections takes.
  for (let attempt = 0; attempt < 600; attempt++) await expectLocked(directory);
  await holder.kill();
  await expectFree(directory);
});

test('the lock does not keep a process alive', async () => {
  const directory = temporaryDirectory();
  const holder = contender(directory, 'leave');
  expect([await holder.said, await holder.closed]).toEqual(['held', [0, null]]);
  await expectFree(directory);
});

test('threads exclude each other, and a terminated thread lets go', async () => {
  const directory = temporaryDirectory();
  const worker = thread(directory, 'block');
  expect(String(await once(worker.stdout, 'data'))).toBe('held\n');
  await expectLocked(directory);
  expect(await text(thread(directory, 'leave').stdout)).toBe('refused\n');
  await worker.terminate();
  await expectFree(directory);
});

test('exactly one of many simultaneous contenders wins', async () => {
  const directory = temporaryDirectory();
  for (let round = 0; round < 10; round++) {
    const results = await Promise.allSettled(Array.from({ length: 8 }, () => nodeFileSystem.lock(directory)));
    expect(results.map(({ reason }) => reason?.code ?? 'held').sort()).toEqual([...Array(7).fill('LOCKED'), 'held']);
    await results.find(({ value }) => value).value.release();
  }
});

test('racing processes and threads never hold the lock together', async () => {
  const directory = temporaryDirectory();
  const processes = [1, 2, 3].map(() => contender(directory, 'take-turns').said);
  const threads = [1, 2].map(async () => (await text(thread(directory, 'take-turns').stdout)).trim());
  expect(await Promise.all([...processes, ...threads])).toEqual(Array(5).fill('done'));
  await expectFree(directory);
});

test('a long path and a short link to it are the same directory', async () => {
  const root = temporaryDirectory();
  const [long, sibling] = ['a', 'b'].map((name) => path.join(root, 'é'.repeat(100), name));
  for (const directory of [long, sibling]) fs.mkdirSync(directory, { recursive: true });
  fs.symlinkSync(long, path.join(root, 'link'), 'junction');
  const holder = contender(long, 'block');
  expect(await holder.said).toBe('held');
  await expectLocked(long);
  await expectLocked(path.join(root, 'link'));
  await expectFree(sibling);
  await holder.kill();
  await expectFree(long);
});

test('the lock holds across namespaces, and a dead holder with the same process id is no obstacle', async (context) => {
  if (spawnSync(IN_NAMESPACES[0], [...IN_NAMESPACES.slice(1), 'true']).status !== 0)
    context.skip('unshare is not allowed');
  const directory = temporaryDirectory();
  const holder = contender(directory, 'block', IN_NAMESPACES);
  expect(await holder.said).toBe('held');
  await expectLocked(directory);
  expect(await contender(directory, 'leave', IN_NAMESPACES).said).toBe('refused');
  await holder.kill();
  // The holder's output closes an instant before its other descriptors do.
  await expect.poll(() => contender(directory, 'leave', IN_NAMESPACES).said, { timeout: 60_000 }).toBe('held');
});

onLinux('what only has the name of a lock socket is neither followed nor removed', async () => {
  const directory = temporaryDirectory();
  const bystander = net.createServer();
  onTestFinished(() => bystander.close());
  await once(bystander.listen(path.join(directory, 'other.sock')), 'listening');
  fs.symlinkSync('other.sock', path.join(directory, 'LOCK.0000000000000000'));
  fs.writeFileSync(path.join(directory, 'LOCK.1111111111111111'), '');
  await (await nodeFileSystem.lock(directory)).release();
  expect(fs.readdirSync(directory).sort()).toEqual(['LOCK.0000000000000000', 'LOCK.1111111111111111', 'other.sock']);
});

onLinux('a live RocksDB locks us out, and a dead one does not', async (context) => {
  needsRocksDbTools(context);
  const [directory, other] = [temporaryDirectory(), temporaryDirectory()];
  for (const database of [directory, other]) ldb(database, '--create_if_missing', 'put', 'a', '1');
  const query = start(['stdbuf', '-oL', 'ldb', `--db=${directory}`, 'query']);
  query.child.stdin.write('get a\n');
  expect(await query.said).toBe('a ==> 1');
  await expect(nodeFileSystem.lock(directory)).rejects.toMatchObject({
    code: 'LOCKED',
    message: expect.stringContaining(`process ${query.child.pid} `),
  });
  await expectFree(other);
  await query.kill();
  await expectFree(directory);
});

test('RocksDB opens a directory whose holder was killed', async (context) => {
  needsRocksDbTools(context);
  const directory = temporaryDirectory();
  ldb(directory, '--create_if_missing', 'put', 'a', '1');
  const holder = contender(directory, 'block');
  expect(await holder.said).toBe('held');
  await holder.kill();
  expect(ldb(directory, 'put', 'b', '2')).toBe('OK\n');
});
