import { expect, test } from 'vitest';
import { Crashes } from '../../support/simulation/crashes.js';
import { failAtRandom, failEverywhere, failInSharedBudget } from '../../support/simulation/faults.js';
import { failNext, killed, opened, survivesCrashes } from '../../support/simulation/mishaps.js';
import { burst, close, compact, flush, open, read, SCRIPTS } from '../../support/simulation/scripts.js';
import { Subject } from '../../support/simulation/subject.js';

// Each operation takes a run of its own, so the other scripts are left to `npm run stress`.
test.for(['log roll and flush', 'lone writes, with an archive'])(
  'a fault at every file operation: %s',
  async (name) => {
    expect((await failEverywhere(SCRIPTS[name], 1)).faults).toBeGreaterThan(20);
  },
);

test.for([1, 2])('faults at random in a long run (seed %i)', async (seed) => {
  expect((await failAtRandom(seed, 40)).faults).toBeGreaterThan(0);
});

test.for([1, 2])('faults at random among databases that share a budget (seed %i)', async (seed) => {
  expect((await failInSharedBudget(seed, 60)).faults).toBeGreaterThan(0);
});

test('every read and write may be short', async () => {
  const subject = new Subject(1);
  subject.disk.hook = () => 'short';
  for (const step of [open, burst(30), flush(), compact('second'), read, close, open, burst(5)]) await step(subject);
  const next = killed(subject);
  next.disk.hook = () => 'short';
  expect((await opened(next)).contents()).toEqual(subject.contents());
  await subject.close();
});

test('a flush is not committed until the logs before it are known to be durable', async () => {
  for (let seed = 0; seed < 8; seed++) {
    const subject = await opened(new Subject(seed, SCRIPTS.creation.options));
    await subject.burst(4);
    await subject.write({ families: ['second'] });
    await subject.write({ families: ['third'] });
    failNext(subject, /^sync\w* .*\.log/);
    await expect(flush('second')(subject)).rejects.toThrow('EIO');
    await subject.world.pass(Number.POSITIVE_INFINITY);
    expect(subject.db.stats().columnFamilies.second.levels[0].files).toBe(0);
  }
});

test('a family whose drop was never synced keeps its settings through the next open', async () => {
  const subject = await opened();
  await subject.world.finish(subject.startCreation('extra'));
  await subject.burst(12);
  await flush()(subject);
  let next;
  subject.disk.hook = (name, path) => {
    if (name === 'sync' && path.includes('MANIFEST')) next ??= killed(subject);
  };
  await subject.world.finish(subject.startDrop('extra'));

  // The family is back after a power cut at any point before the new MANIFEST, and its merges must still be read.
  const crashes = new Crashes(1);
  next.disk.hook = crashes.hook(next, 1);
  await next.open();
  await crashes.check();
  expect(crashes.count).toBeGreaterThan(10);
});

test('a family whose creation is in doubt keeps its settings until resume() has settled that', async () => {
  const subject = await opened();
  await subject.write();
  await flush()(subject);
  failNext(subject, /^sync .*MANIFEST/);
  await expect(subject.world.finish(subject.startCreation('extra'))).rejects.toThrow('EIO');
  failNext(subject, /^create .*MANIFEST/);
  await expect(subject.resume()).rejects.toThrow('EIO');

  const next = await opened(killed(subject));
  await next.world.finish(next.db.columnFamily('extra').merge('key', 'operand'));
  expect(next.db.columnFamily('extra').get('key').toString()).toBe('operand');
  await subject.resume();
  await survivesCrashes(subject, 1);
});
