import { randomBytes } from 'node:crypto';
import path from 'node:path';
import { open, SstWriter } from 'shaledb';
import { numbered, ORDERS, range } from '../support/rows.js';

/** Under these options every SST counts as large, so a database keeps one for each that it ingests. */
const NEVER_SMALL = { targetFileSize: 256 };

const writeSsts = (directory, n) =>
  range(n, (at) => {
    const writer = new SstWriter(path.join(directory, `external-${at}`));
    writer.put(numbered(at), 'row');
    return writer.finish().path;
  });

async function ingestAll(db, files) {
  await db.ingest(files);
  await db.waitForCompaction();
}

/** Makes a case of work in a database of `n` SSTs. */
const amongSsts = (call, fixedWork, work) => ({
  call,
  grows: 'SSTs',
  n: 100,
  options: NEVER_SMALL,
  fixedWork,
  async run({ db, n, cost, directory }) {
    await ingestAll(db, writeSsts(directory, n));
    return cost(() => work(db, n));
  },
});

async function flushEach(db, count, keyAt) {
  for (let at = 0; at < count; at++) {
    db.putSync(keyAt(at), randomBytes(100));
    await db.flush();
  }
  await db.waitForCompaction();
}

export const cases = [
  ...Object.entries(ORDERS).map(([name, order]) => ({
    call: 'flush',
    grows: `flushes of one row, ${name}`,
    n: 50,
    run: ({ db, n, cost }) => cost(() => flushEach(db, n, (at) => numbered(order(at, n)))),
  })),
  {
    call: 'open, put, close',
    grows: 'runs',
    n: 20,
    opensItself: true,
    run: ({ n, cost, directory }) =>
      cost(async () => {
        for (let at = 0; at < n; at++) {
          const db = await open(directory);
          await db.put(numbered(at), 'event');
          await db.close();
        }
      }),
  },
  {
    call: 'ingest',
    grows: 'SSTs, one by one',
    n: 100,
    options: NEVER_SMALL,
    run({ db, n, cost, directory }) {
      const files = writeSsts(directory, n);
      return cost(async () => {
        for (const file of files) await db.ingest([file]);
      });
    },
  },
  {
    call: 'ingest',
    grows: 'small SSTs at once',
    n: 200,
    run({ db, n, cost, directory }) {
      const files = writeSsts(directory, n);
      return cost(() => ingestAll(db, files));
    },
  },
  amongSsts('flush', true, (db, n) => flushEach(db, 100, (at) => numbered(n + at))),
  amongSsts('approximateSize', true, (db) =>
    range(2000, () => db.approximateSize({ gte: numbered(5), lt: numbered(7) })),
  ),
  amongSsts('liveFiles', false, (db) => db.liveFiles()),
  amongSsts('compactRange', false, (db) => db.compactRange()),
];
