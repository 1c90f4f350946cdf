import fs from 'node:fs';
import path from 'node:path';
import { open, repair, verify } from 'shaledb';
import { numbered, range } from '../support/rows.js';

const namesOf = (n) => range(n, (at) => `tenant-${numbered(at)}`);
const optionsFor = (names) => ({ columnFamilies: Object.fromEntries(names.map((name) => [name, {}])) });

/** Makes a case that works on a database with `n` column families, which is closed first if `isClosed`. */
const withFamilies = (call, n, work, { isClosed, fixedWork } = {}) => ({
  call,
  grows: 'families',
  n,
  fixedWork,
  opensItself: true,
  async run({ n, cost, directory }) {
    const names = namesOf(n);
    const db = await open(path.join(directory, 'db'), optionsFor(names));
    if (isClosed) await db.close();
    return cost(() => work(db, names, directory)).finally(() => db.close());
  },
});

const reopen = async (directory, options) => (await open(directory, options)).close();

export const cases = [
  {
    call: 'createColumnFamily',
    grows: 'families',
    n: 100,
    run: ({ db, n, cost }) =>
      cost(async () => {
        for (const name of namesOf(n)) await db.createColumnFamily(name);
      }),
  },
  withFamilies('dropColumnFamily', 100, async (db, names) => {
    for (const name of names) await db.dropColumnFamily(name);
  }),
  withFamilies('columnFamily', 400, (db, names) => range(10, () => names.map((name) => db.columnFamily(name)))),
  withFamilies('open, creating them', 400, (db, names) => reopen(`${db.path}-new`, optionsFor(names))),
  withFamilies('open', 400, (db) => reopen(db.path), { isClosed: true }),
  withFamilies('open, adding as many', 400, (db, names) => reopen(db.path, optionsFor(names.map((it) => `${it}b`))), {
    isClosed: true,
  }),
  withFamilies('open with readOnly', 400, (db) => reopen(db.path, { readOnly: true })),
  withFamilies('putSync, get in each', 100, (db, names) => {
    for (const table of names.map((name) => db.columnFamily(name))) {
      table.putSync('key', 'value');
      table.get('key');
    }
  }),
  withFamilies('putSync in one', 500, (db) => range(50_000, (at) => db.putSync(numbered(at), 'value')), {
    fixedWork: true,
  }),
  withFamilies('transaction over all', 100, (db, names) =>
    db.transaction((tx) => names.map((name) => tx.in(db.columnFamily(name)).put('key', 'value').get('other'))),
  ),
  withFamilies('flush of all', 50, async (db, names) => {
    for (const name of names) db.columnFamily(name).putSync('key', 'value');
    await db.flush();
  }),
  withFamilies('flush of each', 50, async (db, names) => {
    for (const table of names.map((name) => db.columnFamily(name)))
      await Promise.all([table.put('k', ''), table.flush()]);
  }),
  withFamilies('stats, metrics, liveFiles', 500, (db) => [db.stats(), db.metrics(), db.liveFiles()]),
  withFamilies('checkpoint, backup', 500, async (db, _, directory) => {
    await db.checkpoint(path.join(directory, 'checkpoint'));
    await db.backup(path.join(directory, 'backups'));
  }),
  withFamilies('verify', 500, (db) => verify(db.path)),
  withFamilies(
    'repair',
    200,
    (db) => {
      fs.rmSync(path.join(db.path, 'CURRENT'));
      return repair(db.path);
    },
    { isClosed: true },
  ),
];
