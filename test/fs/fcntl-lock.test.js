// RocksDB's own lock, on the runtimes that can take it, and what stands in for it on Node 20.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { open } from '#dist/index.js';
import { temporaryDirectory } from '../support/directories.js';
import { ldb, needsRocksDbTools } from '../support/rocksdb-tools.js';
import { needsRuntime, startProgram } from '../support/runtimes.js';

const onLinux = describe.runIf(process.platform === 'linux');
const OWN_NAMESPACES = ['unshare', '--map-root-user', '--pid', '--net', '--mount-proc', '--fork', '--kill-child'];
const OWN_PROCESSES = OWN_NAMESPACES.filter((word) => word !== '--net');
const OWN_NETWORK = ['unshare', '--map-root-user', '--net'];
const ENTRY = JSON.stringify(new URL('../../dist/index.js', import.meta.url).href);
const HOLD = 'const db = await shaledb.open(directory); await pause("held"); await db.close(); await pause("closed");';
const PUT = "await pause(await outcome(db.put('a', 'v', { sync: true })));";
const TRY = 'say(await outcome(shaledb.open(directory).then((db) => db.close())));';

const expectKeptOut = (directory) => expect(() => ldb(directory, 'put', 'theirs', 'v')).toThrow(/While lock file/);
const lockNames = (directory) => fs.readdirSync(directory).filter((name) => name.startsWith('LOCK'));

function needsNamespaces(context) {
  context.skip(
    spawnSync(OWN_NAMESPACES[0], [...OWN_NAMESPACES.slice(1), 'true']).status !== 0,
    'unshare is not allowed',
  );
}

/** Starts a command that prints once it has its lock, and keeps that until its input ends. */
async function hold([command, ...args], input = '') {
  const child = spawn(command, args);
  const closed = once(child, 'close');
  const end = () => child.stdin.end() && closed;
  onTestFinished(end);
  child.stdin.write(input);
  await once(child.stdout, 'data');
  return end;
}

onLinux.each(['Node 22', 'Node 24', 'Bun', 'Deno'])('%s', (runtime) => {
  test('keeps ldb out, in silence, whatever else it does with the directory', async (context) => {
    needsRuntime(context, runtime);
    needsRocksDbTools(context);
    const directory = path.join(temporaryDirectory(), 'db');
    const program = startProgram(
      runtime,
      directory,
      `const db = await shaledb.open(directory);
      await db.put('before', 'v', { sync: true });
      await db.checkpoint(directory + '.checkpoint');
      await db.backup(directory + '.backups');
      await (await shaledb.open(directory, { readOnly: true })).close();
      await shaledb.verify(directory);
      const refused = [];
      for (const call of [shaledb.open, shaledb.destroy, shaledb.repair]) refused.push(await outcome(call(directory)));
      // Blocking, so that no timer could take again a lock that had been dropped.
      say([refused, fs.readFileSync('/proc/locks', 'utf8').includes(':' + fs.statSync(directory + '/LOCK').ino + ' ')]);
      await pause();
      await db.put('after', 'v', { sync: true });
      await pause();`,
    );
    expect(await program.next()).toEqual([['LOCKED', 'LOCKED', 'LOCKED'], true]);
    await program.next();
    expectKeptOut(directory);
    await program.resume();
    await program.kill();
    expect(program.stderr).toBe('');
    expect(fs.readFileSync(path.join(directory, 'LOCK'), 'utf8')).toBe('');
    expect(lockNames(directory)).toEqual(['LOCK']);
    expect(ldb(directory, 'put', 'theirs', 'v')).toBe('OK\n');
    expect(ldb(directory, 'scan')).toBe('after : v\nbefore : v\ntheirs : v\n');
  });

  test('takes the lock again after the application has read LOCK', async (context) => {
    needsRuntime(context, runtime);
    needsRocksDbTools(context);
    const directory = temporaryDirectory();
    const program = startProgram(
      runtime,
      directory,
      `const db = await shaledb.open(directory);
      fs.readFileSync(directory + '/LOCK');
      await pause(await outcome(db.put('a', 'v', { sync: true })));
      await pause(await outcome(db.close()));`,
    );
    expect(await program.next()).toBe('ok');
    expectKeptOut(directory);
    expect(await program.resume()).toBe('ok');
    expect(ldb(directory, 'put', 'theirs', 'v')).toBe('OK\n');
  });

  test('locks a LOCK that is not empty, and leaves it as it is', async (context) => {
    needsRuntime(context, runtime);
    needsRocksDbTools(context);
    const directory = temporaryDirectory();
    ldb(directory, '--create_if_missing', 'put', 'a', 'v');
    fs.writeFileSync(path.join(directory, 'LOCK'), 'pid 1234\n');
    const program = startProgram(runtime, directory, HOLD);
    await program.next();
    expectKeptOut(directory);
    await program.resume();
    expect(fs.readFileSync(path.join(directory, 'LOCK'), 'utf8')).toBe('pid 1234\n');
    expect(ldb(directory, 'put', 'theirs', 'v')).toBe('OK\n');
  });
});

