import { describe, expect, test } from 'vitest';
import { run as cephKvstore } from '#dist/cli/ceph-kvstore/index.js';
import { run as stats } from '#dist/cli/inspect/stats.js';
import { run as ldb } from '#dist/cli/ldb/index.js';
import { run as sstDump } from '#dist/cli/sst-dump/index.js';
import { destroy, open, repair, verify } from '#dist/index.js';
import { ShaleLevel } from '#dist/level/index.js';
import { runInProcess } from '../../support/command-line.js';
import { temporaryDirectory } from '../../support/directories.js';
import { fingerprint } from '../../support/foreign/directories.js';
import { withDatabase } from '../../support/foreign/round-trip.js';
import { copyOf, openTable, removeFiles, tablePaths } from './support.js';

const REFUSAL = { code: 'NOT_SUPPORTED', message: expect.stringContaining('Pebble') };

describe.for([
  ['pebble-1', 'its OPTIONS file', /^LOCK$/],
  ['pebble-4', 'markers beside CURRENT', /^(LOCK|OPTIONS)/],
  ['pebble-24', 'markers alone', /^(?!marker)/],
  ['pebble-24', 'its OPTIONS file and no CURRENT', /^(LOCK|marker)/],
  ['pebble-24', 'its table', /^(LOCK|marker|OPTIONS)/],
])('%s, known by %s,', ([name, , absent]) => {
  function pebble() {
    const directory = copyOf(name);
    removeFiles(directory, absent);
    return [directory, fingerprint(directory)];
  }

  test('is refused by every function, and left as it is', async () => {
    const [directory, before] = pebble();
    const readOnly = (at) => open(at, { readOnly: true });
    const dryRun = (at) => repair(at, { dryRun: true });
    for (const call of [open, readOnly, verify, repair, dryRun, destroy]) {
      await expect(call(directory), call.name).rejects.toMatchObject(REFUSAL);
    }
    await expect(ShaleLevel.repair(directory)).rejects.toMatchObject({ cause: REFUSAL });
    expect(fingerprint(directory)).toEqual(before);
  });

  test('is refused by every command, and left as it is', async () => {
    const [directory, before] = pebble();
    const backups = temporaryDirectory();
    await withDatabase(temporaryDirectory(), {}, (db) => db.backup(backups));
    const copies = ['backup', 'restore'].map((command) => `${command} --backup_dir=${backups}`);
    const lines = [
      'scan',
      'put k v --create_if_missing',
      'repair',
      'manifest_dump',
      'unsafe_remove_sst_file 5',
      ...copies,
    ];
    for (const [tool, args] of [
      ...lines.map((line) => [ldb, [`--db=${directory}`, ...line.split(' ')]]),
      [stats, [directory]],
      [cephKvstore, ['rocksdb', directory, 'list']],
    ]) {
      expect(await runInProcess(tool, args), `${args}`).toMatchObject({ status: 1, stderr: REFUSAL.message });
    }
    expect(fingerprint(directory)).toEqual(before);
  });
});

test("an SST in Pebble's format is refused by name", async () => {
  const [table] = tablePaths(copyOf('pebble-24'));
  expect(() => openTable(table)).toThrow(expect.objectContaining(REFUSAL));
  expect(await runInProcess(sstDump, [`--file=${table}`])).toMatchObject({ status: 1, stderr: REFUSAL.message });
});

test("so is an entry of Pebble's own kind in an SST of RocksDB's format", () => {
  const reader = openTable(tablePaths(copyOf('pebble-4'))[0]);
  expect(() => [...reader.entries()]).toThrow(expect.objectContaining(REFUSAL));
});
