import assert from 'node:assert/strict';
import { open } from 'shaledb';
import { numbered, ORDERS, range } from '../support/rows.js';

/** Makes `n` readers, each at a sequence number of its own. */
const readersOf = (db, n, make, keyAt = numbered) =>
  range(n, (at) => {
    db.putSync(keyAt(at), String(at));
    return make();
  });

const takeSnapshots = (db, n, keyAt) => readersOf(db, n, () => db.snapshot(), keyAt);
const openCursors = (db, n) => readersOf(db, n, () => db.cursor());

const KINDS = [
  { grows: 'snapshots', make: takeSnapshots, opens: 'snapshot', closes: 'snapshot.release' },
  { grows: 'iterators', make: openCursors, opens: 'cursor', closes: 'cursor.close' },
];

const casesOf = ({ grows, make, opens, closes }) => [
  { call: opens, grows, n: 10_000, run: ({ db, n, cost }) => cost(() => make(db, n)) },
  ...Object.entries(ORDERS).map(([name, order]) => ({
    call: closes,
    grows: `${grows}, ${name}`,
    n: 5000,
    async run({ db, n, cost }) {
      const readers = make(db, n);
      await db.flush();
      return cost(async () => {
        for (let step = 0; step < n; step++) await readers[order(step, n)][Symbol.dispose]();
        await db.waitForCompaction();
      });
    },
  })),
  ...Object.entries({
    stats: (db) => range(5000, () => db.stats()),
    putSync: (db) => range(5000, (at) => db.putSync(numbered(at), 'again')),
    async flush(db) {
      for (let round = 0; round < 30; round++) await db.put('key', 'v').then(() => db.flush());
    },
  }).map(([call, work]) => ({
    call,
    grows,
    n: 10_000,
    fixedWork: true,
    options: { autoCompaction: false },
    async run({ db, n, cost }) {
      const readers = make(db, n);
      await db.flush();
      const spent = await cost(() => work(db));
      assert.equal(db.stats()[grows], readers.length);
      return spent;
    },
  })),
  {
    call: 'compactRange',
    grows,
    n: 10_000,
    async run({ db, n, cost }) {
      const readers = make(db, n);
      const spent = await cost(() => db.compactRange());
      assert.equal(db.stats()[grows], readers.length);
      return spent;
    },
  },
];

export const cases = [
  ...KINDS.flatMap(casesOf),
  {
    call: 'get',
    grows: 'snapshots of one key, flushed',
    n: 2000,
    async run({ db, n, cost }) {
      const snapshots = takeSnapshots(db, n, () => 'key');
      await db.flush();
      return cost(() => {
        for (const [at, snapshot] of snapshots.entries()) assert.equal(String(db.get('key', { snapshot })), String(at));
      });
    },
  },
  {
    call: 'cursor.first',
    grows: 'iterators over one key, flushed',
    n: 2000,
    async run({ db, n, cost }) {
      const cursors = readersOf(
        db,
        n,
        () => db.cursor(),
        () => 'key',
      );
      await db.flush();
      return cost(() => {
        for (const [at, cursor] of cursors.entries()) assert.equal(cursor.first() && String(cursor.value), String(at));
      });
    },
  },
  {
    call: 'flush',
    grows: 'iterators between range deletes',
    n: 1000,
    async run({ db, n, cost }) {
      const cursors = range(n, (at) => {
        db.deleteRangeSync(numbered(at), numbered(at + 1));
        return db.cursor();
      });
      const spent = await cost(() => db.flush());
      assert.equal(db.stats().iterators, cursors.length);
      return spent;
    },
  },
  {
    call: 'catchUp',
    grows: 'snapshots',
    n: 500,
    async run({ db, n, cost }) {
      const secondary = await open(db.path, { readOnly: true });
      const snapshots = [];
      const spent = await cost(async () => {
        for (let at = 1; at <= n; at++) {
          await db.put(numbered(at), 'v');
          if (at % 100 === 0) await db.flush();
          await secondary.catchUp();
          snapshots.push(secondary.snapshot());
        }
      });
      await secondary.close();
      return spent;
    },
  },
];