onLinux.each(['Node 22', 'Node 24'])('%s', (runtime) => {
  test("lets the application's warnings through", async (context) => {
    needsRuntime(context, runtime);
    const program = startProgram(
      runtime,
      temporaryDirectory(),
      `const [heard, { emitWarning }] = [[], process];
      process.on('warning', ({ message }) => heard.push(message));
      const opening = shaledb.open(directory);
      process.emitWarning('during', 'ExperimentalWarning');
      const db = await opening;
      process.emitWarning('after', 'ExperimentalWarning');
      await db.close();
      say([heard, process.emitWarning === emitWarning]);`,
    );
    expect(await program.next()).toEqual([['during', 'after'], true]);
  });

  test('holds it from a worker, through a collection and a refused open, until the worker is ended', async (context) => {
    needsRuntime(context, runtime);
    needsRocksDbTools(context);
    const directory = temporaryDirectory();
    const inWorker = `
      const { parentPort, workerData } = await import('node:worker_threads');
      await (await import(${ENTRY})).open(workerData);
      (await import('node:v8')).setFlagsFromString('--expose-gc');
      (await import('node:vm')).runInNewContext('gc')();
      parentPort.postMessage(0);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);`;
    const program = startProgram(
      runtime,
      directory,
      `const { Worker } = await import('node:worker_threads');
      const source = 'data:text/javascript,' + encodeURIComponent(${JSON.stringify(inWorker)});
      const worker = new Worker(new URL(source), { workerData: directory });
      await new Promise((resolve) => worker.once('message', resolve));
      await pause(await outcome(shaledb.open(directory)));
      await worker.terminate();
      await pause();
      ${TRY}`,
    );
    expect(await program.next()).toBe('LOCKED');
    expectKeptOut(directory);
    await program.resume();
    expect(lockNames(directory)).toEqual(['LOCK']);
    expect(ldb(directory, 'put', 'theirs', 'v')).toBe('OK\n');
    expect(await program.resume()).toBe('ok');
    expect(program.stderr).toBe('');
  });

  test('is refused by a RocksDB that /proc/locks does not show', async (context) => {
    needsRuntime(context, runtime);
    needsRocksDbTools(context);
    needsNamespaces(context);
    const directory = temporaryDirectory();
    ldb(directory, '--create_if_missing', 'put', 'a', 'v');
    await hold(['stdbuf', '-oL', 'ldb', `--db=${directory}`, 'query'], 'get a\n');
    expect(await startProgram(runtime, directory, TRY, OWN_NAMESPACES).next()).toBe('LOCKED');
  });

  test('takes the lock again though it once had no descriptor to look with', async (context) => {
    needsRuntime(context, runtime);
    needsRocksDbTools(context);
    const directory = temporaryDirectory();
    const body = `const db = await shaledb.open(directory), taken = [];
      db.putSync('a', 'v', { sync: true });
      try { for (;;) taken.push(fs.openSync('/dev/null')); } catch {}
      db.putSync('a', 'v', { sync: true });
      for (const descriptor of taken) fs.closeSync(descriptor);
      fs.readFileSync(directory + '/LOCK');
      ${PUT}`;
    const program = startProgram(runtime, directory, body, ['sh', '-c', 'ulimit -n 200 && exec "$@"', 'sh']);
    expect(await program.next()).toBe('ok');
    expectKeptOut(directory);
  });

  test('does not take itself for an intruder while it takes the lock again and again', async (context) => {
    needsRuntime(context, runtime);
    const body = `const db = await shaledb.open(directory, { writeBufferSize: 64 << 10 });
      let isWriting = true;
      const dropping = (async () => { while (isWriting) await fs.promises.readFile(directory + '/LOCK'); })();
      const writing = async () => {
        for (let count = 0; count < 300; count++) await db.put('k' + count, 'v'.repeat(20_000), { sync: true });
      };
      say(await outcome(writing().finally(() => (isWriting = false)).then(() => dropping).then(() => db.close())));`;
    expect(await startProgram(runtime, temporaryDirectory(), body).next()).toBe('ok');
  });

  test('names a hard link to LOCK as a cause, and the way out works', async (context) => {
    needsRuntime(context, runtime);
    const [directory, clone] = [temporaryDirectory(), temporaryDirectory()];
    await startProgram(runtime, directory, HOLD).next();
    fs.linkSync(path.join(directory, 'LOCK'), path.join(clone, 'LOCK'));
    await expect(open(clone)).rejects.toMatchObject({ code: 'LOCKED', message: expect.stringContaining('hard link') });
    fs.unlinkSync(path.join(clone, 'LOCK'));
    await (await open(clone)).close();
  });

  test('keeps our own writers out while the application has dropped the lock', async (context) => {
    needsRuntime(context, runtime);
    const directory = temporaryDirectory();
    const body = `const db = await shaledb.open(directory);
      fs.readFileSync(directory + '/LOCK');
      say();
      while (!fs.existsSync(directory + '/go')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
      ${PUT}`;
    const program = startProgram(runtime, directory, body);
    await program.next();
    await expect(open(directory)).rejects.toMatchObject({ code: 'LOCKED' });
    expect(await startProgram(runtime, directory, TRY).next()).toBe('LOCKED');
    fs.writeFileSync(path.join(directory, 'go'), '');
    expect(await program.next()).toBe('ok');
  });

  test("respects a socket such as the first release's, and stops when one comes later", async (context) => {
    needsRuntime(context, runtime);
    const directory = temporaryDirectory();
    const server = net.createServer((connection) => connection.destroy());
    onTestFinished(() => server.close());
    const listen = () => once(server.listen(path.join(directory, 'LOCK.0123456789abcdef')), 'listening');
    await listen();
    expect(await startProgram(runtime, directory, TRY).next()).toBe('LOCKED');
    await once(server.close(), 'close');
    const program = startProgram(runtime, directory, `const db = await shaledb.open(directory); ${PUT} ${PUT}`);
    expect(await program.next()).toBe('ok');
    await listen();
    expect(await program.resume()).toBe('IO');
  });

  test('leaves no LOCK behind an open that was refused', async (context) => {
    needsRuntime(context, runtime);
    const directory = temporaryDirectory();
    fs.writeFileSync(path.join(directory, 'CURRENT'), 'MANIFEST-000001\n');
    expect(await startProgram(runtime, directory, TRY).next()).toBe('CORRUPTION');
    expect(fs.readdirSync(directory)).toEqual(['CURRENT']);
  });
});

