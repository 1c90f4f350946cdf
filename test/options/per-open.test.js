import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { environmentOn } from '../backup/support.js';
import { fill, openForTest } from '../support/databases.js';
import { SimulatedDisk } from '../support/simulated-disk.js';

test('syncWrites syncs every kind of write, for one open', async () => {
  const db = await openForTest({ syncWrites: true });
  const writes = [
    () => db.put('k', 'v'),
    () => db.deleteSync('k'),
    () => db.batch().put('k', 'v').commit({ sync: false }),
    () => db.transaction((tx) => tx.put('k', 'w')),
  ];
  for (const write of writes) {
    const before = db.stats().wal.syncs;
    await write();
    expect(db.stats().wal.syncs).toBeGreaterThan(before);
  }
  await db.close();
  const again = await openForTest({}, db.path);
  await again.put('k', 'v');
  expect(again.stats().wal.syncs).toBe(0);
});

test('logLevel keeps routine lines out of the info LOG', async () => {
  const db = await openForTest({ logLevel: 'warn' });
  await db.put('k', 'v');
  await db.close();
  expect(fs.readFileSync(path.join(db.path, 'LOG'), 'utf8')).toBe('shaledb log\n');
});

test('compactionReadahead makes a compaction read less often', async () => {
  const readsWith = async (compactionReadahead) => {
    const disk = new SimulatedDisk();
    const db = await openIn(environmentOn(disk), '/db', { compactionReadahead, compression: 'none' });
    await fill(db, 5000);
    await db.flush();
    let reads = 0;
    disk.hook = (operation, target) => {
      if (operation === 'read' && target.endsWith('.sst')) reads++;
    };
    await db.compactRange();
    disk.hook = undefined;
    expect([...db.keys()]).toHaveLength(5000);
    await db.close();
    return reads;
  };
  expect(await readsWith(4 << 20)).toBeLessThan(await readsWith(0));
});
