// The timer by which a writer notices, without a sync, that its directory is no longer its own.
import { syncBuiltinESMExports } from 'node:module';
import timers from 'node:timers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { textTable } from '../support/databases.js';
import { failure, HandMade } from '../support/hand-made.js';

/** Opens a database, and records the intervals that it starts and stops. */
async function start(options) {
  const [started, stopped] = ['setInterval', 'clearInterval'].map((name) => vi.spyOn(timers, name));
  syncBuiltinESMExports();
  onTestFinished(() => {
    vi.restoreAllMocks();
    syncBuiltinESMExports();
  });
  const directory = HandMade.with();
  return { directory, db: await directory.open(options), started, stopped };
}

test('a poll stops writes only once the directory is lost', async () => {
  const { directory, db, started } = await start();
  const [poll] = started.mock.lastCall;
  poll();
  db.putSync('a', '');
  directory.write('CURRENT', 'MANIFEST-000099\n');
  poll();
  expect(() => db.putSync('b', '')).toThrow(failure('IO', 'no longer ours'));
});

test('a poll starts the compactions that are due by age', async () => {
  const { directory, db, started } = await start();
  const [poll] = started.mock.lastCall;
  await directory.finish(db.createColumnFamily('log', { ttl: 10 }));
  const log = textTable(db, 'log');
  log.putSync('a', '');
  directory.world.skip(20);
  poll();
  await directory.world.pass(1000);
  expect([log.get('a'), db.liveFiles()]).toEqual([undefined, []]);
});

test('a close stops the polling', async () => {
  const { directory, db, started, stopped } = await start();
  await directory.finish(db.close());
  expect(stopped).toHaveBeenCalledExactlyOnceWith(started.mock.results[0].value);
});

test('a read-only handle does not poll', async () => {
  expect((await start({ readOnly: true })).started).not.toHaveBeenCalled();
});