onLinux('Node 20', () => {
  test.for([
    ['Node 20', 'Node 24'],
    ['Node 20', 'Node 20'],
    ['Node 24', 'Node 22'],
    ['Bun', 'Deno'],
  ])('%s keeps %s out, even of another container, and goes on', async ([first, second], context) => {
    for (const runtime of [first, second]) needsRuntime(context, runtime);
    needsNamespaces(context);
    const directory = temporaryDirectory();
    const write = 'await pause(); await pause(await outcome(db.put("a", "v", { sync: true })));';
    const holder = startProgram(first, directory, `const db = await shaledb.open(directory); ${write}`);
    await holder.next();
    expect(await startProgram(second, directory, TRY).next()).toBe('LOCKED');
    expect(await startProgram(second, directory, TRY, OWN_NAMESPACES).next()).toBe('LOCKED');
    expect(await holder.resume()).toBe('ok');
    await holder.kill();
    expect(await startProgram(second, directory, TRY, OWN_NAMESPACES).next()).toBe('ok');
  });

  test.for([
    ['Node 24', 'processes', OWN_PROCESSES],
    ['Node 24', 'network', OWN_NETWORK],
    ['Deno', 'processes', OWN_PROCESSES],
    ['Bun', 'network', OWN_NETWORK],
  ])('is kept out by %s though it has its own %s', async ([runtime, , wrapper], context) => {
    for (const each of [runtime, 'Node 20']) needsRuntime(context, each);
    needsNamespaces(context);
    const directory = temporaryDirectory();
    const holder = startProgram(runtime, directory, `const db = await shaledb.open(directory); ${PUT} ${PUT}`);
    await holder.next();
    expect(await startProgram('Node 20', directory, TRY, wrapper).next()).toBe('LOCKED');
    expect(await holder.resume()).toBe('ok');
  });

  test.for(['stays', 'has gone'])(
    'is an intruder from another container, and is noticed when it %s',
    async (how, context) => {
      for (const each of ['Node 24', 'Node 20']) needsRuntime(context, each);
      needsNamespaces(context);
      const directory = temporaryDirectory();
      const first = `const db = await shaledb.open(directory); ${PUT} ${PUT} await pause(await outcome(db.close()));`;
      const holder = startProgram('Node 24', directory, first);
      expect(await holder.next()).toBe('ok');
      const second = `const db = await shaledb.open(directory); await pause(String(db.get('a')));
      await pause(await outcome(db.put('b', 'v', { sync: true }).then(() => db.close())));`;
      const intruder = startProgram('Node 20', directory, second, OWN_NAMESPACES);
      expect(await intruder.next()).toBe('v');
      if (how === 'has gone') expect(await intruder.resume()).toBe('ok');
      expect([await holder.resume(), await holder.resume()]).toEqual(['IO', 'IO']);
      if (how === 'stays') expect(await intruder.resume()).toBe('ok');
      const db = await open(directory);
      expect(Array.from(db.keys(), String)).toEqual(['a', 'b']);
      await db.close();
    },
  );

  // Node 20 and Bun have no abstract address in common, so their opens can spoil each other.
  test.for([
    ['Node 20', 'Node 20', 'Node 22', 'Node 24', 'Deno'],
    ['Bun', 'Bun', 'Node 22', 'Node 24', 'Deno'],
  ])('%s takes turns with other runtimes, and no holder is disturbed', async (runtimes, context) => {
    for (const runtime of runtimes) needsRuntime(context, runtime);
    const directory = temporaryDirectory();
    const body = `for (let turns = 0; turns < 5; ) {
        const db = await shaledb.open(directory).catch((error) => { if (error.code !== 'LOCKED') throw error; });
        if (db) await db.put('count', String(Number(db.get('count') ?? 0) + 1), { sync: true }).then(() => db.close());
        if (db) turns++;
        await new Promise((resolve) => setTimeout(resolve, 20 * Math.random()));
      }
      say();`;
    await Promise.all(runtimes.map((runtime) => startProgram(runtime, directory, body).next()));
    const db = await open(directory);
    expect(String(db.get('count'))).toBe('25');
    await db.close();
  });

  test("gives the owner's own LOCK back when it ends, or the next holder does", async (context) => {
    needsRuntime(context, 'Node 20');
    const directory = temporaryDirectory();
    await (await open(directory)).close();
    fs.writeFileSync(path.join(directory, 'LOCK'), 'theirs');
    const killed = startProgram('Node 20', directory, HOLD);
    await killed.next();
    await killed.kill();
    for (const next of [TRY, 'await shaledb.open(directory);']) {
      await startProgram('Node 20', directory, next).ended;
      expect(lockNames(directory)).toEqual(['LOCK']);
      expect(fs.readFileSync(path.join(directory, 'LOCK'), 'utf8')).toBe('theirs');
    }
  });
});

