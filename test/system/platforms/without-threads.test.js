import { expect, test } from 'vitest';
import { temporaryDirectory } from '../../support/directories.js';
import { programArguments } from '../../support/programs.js';
import { ALL_WELL, APPLICATION, outputOf, preloading, runApplication } from './support.js';

const REFUSE = "threads.Worker = function () { throw new Error('no room for a thread'); };";
const DIE = "throw new Error('no room for a thread');";
const HERE = 'run on the thread that opened the database';
const PERMISSION = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission';

const run = (body, env, flags = []) =>
  JSON.parse(outputOf([process.execPath, ...flags, ...programArguments('db', body)], env));

test.each([
  ['the constructor throws', REFUSE, 'main', `${HERE}: no room for a thread`],
  ['the thread dies while the caller is blocked', `if (threadId) ${DIE}`, 'main', `${HERE}: the first did not answer`],
  ["the pool's constructor throws", `if (threadId) ${REFUSE}`, 'worker', 'one background thread: no room for a thread'],
  ["the pool's threads die", `if (threadId > 1) ${DIE}`, 'worker', 'one background thread: no room for a thread'],
])('all works, with one warning, when %s', (_, code, compactedOn, warning) => {
  const seen = runApplication([process.execPath, APPLICATION], preloading(code));
  expect(seen).toEqual({ ...ALL_WELL, compactedOn, warnings: [expect.stringContaining(warning)] });
});

test('all works where threads are not permitted', () => {
  // Node's permission model forbids syncs too, so this disk has none.
  const env = preloading(
    "const fs = require('node:fs'); fs.fsyncSync = fs.fdatasyncSync = () => {}; fs.fdatasync = (_, done) => setImmediate(done);",
  );
  const seen = runApplication(
    [process.execPath, PERMISSION, '--allow-fs-read=*', '--allow-fs-write=*', APPLICATION],
    env,
  );
  expect(seen).toEqual({ ...ALL_WELL, compactedOn: 'main', warnings: [expect.stringContaining(HERE)] });
});

test('a database is read with no permission but to read', () => {
  const directory = temporaryDirectory();
  const runIn = (body, flags) => outputOf([process.execPath, ...flags, ...programArguments(directory, body)]);
  runIn("const db = await shaledb.open(directory); await db.put('a', '1'); await db.flush(); await db.close();", []);
  const read = "console.log(String((await shaledb.open(directory, { readOnly: true })).get('a')));";
  expect(runIn(read, [PERMISSION, '--allow-fs-read=*'])).toBe('1\n');
});

test.each([
  ['throws', DIE, 'no room for a thread'],
  ['exits', 'process.exit(7);', 'it exited with code 7'],
])('what was asked of a thread that %s at its start is done here, and no other is tried', (_, death, reason) => {
  const seen = run(
    `const seen = { threads: 0, warnings: [], tables: [] };
    process.on('worker', () => seen.threads++).on('warning', ({ message }) => seen.warnings.push(message));
    for (const name of ['first', 'second']) {
      const db = await shaledb.open(name);
      await db.put('key', 'value');
      await db.flush();
      seen.tables.push(db.liveFiles().length);
      await db.close();
    }
    console.log(JSON.stringify(seen));`,
    preloading(`if (threadId) ${death}`),
  );
  expect(seen).toEqual({ threads: 1, warnings: [expect.stringContaining(`${HERE}: ${reason}`)], tables: [1, 1] });
});

/** Counts its calls, and takes a few milliseconds over each slice of a job. */
const SLOW_FILTER = `export default () => {
  globalThis.filtered++;
  for (const end = performance.now() + 0.02; performance.now() < end; );
};`;
const OPEN_SLOW = `globalThis.filtered = 0;
  const compactionFilter = 'data:text/javascript;base64,${btoa(SLOW_FILTER)}';
  const db = await shaledb.open(directory, { compactionFilter });
  const fill = async () => {
    for (let row = 0; row < 5000; row++) db.putSync('key ' + row, 'value');
    await db.flush();
  };`;

test('the event loop turns between the slices of a job', () => {
  const counts = run(
    `${OPEN_SLOW}
    await fill();
    const counts = new Set();
    const look = () => counts.add(filtered) && setImmediate(look).unref();
    look();
    await db.compactRange();
    await db.close();
    console.log(JSON.stringify([...counts]));`,
    preloading(REFUSE),
  );
  expect(counts.at(-1)).toBe(5000);
  expect(Math.max(...counts.map((count, turn) => count - (counts[turn - 1] ?? 0)))).toBeLessThanOrEqual(256);
});

test.each([
  [
    'goes on while the event loop sleeps',
    "const idle = setTimeout(() => {}, 1e6); db.on('compaction', () => clearTimeout(idle));",
    true,
  ],
  ['does not keep the process alive', '', false],
])('a compaction that nobody awaits %s', (_, after, isFinished) => {
  const filtered = run(
    `${OPEN_SLOW}
    for (let table = 0; table < 4; table++) await fill();
    ${after}
    process.on('exit', () => console.log(filtered));`,
    preloading(REFUSE),
  );
  expect(filtered >= 5000).toBe(isFinished);
});
