// The calls of one database, as the keys in a call, the calls in flight and the rows grow.
import assert from 'node:assert/strict';
import path from 'node:path';
import { open, SstReader, SstWriter } from 'shaledb';
import { cephTable } from 'shaledb/ceph';
import { batchOf, numbered, range, scattered } from '../support/rows.js';

const keysOf = (n) => range(n, (at) => numbered(scattered(at, n)));

/** Keeps no row, since the garbage collector's work on a growing array would hide the cost of the scan. */
function drain(rows) {
  let count = 0;
  for (const _ of rows) count++;
  return count;
}

/** Makes a case that works on the keys of `n` rows, which are in an SST. */
const stored = (call, grows, n, work, more) => ({
  call,
  grows,
  n,
  ...more,
  async run({ db, n, cost }) {
    const keys = keysOf(n);
    await batchOf(db, keys).commit();
    await db.flush();
    return cost(() => work(db, keys));
  },
});

const inFlight = (call, n, start, more) =>
  stored(call, 'calls in flight', n, (db, keys) => Promise.all(keys.map((key) => start(db, key))), more);

const repeated = (call, work) =>
  stored(call, 'rows', 20_000, (db, keys) => range(2000, (at) => work(db, keys[at])), { fixedWork: true });

function writeSst(directory, n, add) {
  const writer = new SstWriter(path.join(directory, 'file.sst'));
  for (let at = 0; at < n; at++) add(writer, at);
  return writer.finish().path;
}

const SST_ENTRIES = {
  rows: (writer, at) => writer.put(numbered(at), 'value'),
  'range deletes': (writer, at) => writer.deleteRange(numbered(at), numbered(at + 100)),
};

export const cases = [
  stored('batch', 'keys in a call', 20_000, (db, keys) => batchOf(db, keys).commit()),
  stored(
    'batch.deletePrefix',
    'puts and prefixes in a batch, in reverse order',
    500,
    (db, keys) => keys.reduce((batch, key) => batch.put(`${key}/a`, 'v').deletePrefix(key), db.batch()).commit(),
    { options: { comparator: 'reverse' } },
  ),
  stored('getMany', 'keys in a call', 20_000, (db, keys) => db.getMany(keys)),
  stored('getManyAsync', 'keys in a call', 20_000, (db, keys) => db.getManyAsync(keys)),
  stored('entries', 'rows', 20_000, (db) => drain(db.entries()) + drain(db.entries({ reverse: true }))),
  stored('compactRange', 'rows', 20_000, (db) => db.compactRange()),
  stored('verify', 'rows', 20_000, (db) => db.verify()),
  inFlight('put', 20_000, (db, key) => db.put(key, 'v')),
  inFlight('put with sync', 20_000, (db, key) => db.put(key, 'v', { sync: true })),
  inFlight('batch', 5000, (db, key) => batchOf(db, [key]).commit()),
  inFlight('getAsync', 3000, (db, key) => db.getAsync(key)),
  inFlight('flush', 2000, (db) => db.flush()),
  inFlight('put, flush', 50, (db, key) => Promise.all([db.put(key, 'v'), db.flush()])),
  inFlight('compactRange', 100, (db, key) => db.compactRange({ start: key, end: key })),
  inFlight('waitForCompaction', 2000, (db) => db.waitForCompaction()),
  inFlight('resume', 2000, (db) => db.resume()),
  repeated('get', (db, key) => db.get(key)),
  repeated('keys', (db, gte) => drain(db.keys({ gte, limit: 1 }))),
  repeated(
    'approximateSize, approximateCount',
    (db, gte) => db.approximateSize({ gte }) + db.approximateCount({ gte }),
  ),
  repeated('stats, metrics, liveFiles', (db) => [db.stats(), db.metrics(), db.liveFiles()]),
  {
    call: 'approximateSize, approximateCount',
    grows: 'rows in the memtable',
    n: 20_000,
    fixedWork: true,
    async run({ db, n, cost }) {
      const keys = keysOf(n);
      await batchOf(db, keys).commit();
      db.get(keys[0]);
      return cost(() => keys.slice(0, 200).map((gte) => db.approximateSize({ gte }) + db.approximateCount({ gte })));
    },
  },
  stored('on, off', 'listeners', 10_000, async (db, keys) => {
    const listeners = keys.map(() => () => undefined);
    for (const listener of listeners) db.on('flush', listener);
    await Promise.all([db.put('key', 'value'), db.flush()]);
    for (const listener of listeners) db.off('flush', listener);
  }),
  stored('cephTable', 'prefixes', 2000, async (db, keys) => {
    await Promise.all(keys.map((prefix) => cephTable(db).put([`p${prefix}`, 'name'], 'v')));
    for (const prefix of keys) assert.equal(drain(cephTable(db).keys({ prefix: [`p${prefix}`] })), 1);
  }),
  {
    call: 'open, close',
    grows: 'open databases',
    n: 10,
    opensItself: true,
    run: ({ n, cost, directory }) =>
      cost(async () => {
        const dbs = await Promise.all(range(n, (at) => open(path.join(directory, `${at}`))));
        await Promise.all(dbs.map((db) => db.put('key', 'value').then(() => db.close())));
      }),
  },
  ...Object.entries(SST_ENTRIES).map(([grows, add]) => ({
    call: 'SstWriter, SstReader',
    grows,
    n: grows === 'rows' ? 20_000 : 2000,
    opensItself: true,
    run: ({ n, cost, directory }) =>
      cost(() => {
        const reader = new SstReader(writeSst(directory, n, add));
        assert.equal(drain(reader.entries()), drain(reader.entries({ reverse: true })));
        reader.rangeTombstones();
        reader.verify();
        reader.close();
      }),
  })),
  {
    call: 'SstReader.entries',
    grows: 'rows',
    n: 20_000,
    opensItself: true,
    fixedWork: true,
    async run({ n, cost, directory }) {
      const reader = new SstReader(writeSst(directory, n, SST_ENTRIES.rows));
      const seek = (at) => reader.entries({ start: numbered(scattered(at, n)) }).next();
      return cost(() => range(200, seek)).finally(() => reader.close());
    },
  },
];
