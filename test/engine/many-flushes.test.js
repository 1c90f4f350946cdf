import { expect, test } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { environmentOn } from '../backup/support.js';
import { keyOf } from '../support/databases.js';
import { SimulatedDisk } from '../support/simulated-disk.js';

test('many flushes in flight share WALs and SSTs, and each still covers its write', async () => {
  const disk = new SimulatedDisk();
  const db = await openIn(environmentOn(disk), '/db', { autoCompaction: false });
  const isInSst = (key) => db.liveFiles().some(({ largestKey }) => `${largestKey}` >= key);
  const flushes = Array.from({ length: 300 }, (_, number) => {
    db.putSync(keyOf(number), 'value');
    return db.flush().then(() => isInSst(keyOf(number)));
  });
  expect(disk.list('/db').filter((name) => name.endsWith('.log')).length).toBeLessThan(70);
  expect(await Promise.all(flushes)).not.toContain(false);
  expect(db.liveFiles().length).toBeLessThan(70);
  await db.close();
});