onLinux("goleveldb's kind of lock", () => {
  const needsFlock = (context) => context.skip(spawnSync('flock', ['-V']).status !== 0, 'flock is not installed');
  const flock = (directory, kind) => hold(['flock', kind, path.join(directory, 'LOCK'), 'cat'], 'held\n');

  test.for(['--exclusive', '--shared'])('keeps us out: %s', async (kind, context) => {
    needsFlock(context);
    const directory = temporaryDirectory();
    const end = await flock(directory, kind);
    await expect(open(directory)).rejects.toMatchObject({ code: 'LOCKED' });
    await end();
    await (await open(directory)).close();
  });

  test.for(['Node 20', 'Node 24'])("stops a writer of goleveldb's directory on %s", async (runtime, context) => {
    needsFlock(context);
    needsRuntime(context, runtime);
    const directory = temporaryDirectory();
    fs.cpSync(new URL('../data/leveldb/goleveldb', import.meta.url), directory, { recursive: true });
    const write = "await pause(await outcome(db.put('a', 'v', { sync: true })));";
    const program = startProgram(runtime, directory, `const db = await shaledb.open(directory); ${write} ${write}`);
    expect(await program.next()).toBe('ok');
    await flock(directory, '--exclusive');
    expect(await program.resume()).toBe('IO');
  });
});
