import { expect, test } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { environmentOn } from '../backup/support.js';
import { countCalls } from '../support/count-calls.js';
import { SimulatedDisk } from '../support/simulated-disk.js';

test('a stream lists the directories neither for each archived WAL nor for each write that it follows', async () => {
  const disk = new SimulatedDisk();
  const db = await openIn(environmentOn(disk), '/db', { walSizeLimit: 1 << 30, autoCompaction: false });
  for (let at = 0; at < 20; at++) await Promise.all([db.put('key', `${at}`), db.flush()]);
  await db.waitForCompaction();
  const listings = countCalls(disk, 'list');
  const updates = db.updatesSince(0, { follow: true });
  const sequences = [];
  for (let at = 0; at < 40; at++) {
    if (at >= 20) await db.put('key', `${at}`);
    sequences.push((await updates.next()).value.sequence);
  }
  expect(sequences).toEqual(Array.from({ length: 40 }, (_, at) => at + 1));
  expect(listings()).toBeLessThanOrEqual(4);
  await db.close();
});
