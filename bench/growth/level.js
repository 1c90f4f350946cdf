import path from 'node:path';
import { ShaleLevel } from 'shaledb/level';
import { numbered, range, scattered } from '../support/rows.js';

const putsOf = (keys) => keys.map((key) => ({ type: 'put', key, value: 'value' }));

/** Makes a case that works on the keys of `n` rows. */
const stored = (call, grows, n, work) => ({
  call,
  grows,
  n,
  opensItself: true,
  async run({ n, cost, directory }) {
    const db = new ShaleLevel(path.join(directory, 'db'));
    const keys = range(n, (at) => numbered(scattered(at, n)));
    await db.batch(putsOf(keys));
    return cost(() => work(db, keys)).finally(() => db.close());
  },
});

const inTurn = (step) => async (db, keys) => {
  for (const key of keys) await step(db, key);
};
const atOnce = (step) => (db, keys) => Promise.all(keys.map((key) => step(db, key)));

export const cases = [
  stored('batch', 'keys in a call', 20_000, (db, keys) => db.batch(putsOf(keys))),
  stored('getMany, hasMany', 'keys in a call', 20_000, (db, keys) => Promise.all([db.getMany(keys), db.hasMany(keys)])),
  stored('iterator.all', 'rows', 20_000, (db) => db.iterator().all()),
  stored('clear with a limit', 'rows', 20_000, (db, keys) => db.clear({ limit: keys.length })),
  stored('iterator.seek', 'seeks', 3000, (db, keys) => {
    const iterator = db.iterator();
    return inTurn((_, key) => {
      iterator.seek(key);
      return iterator.next();
    })(db, keys);
  }),
  stored(
    'put, get',
    'calls in flight',
    5000,
    atOnce((db, key) => db.put(key, 'v').then(() => db.get(key))),
  ),
  stored(
    'clear',
    'ranges',
    1000,
    inTurn((db, key) => db.clear({ gte: key, lte: key })),
  ),
  stored('sublevel, put, clear', 'sublevels', 1000, async (db, keys) => {
    const sublevels = keys.map((key) => db.sublevel(key));
    for (const sublevel of sublevels) await sublevel.put('key', 'value');
    for (const sublevel of sublevels) await sublevel.clear();
  }),
  stored('put, iterator, snapshot, close', 'open iterators and snapshots', 1000, async (db, keys) => {
    for (const key of keys) await Promise.all([db.put(key, 'v'), db.iterator({ gte: key }).next(), db.snapshot()]);
    await db.close();
  }),
];
