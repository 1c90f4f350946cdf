// A writer that never calls close() must leave a directory that can be copied.
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { openForTest } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { needsRuntime, startProgram } from '../support/runtimes.js';

const ENTRY = JSON.stringify(new URL('../../dist/index.js', import.meta.url).href);
const WRITE = "const db = await shaledb.open(directory); await db.put('a', '1');";

function inWorker(workerEnds, mainEnds) {
  const source = `const { parentPort, workerData: directory } = await import('node:worker_threads');
    const shaledb = await import(${ENTRY}); ${WRITE} parentPort.postMessage(0); ${workerEnds}`;
  const url = JSON.stringify(`data:text/javascript,${encodeURIComponent(source)}`);
  return `const worker = new (await import('node:worker_threads')).Worker(new URL(${url}), { workerData: directory });
    await new Promise((resolve) => worker.once('message', resolve)); ${mainEnds}`;
}

const ENDINGS = {
  'its last line': WRITE,
  'process.exit': `${WRITE} process.exit(3);`,
  'an uncaught exception': `${WRITE} setTimeout(() => { throw new Error('uncaught'); });`,
  'a signal that it handles': `${WRITE} setInterval(() => {}, 1000);
    process.on('SIGTERM', () => process.exit()); process.kill(process.pid);`,
  'an earlier exit listener that exits': `process.on('exit', () => process.exit(3)); ${WRITE}`,
  'an earlier exit listener that throws': `process.on('exit', () => { throw new Error('late'); }); ${WRITE} process.exit();`,
  'process.exit within open': `${WRITE} await db.close();
    let isOpen = false;
    shaledb.open(directory).then(() => (isOpen = true));
    for (let turns = 0; !isOpen && !fs.readdirSync(directory).some((name) => name.startsWith('LOCK.')); turns++)
      await new Promise(turns % 50 ? process.nextTick : setImmediate);
    process.exit();`,
  'a write in an exit listener': `const db = await shaledb.open(directory);
    process.on('exit', () => db.putSync('a', '1', { sync: true }));`,
};
const WORKER_ENDINGS = {
  "a worker's last line": inWorker('', ''),
  'the termination of a worker': inWorker('setInterval(() => {}, 1000);', 'await worker.terminate();'),
  'process.exit beside a worker': inWorker('setInterval(() => {}, 1000);', 'process.exit();'),
  'an uncaught exception beside a worker': inWorker('setInterval(() => {}, 1000);', "throw new Error('uncaught');"),
};

/** No listener runs after these, so only a runtime that needs no socket in the directory leaves none. */
const ABRUPT_ENDINGS = {
  ...Object.fromEntries(
    ['SIGTERM', 'SIGINT', 'SIGKILL'].map((signal) => [
      signal,
      `${WRITE} setInterval(() => {}, 1000); process.kill(process.pid, '${signal}');`,
    ]),
  ),
  'a handler that throws': `${WRITE} process.on('uncaughtException', (error) => { throw error; });
    setTimeout(() => { throw new Error('uncaught'); });`,
};

describe.each(['this Node', 'Node 22', 'Node 24', 'Bun', 'Deno'])('%s', (runtime) => {
  const endings = {
    ...ENDINGS,
    ...(runtime.includes('Node') && WORKER_ENDINGS),
    ...(runtime !== 'this Node' && ABRUPT_ENDINGS),
  };

  test.for(Object.keys(endings))('fs.cp copies what is left by %s', async (ending, context) => {
    needsRuntime(context, runtime);
    // Too long for a socket's address.
    const [directory, copy] = [path.join(temporaryDirectory(), 'long'.repeat(30)), temporaryDirectory()];
    await startProgram(runtime, directory, endings[ending]).ended;
    await fs.promises.cp(directory, copy, { recursive: true });
    expect(String((await openForTest({}, copy)).get('a'))).toBe('1');
  });
});
