import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { datanodeDatabase, loadSettings, omDatabase, openConfigured } from '#dist/ozone/index.js';
import { repeatUntilClosed } from '#dist/ozone/services/periodic.js';
import { Semaphore } from '#dist/ozone/services/semaphore.js';
import { openForTest, tableCount } from '../../support/databases.js';
import { temporaryDirectory } from '../../support/directories.js';

const HOUR = 3_600_000;
const SERVICE = 'ozone.om.compaction.service';
const SMALL = 'hdds.datanode.rocksdb.auto-compaction-small-sst-file';

function useFakeTimeouts() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => vi.useRealTimers());
}

async function configured(definition, overrides, given) {
  const log = [];
  const settings = await loadSettings({ overrides, environment: {} });
  const db = await openConfigured(definition, settings, { logger: (...line) => log.push(line.join(' ')), ...given });
  onTestFinished(() => db.close());
  return { db, log };
}

const nextCompaction = (db) => new Promise((resolve) => db.on('compaction', resolve));

test('runs never overlap, outlast a failure and a timeout, and end at close', async () => {
  const db = await openForTest();
  useFakeTimeouts();
  const [runs, log] = [[], []];
  const run = (signal) => new Promise((resolve, reject) => runs.push({ resolve, reject, signal }));
  const interval = 1000 * HOUR;
  repeatUntilClosed(db, { name: 'it', interval, timeout: HOUR, run }, (level) => log.push(level));
  await vi.advanceTimersByTimeAsync(interval - 1);
  expect(runs).toHaveLength(0);
  await vi.advanceTimersByTimeAsync(5 * interval);
  expect([runs.length, log]).toEqual([1, ['WARN']]);
  runs[0].reject(new Error('no'));
  await vi.advanceTimersByTimeAsync(interval);
  expect([runs.length, log]).toEqual([2, ['WARN', 'ERROR']]);
  await db.close();
  expect(runs[1].signal.aborted).toBe(true);
  runs[1].reject(new Error('aborted'));
  // The engine's own short timers run out.
  await vi.advanceTimersByTimeAsync(HOUR / 2);
  expect([vi.getTimerCount(), log.length]).toEqual([0, 2]);
});

test("the Ozone Manager's service compacts the listed tables, and events and statistics are logged", async () => {
  useFakeTimeouts();
  const root = temporaryDirectory();
  const overrides = {
    'ozone.metadata.dirs': root,
    [`${SERVICE}.enabled`]: true,
    [`${SERVICE}.columnfamilies`]: 'nothing, metaTable',
    'hadoop.hdds.db.rocksdb.logging.enabled': true,
    'ozone.metastore.rocksdb.statistics': 'ALL',
  };
  await expect(configured(omDatabase, { ...overrides, [`${SERVICE}.columnfamilies`]: 'nothing' })).rejects.toThrow(
    /names no table/,
  );
  expect(fs.readdirSync(root)).toEqual([]);
  const { db, log } = await configured(omDatabase, overrides);
  expect(db.path).toBe(path.join(root, 'om.db'));
  for (const name of ['metaTable', 'snapshotRenamedTable']) await db.tables[name].put('k', 'v');
  await db.flush();
  const compacted = nextCompaction(db);
  vi.advanceTimersByTime(6 * HOUR);
  await compacted;
  expect(db.liveFiles().map(({ family, level }) => [family, level])).toEqual([
    ['metaTable', 6],
    ['snapshotRenamedTable', 0],
  ]);
  expect(log.join('\n')).toMatch(/^WARN .*"nothing"[\s\S]*INFO .*flush of "metaTable"[\s\S]*INFO .*statistics: \{/);
  expect(log.join('\n')).toContain('"rocksdb.db.write.micros":{"count":2,');
});

test('small files are compacted where a level has more than the threshold', async () => {
  useFakeTimeouts();
  const options = { autoCompaction: false };
  const { db } = await configured(
    datanodeDatabase,
    { [`${SMALL}-num-threshold`]: 2 },
    { directory: temporaryDirectory(), options },
  );
  for (const id of [1n, 124n, 255n]) {
    await db.tables.finalize_blocks.put([id, 1n], 1n);
    if (id !== 1n) await db.tables.metadata.put([id, '#BCSID'], 1n);
    await db.flush();
  }
  const compacted = nextCompaction(db);
  vi.advanceTimersByTime(2 * HOUR);
  await compacted;
  await db.waitForCompaction();
  expect([tableCount(db, 'finalize_blocks'), tableCount(db, 'metadata')]).toEqual([1, 2]);
});

test('no more tasks run at once than there are slots', async () => {
  const slots = new Semaphore(2);
  let [running, most] = [0, 0];
  const task = async () => {
    most = Math.max(most, ++running);
    await new Promise(setImmediate);
    running--;
    throw new Error('a failure frees its slot');
  };
  await Promise.allSettled(Array.from({ length: 6 }, () => slots.run(task)));
  expect(most).toBe(2);
});

test('a process ends though its services are waiting', () => {
  const program = `
    const ozone = await import(${JSON.stringify(new URL('../../../dist/ozone/index.js', import.meta.url))});
    await ozone.openConfigured(ozone.datanodeDatabase, await ozone.loadSettings(), { directory: process.argv[1] });`;
  const args = ['--input-type=module', '-e', program, temporaryDirectory()];
  expect(spawnSync(process.execPath, args, { timeout: 60_000, env: {} }).status).toBe(0);
});
