import assert from 'node:assert/strict';
import { open } from 'shaledb';
import { numbered, ORDERS, range, scattered } from '../support/rows.js';

const first = (db, options) => [...db.keys({ limit: 1, ...options })][0];
const fill = (db, n) => Promise.all(range(n, (at) => db.put(numbered(at), 'stored')));

/** The start and the end of each of `n` range deletes, as numbers up to 2 n. */
const SHAPES = {
  scattered: (at, n) => [2 * scattered(at, n), 2 * scattered(at, n) + 1],
  identical: (_, n) => [0, n],
  widening: (at) => [0, at + 1],
  narrowing: (at, n) => [at, 2 * n - at],
  staircase: (at) => [at, at + 1],
  'falling, overlapping': (at, n) => [n - at, n - at + (n >> 1)],
};

const eachShape = (make) =>
  Object.entries(SHAPES).map(([name, shape]) =>
    make(`${name} ranges`, (db, at, n) => db.deleteRangeSync(...shape(at, n).map(numbered))),
  );

/** Makes a case of `n` steps, after `prepare` has been awaited. What that returns is passed to each step. */
const steps = (call, grows, step, prepare, options) => ({
  call,
  grows,
  n: 3000,
  options,
  async run({ db, n, cost }) {
    const prepared = await prepare?.(db, n);
    return cost(() => {
      for (let at = 0; at < n; at++) step(db, at, n, prepared);
    });
  },
});

const flushed = async (db, n) => {
  await fill(db, n);
  await db.flush();
};

function queueStep(db, at) {
  db.putSync(numbered(at), 'job');
  db.deleteSync(first(db));
}

export const cases = [
  ...eachShape((grows, remove) =>
    steps(
      'deleteRange, then get and scan both ways',
      grows,
      (db, at, n) => {
        remove(db, at, n);
        db.get(numbered(at));
        first(db);
        first(db, { reverse: true });
      },
      (db, n) => fill(db, 2 * n),
    ),
  ),
  ...eachShape((grows, remove) => ({
    call: 'deleteRange with a snapshot each, compacted and read',
    grows,
    n: 1000,
    async run({ db, n, cost }) {
      await flushed(db, 2 * n);
      return cost(async () => {
        const snapshots = range(n, (at) => {
          remove(db, at, n);
          return db.snapshot();
        });
        await db.compactRange();
        for (const [at, snapshot] of snapshots.entries()) db.get(numbered(at), { snapshot });
      });
    },
  })),
  {
    call: 'batch.commit',
    grows: 'puts and prefix deletes, in reverse order',
    n: 2000,
    options: { comparator: 'reverse' },
    async run({ db, n, cost }) {
      await fill(db, n);
      const batch = db.batch();
      for (let at = 0; at < n; at++) batch.put(`${numbered(at)}/a`, 'new').deletePrefix(numbered(at));
      return cost(() => batch.commit());
    },
  },
  {
    call: 'open and get',
    grows: 'range deletes in the WAL',
    n: 5000,
    opensItself: true,
    async run({ directory, n, cost }) {
      const writer = await open(directory);
      for (let at = 0; at < n; at++) writer.deletePrefixSync(`${numbered(scattered(at, n))}/`);
      const spent = await cost(async () => {
        const reader = await open(directory, { readOnly: true });
        assert.equal(reader.get(`${numbered(1)}/a`), undefined);
        await reader.close();
      });
      await writer.close();
      return spent;
    },
  },
  steps(
    'deleteRange, then first key',
    'a flushed log that is trimmed',
    (db, at) => {
      db.deleteRangeSync(numbered(at), numbered(at + 1));
      first(db);
    },
    flushed,
  ),
  steps('put, first key and delete', 'a queue', queueStep),
  steps(
    'put, first key and delete',
    'a queue under a snapshot',
    (db, at, _, snapshot) => {
      queueStep(db, at);
      assert.equal(first(db, { snapshot }), undefined);
    },
    (db) => db.snapshot(),
  ),
  steps('put, first key and delete', 'a priority queue', (db, at, n) => {
    db.putSync(numbered(scattered(2 * at, 2 * n)), 'job');
    db.putSync(numbered(scattered(2 * at + 1, 2 * n)), 'job');
    db.deleteSync(first(db));
  }),
  steps('put, first key and delete', 'ten queues', (db, at) => {
    const prefix = `${at % 10}/`;
    db.putSync(prefix + numbered(at), 'job');
    db.deleteSync(first(db, { prefix }));
  }),
  steps('last key and delete', 'a flushed stack', (db) => db.deleteSync(first(db, { reverse: true })), flushed),
  steps(
    'keys',
    'an emptied prefix',
    (db) => assert.equal(first(db, { prefix: '0' }), undefined),
    async (db, n) => {
      await flushed(db, n);
      for (let at = 0; at < n; at++) db.deleteSync(numbered(at));
    },
  ),
  ...Object.entries(ORDERS).map(([name, order]) =>
    steps(
      'last key at each snapshot',
      `newer rows, ${name}`,
      (db, at, n, snapshots) => {
        const row = order(at, n);
        assert.equal(String(first(db, { reverse: true, snapshot: snapshots[row] })), numbered(row));
      },
      (db, n) =>
        range(n, (at) => {
          db.putSync(numbered(at), 'row');
          return db.snapshot();
        }),
    ),
  ),
];
