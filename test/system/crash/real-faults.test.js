import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { failureOf, fill, keyOf, openForTest, textTable } from '../../support/databases.js';
import { temporaryDirectory } from '../../support/directories.js';
import { Random } from '../../support/random.js';

test('a worker that dies in a compaction loses nothing, however often', async () => {
  const trigger = path.join(temporaryDirectory(), 'die');
  const source = `import fs from 'node:fs';
    export default (key) => void (key.toString() === '${keyOf(900)}' && fs.existsSync(${JSON.stringify(trigger)}) && process.exit(3));`;
  const compactionFilter = `data:text/javascript,${encodeURIComponent(source)}`;
  const db = await openForTest({ compactionFilter, targetFileSize: 4 << 10 });
  const table = textTable(db);
  await fill(table, 1000);
  const rows = [...table.entries()];

  fs.writeFileSync(trigger, '');
  // More deaths than the pool of a small machine has threads.
  for (let death = 0; death < 4; death++) {
    const error = await failureOf(() => db.compactRange());
    expect(error).toMatchObject({ code: 'IO', message: expect.stringContaining('a worker thread died') });
    expect(db.stats().error).toBeDefined();
    expect([...table.entries()]).toEqual(rows);
    await db.resume();
  }
  fs.rmSync(trigger);
  await db.compactRange();
  await db.close();
  expect([...textTable(await openForTest({}, db.path)).entries()]).toEqual(rows);
});

test.runIf(process.platform === 'linux')(
  'overlapping syncs of a log each have a descriptor to hear of a failure',
  async () => {
    const db = await openForTest();
    const spies = [vi.spyOn(fs, 'fdatasync'), vi.spyOn(fs, 'fdatasyncSync')];
    onTestFinished(() => vi.restoreAllMocks());
    const first = db.put('a', '', { sync: true });
    db.putSync('b', '', { sync: true });
    await first;
    const [offThread, blocking] = spies.map(({ mock }) => mock.calls[0][0]);
    expect(offThread).not.toBe(blocking);
    expect(fs.fstatSync(offThread).ino).toBe(fs.fstatSync(blocking).ino);
    await db.close();
    expect(() => fs.fstatSync(offThread)).toThrow('EBADF');
  },
);

test('a full disk stops writes until there is room', async (context) => {
  const directory = temporaryDirectory();
  const mount = spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=2m', 'tmpfs', directory]);
  if (mount.status !== 0) context.skip('mounting a tmpfs is not allowed here');
  onTestFinished(() => void spawnSync('umount', [directory]));
  const ballast = path.join(directory, 'ballast');
  fs.writeFileSync(ballast, Buffer.alloc(1700 << 10));

  const db = await openForTest({ writeBufferSize: 64 << 10 }, path.join(directory, 'db'));
  const random = new Random(1);
  const acknowledged = [];
  const error = await failureOf(async () => {
    for (;;) {
      const value = random.bytes(1000);
      await db.put(keyOf(acknowledged.length), value);
      acknowledged.push(value.toString('hex'));
    }
  });
  const stored = (from) => Array.from(from.values({ limit: acknowledged.length }), (value) => value.toString('hex'));
  expect(error.cause.code).toBe('ENOSPC');
  expect(stored(db)).toEqual(acknowledged);
  // A failed flush gives back the room that it took.
  expect(() => fs.appendFileSync(ballast, Buffer.alloc(1 << 20))).toThrow('ENOSPC');
  expect((await failureOf(() => db.resume())).cause.code).toBe('ENOSPC');

  fs.rmSync(ballast);
  await db.resume();
  await db.put('later', 'yes', { sync: true });
  await db.close();
  const reopened = await openForTest({}, db.path);
  expect(stored(reopened)).toEqual(acknowledged);
  expect(reopened.has('later')).toBe(true);
});
