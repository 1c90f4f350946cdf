// The calls that work on a database's files, as its SSTs, WALs and backups grow in number.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { deleteBackup, destroy, listBackups, open, repair, restoreBackup, SstWriter, verify } from 'shaledb';
import { batchOf, numbered, range } from '../support/rows.js';

const NO_COMPACTION = { autoCompaction: false };
const ARCHIVE = { walTtlSeconds: 3600 };

async function flushEach(db, n) {
  for (let at = 0; at < n; at++) await Promise.all([batchOf(db, [numbered(at), 'shared']).commit(), db.flush()]);
}

async function ingestEach(db, n, directory) {
  const paths = range(n, (at) => {
    const writer = new SstWriter(path.join(directory, `${at}.sst`));
    writer.put(numbered(at), 'value');
    return writer.finish().path;
  });
  await db.ingest(paths);
}

async function backUpEach(db, n, directory) {
  for (let at = 0; at < n; at++) await db.backup(path.join(directory, 'backups'));
}

async function closeAndRepair(db) {
  await db.close();
  for (const name of fs.readdirSync(db.path)) if (name.startsWith('MANIFEST')) fs.rmSync(path.join(db.path, name));
  await repair(db.path);
}

async function readUpdates(db) {
  let updates = 0;
  for await (const _ of db.updatesSince(0)) updates++;
  assert.ok(updates > 0);
}

async function followWrites(db, writes, streams) {
  const followers = range(streams, () => db.updatesSince(db.stats().sequence, { follow: true }));
  for (let at = 0; at < writes; at++) await Promise.all([...followers.map((it) => it.next()), db.put('key', 'value')]);
  for (const updates of followers) await updates.return();
}

async function catchUpEach(db, writes) {
  const secondary = await open(db.path, { readOnly: true });
  for (let at = 0; at < writes; at++) await db.put(numbered(at), 'value').then(() => secondary.catchUp());
  await secondary.close();
}

/** Returns a maker of cases, each of which measures some work after `prepare` has made `n` of a thing. */
const after = (grows, n, options, prepare) => (call, work, fixedWork) => ({
  call,
  grows,
  n,
  options,
  fixedWork,
  async run({ db, n, cost, directory }) {
    await prepare(db, n, directory);
    return cost(() => work(db, directory, n));
  },
});

const withLevel0 = after('overlapping SSTs', 50, NO_COMPACTION, flushEach);
const withIngested = after('ingested SSTs', 100, NO_COMPACTION, ingestEach);
const withWals = after('archived WALs', 100, ARCHIVE, flushEach);
const withBackups = after('backups', 50, {}, async (db, n, directory) => {
  await flushEach(db, 1);
  await backUpEach(db, n, directory);
});
const withNothing = (grows, n) => after(grows, n, {}, () => undefined);

export const cases = [
  withLevel0('verify', (db) => verify(db.path)),
  withLevel0('repair', closeAndRepair),
  withIngested('verify', (db) => verify(db.path)),
  withIngested('repair', closeAndRepair),
  withIngested('checkpoint', (db, directory) => db.checkpoint(path.join(directory, 'checkpoint'))),
  withIngested('backup, restoreBackup', async (db, directory) => {
    await backUpEach(db, 2, directory);
    await restoreBackup(path.join(directory, 'backups'), path.join(directory, 'restored'));
  }),
  withIngested('destroy', (db) => db.close().then(() => destroy(db.path))),
  withIngested('updatesSince with follow', (db) => followWrites(db, 500, 1), true),
  withWals('updatesSince', readUpdates),
  withNothing('writes', 2000)('updatesSince with follow', (db, _, n) => followWrites(db, n, 1)),
  withNothing('streams', 50)('updatesSince with follow', (db, _, n) => followWrites(db, 5, n)),
  withNothing('writes', 300)('catchUp', (db, _, n) => catchUpEach(db, n)),
  withNothing('backups', 50)('backup', async (db, directory, n) => {
    await flushEach(db, 1);
    await backUpEach(db, n, directory);
  }),
  withBackups('listBackups', (_, directory) => listBackups(path.join(directory, 'backups'))),
  withBackups('deleteBackup of one', (_, directory) => deleteBackup(path.join(directory, 'backups'), 1)),
];
