import assert from 'node:assert/strict';
import { mergeOperators, open } from 'shaledb';
import { ORDERS, range } from '../support/rows.js';

const ONE = Buffer.of(1, 0, 0, 0, 0, 0, 0, 0);
const COUNTERS = { mergeOperator: mergeOperators.uint64Add };
const ADD = `export default (key, base, operands) => {
  const sum = Buffer.alloc(8);
  sum.writeUInt32LE(operands.reduce((total, one) => total + one.readUInt32LE(), base?.readUInt32LE() ?? 0));
  return sum;
};`;
const OWN = { mergeOperator: mergeOperators.module('add', `data:text/javascript,${encodeURIComponent(ADD)}`) };

const READS = {
  get: (db, options) => db.get('hot', options),
  getAsync: (db, options) => db.getAsync('hot', options),
  values: (db, options) => [...db.values(options)][0],
  'values in reverse': (db, options) => [...db.values({ reverse: true, ...options })][0],
};

const counter = (call, grows, read, options) => ({
  call: `merge, then ${call}`,
  grows,
  n: 2000,
  options,
  run: ({ db, n, cost }) =>
    cost(async () => {
      for (let count = 1; count <= n; count++) {
        db.mergeSync('hot', ONE);
        assert.equal((await read(db)).readUInt32LE(), count);
      }
    }),
});

/** Makes a case that writes the key `n` times with a snapshot after each, and reads it at every snapshot. */
const history = (call, grows, { write, read, order, isFlushed }) => ({
  call: `${call} at each snapshot`,
  grows,
  n: 2000,
  options: COUNTERS,
  async run({ db, n, cost }) {
    const snapshots = range(n, (at) => {
      write(db, at + 1);
      return db.snapshot();
    });
    if (isFlushed) await db.flush();
    return cost(async () => {
      for (let step = 0; step < n; step++) {
        const at = order(step, n);
        assert.equal((await read(db, { snapshot: snapshots[at] })).readUInt32LE(), at + 1);
      }
    });
  },
});

function overwrite(db, count) {
  const value = Buffer.alloc(100);
  value.writeUInt32LE(count);
  db.putSync('hot', value);
}

export const cases = [
  ...Object.entries(READS).map(([call, read]) => counter(call, 'operands', read, COUNTERS)),
  counter('get', "operands of the user's operator", READS.get, OWN),
  counter('get', 'operands with a ttl', READS.get, { ...COUNTERS, ttl: 3600 }),
  counter('transaction', 'operands', (db) => db.transaction((tx) => tx.get('hot')), COUNTERS),
  {
    call: 'get, read-only',
    grows: 'operands in SSTs and the WAL',
    n: 2000,
    opensItself: true,
    async run({ directory, n, cost }) {
      const writer = await open(directory, OWN);
      await writer.put('hot', Buffer.alloc(8));
      for (let at = 0; at < n; at++) {
        if (at % (n / 2) === 0) await writer.flush();
        writer.mergeSync('hot', ONE);
      }
      const reader = await open(directory, { ...OWN, readOnly: true });
      const spent = await cost(() => {
        for (let at = 0; at < n; at++) assert.equal(reader.get('hot').readUInt32LE(), n);
      });
      await Promise.all([reader.close(), writer.close()]);
      return spent;
    },
  },
  {
    call: 'compactRange',
    grows: 'operands that are appended',
    n: 10_000,
    options: { mergeOperator: mergeOperators.stringAppend() },
    async run({ db, n, cost }) {
      await Promise.all(range(n, () => db.merge('hot', 'one more')));
      return cost(() => db.compactRange());
    },
  },
  ...Object.entries(ORDERS).map(([name, order]) =>
    history('get', `operands, ${name}`, { write: (db) => db.mergeSync('hot', ONE), read: READS.get, order }),
  ),
  ...Object.entries(READS).flatMap(([call, read]) =>
    [false, true].map((isFlushed) =>
      history(call, `versions in ${isFlushed ? 'an SST' : 'a memtable'}`, {
        write: overwrite,
        read,
        order: ORDERS.scattered,
        isFlushed,
      }),
    ),
  ),
];
