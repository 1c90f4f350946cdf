import { expect, test } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { verifyIn } from '#dist/repair/verify.js';
import { environmentOn } from '../backup/support.js';
import { keyOf } from '../support/databases.js';
import { SimulatedDisk } from '../support/simulated-disk.js';

const SSTS = 120;

/** Returns an open database whose level 0 has many SSTs, all of which overlap. */
async function withManySsts() {
  const disk = new SimulatedDisk();
  const environment = environmentOn(disk);
  const db = await openIn(environment, '/db', { autoCompaction: false });
  for (let at = 0; at < SSTS; at++) await Promise.all([db.put(keyOf(at), ''), db.put('shared', `${at}`), db.flush()]);
  return { disk, environment, db };
}

test('verify does not have all SSTs open at once', async () => {
  const { disk, environment, db } = await withManySsts();
  await db.close();
  const openForReading = disk.openForReading.bind(disk);
  let [open, most] = [0, 0];
  disk.openForReading = (path) => {
    const file = openForReading(path);
    const close = file.close.bind(file);
    most = Math.max(most, ++open);
    file.close = () => {
      open--;
      close();
    };
    return file;
  };
  expect(await verifyIn(environment, '/db')).toMatchObject({ problems: [], tables: SSTS, entries: 2 * SSTS });
  expect(open).toBe(0);
  expect(most).toBeLessThan(70);
});

test('verify passes over the SSTs that a compaction replaces before they are reached', async () => {
  const { environment, db } = await withManySsts();
  let compacted;
  const defer = (resume) => {
    compacted ??= db.compactRange().then(() => db.close());
    compacted.then(resume);
  };
  const { problems, tables } = await verifyIn({ ...environment, defer }, '/db');
  expect(problems).toEqual([]);
  expect(tables).toBeGreaterThan(0);
  expect(tables).toBeLessThan(SSTS);
});

test('verify fails if an SST goes missing that the MANIFEST still lists', async () => {
  const { disk, environment, db } = await withManySsts();
  await db.close();
  const onProgress = () => {
    for (const name of disk.list('/db')) if (name.endsWith('.sst')) disk.remove(`/db/${name}`);
  };
  await expect(verifyIn(environment, '/db', { onProgress })).rejects.toMatchObject({ code: 'IO' });
});
