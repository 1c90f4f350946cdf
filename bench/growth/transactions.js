import assert from 'node:assert/strict';
import { mergeOperators } from 'shaledb';
import { numbered, ORDERS, range } from '../support/rows.js';

const ONE = Buffer.of(1, 0, 0, 0, 0, 0, 0, 0);
const COUNTERS = { mergeOperator: mergeOperators.uint64Add };

const folder = (number) => `${numbered(number)}/`;
const fill = (db, n) => Promise.all(range(n, (at) => db.put(numbered(at), 'stored')));

/** Makes a case of one transaction that takes `n` steps, after `prepare` has been awaited. */
const inOne = (call, grows, step, { prepare, options, n = 3000 } = {}) => ({
  call,
  grows,
  n,
  options,
  async run({ db, n, cost }) {
    await prepare?.(db, n);
    return cost(() =>
      db.transaction((tx) => {
        for (let at = 0; at < n; at++) step(tx, at, n);
      }),
    );
  },
});

/** Makes a case of one transaction that reads `n` times, and commits after others have written `n` times elsewhere. */
const validated = (grows, read, write) => ({
  call: 'transaction',
  grows,
  n: 2000,
  run: ({ db, n, cost }) =>
    cost(() =>
      db.transaction(
        (tx) => {
          for (let at = 0; at < n; at++) read(tx, folder(2 * at));
          for (let at = 0; at < n; at++) write(db, folder(2 * at + 1));
          tx.put('done', 'yes');
        },
        { maxAttempts: 1 },
      ),
    ),
});

const inFlight = (grows, body, n = 2000) => ({
  call: 'transaction',
  grows,
  n,
  run: ({ db, n, cost }) => cost(() => Promise.all(range(n, (at) => db.transaction((tx) => body(tx, at))))),
});

/** Begins a transaction, and returns the function that ends it. */
function begin(db) {
  let finish;
  const done = db.transaction(() => new Promise((resolve) => (finish = resolve)));
  return () => {
    finish();
    return done;
  };
}

const get = (tx, key) => tx.get(key);
const scan = (tx, prefix) => [...tx.keys({ prefix })];
const put = (db, key) => db.putSync(key, 'v');
const deletePrefix = (db, prefix) => db.deletePrefixSync(prefix);

export const cases = [
  ...Object.entries(ORDERS).flatMap(([name, order]) => [
    inOne('tx.get, put, delete', `${name} keys`, (tx, at, n) => {
      const key = numbered(order(at, n));
      tx.put(key, 'v').get(key);
      if (at % 2) tx.delete(key);
    }),
    inOne('tx.keys, put', `scans of ${name} prefixes`, (tx, at, n) => {
      assert.equal(scan(tx, folder(order(at, n))).length, 0);
      tx.put(`${folder(order(at, n))}a`, 'v');
    }),
    inOne('tx.deletePrefix, put, get', `${name} prefixes`, (tx, at, n) => {
      const prefix = folder(order(at, n));
      tx.deletePrefix(prefix).put(`${prefix}a`, 'v').get(`${prefix}b`);
    }),
  ]),
  inOne('tx.keys, put', 'scans for the last key', (tx, at) => {
    assert.equal([...tx.put(numbered(at), 'v').keys({ reverse: true, limit: 1 })].length, 1);
  }),
  inOne('tx.keys, put', 'scans left open', (tx, at) => tx.put(numbered(at), 'v').keys().next()),
  inOne('tx.keys, delete', 'pops of the first stored key', (tx) => tx.delete(...tx.keys({ limit: 1 })), {
    prepare: fill,
    n: 1000,
  }),
  inOne('tx.keys, delete', 'pops of the last stored key', (tx) => tx.delete(...tx.keys({ reverse: true, limit: 1 })), {
    prepare: fill,
    n: 1000,
  }),
  inOne(
    'tx.keys, deleteRange',
    'trims of a stored log',
    (tx, at) => [...tx.deleteRange(numbered(0), numbered(at + 1)).keys({ limit: 1 })],
    { prepare: fill, n: 1000 },
  ),
  inOne('tx.merge, get', 'operands of one key', (tx) => tx.merge('hits', ONE).get('hits'), { options: COUNTERS }),
  inOne('tx.merge, values', 'operands of one key', (tx) => [...tx.merge('hits', ONE).values()], { options: COUNTERS }),
  validated('gets, against as many puts', get, put),
  validated('gets, against as many prefix deletes', get, deletePrefix),
  validated('scans, against as many puts', scan, put),
  validated('scans, against as many prefix deletes', scan, deletePrefix),
  inFlight('those in flight that get', (tx, at) => tx.put(folder(at), `${get(tx, folder(at))}`)),
  inFlight('those in flight that scan', (tx, at) => tx.put(folder(at), `${scan(tx, folder(at))}`)),
  inFlight('those in flight that delete a prefix', (tx, at) => get(tx, folder(at)) ?? tx.deletePrefix(folder(at))),
  inFlight('those in flight on one hot key', (tx) => tx.put('hot', `${Number(get(tx, 'hot') ?? 0) + 1}`), 1000),
  {
    call: 'transaction',
    grows: 'those in flight, each begun after a write',
    n: 5000,
    run: ({ db, n, cost }) =>
      cost(async () => {
        const ends = range(n, (at) => {
          put(db, numbered(at));
          return begin(db);
        });
        for (const end of ends) await end();
      }),
  },
  {
    call: 'transaction',
    grows: 'commits beside a long one',
    n: 3000,
    async run({ db, n, cost }) {
      const end = begin(db);
      return cost(async () => {
        for (let at = 0; at < n; at++) await db.transaction((tx) => tx.put(folder(at), `${scan(tx, folder(at))}`));
        await end();
      });
    },
  },
  {
    call: 'putSync',
    grows: 'writes beside a long transaction',
    n: 60_000,
    async run({ db, n, cost }) {
      const end = begin(db);
      return cost(async () => {
        for (let at = 0; at < n; at++) put(db, numbered(at));
        await end();
      });
    },
  },
];
