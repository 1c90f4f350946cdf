// ShaleLevel beside classic-level: the same calls of the Level interface, each engine with 64 MiB of cache and of
// write buffer. Every call is awaited before the next. Reads come from tables, after a reopen.
// ShaleLevel runs twice: in a new directory, and in one that classic-level made, which it keeps in LevelDB's formats.
import assert from 'node:assert/strict';
import { ShaleLevel } from 'shaledb/level';
import { installPeers, requirePeer } from './support/engines.js';
import { inTemporaryDirectory, MiB, measureApart, median, printTable, rateOf } from './support/harness.js';
import { keyOf, range, scattered, scramble, valueFor } from './support/rows.js';

const BATCH = 1000;
const OPTIONS = { cacheSize: 64 * MiB, writeBufferSize: 64 * MiB };

const chunks = (items, size) => range(items.length / size, (at) => items.slice(at * size, (at + 1) * size));

/** Adds up the rows that the calls went through. */
async function each(items, call) {
  let count = 0;
  for (const item of items) count += await call(item);
  return count;
}

async function drain(iterator) {
  let count = 0;
  for (let rows = await iterator.nextv(BATCH); rows.length > 0; rows = await iterator.nextv(BATCH))
    count += rows.length;
  await iterator.close();
  return count;
}

async function stepThrough(iterator) {
  let count = 0;
  for await (const _ of iterator) count++;
  return count;
}

export function measure(engine, count) {
  return inTemporaryDirectory(async (directory) => {
    const { ClassicLevel } = requirePeer('classic-level');
    if (engine === 'moved') {
      const maker = new ClassicLevel(directory);
      await maker.open();
      await maker.close();
    }
    const db = new (engine === 'classic' ? ClassicLevel : ShaleLevel)(directory, OPTIONS);
    await db.open();
    const rates = {};
    const time = async (name, rows, work) => {
      rates[name] = await rateOf(rows, async () => assert.equal(await work(), rows, name));
    };
    const calls = count / 10;
    const rows = range(count, (step) => scattered(step, count)).map((row) => [keyOf(row), valueFor(row, 100)]);
    const singles = rows.slice(0, calls);
    const [arrays, chained] = chunks(chunks(rows, BATCH / 2), count / BATCH);
    const keys = range(calls, (step) => keyOf(scramble(step) % count));
    const put = (target, key, value) => target.put(key, value).then(() => 1);
    const get = (target, key) => target.get(key).then((value) => (value === undefined ? 0 : 1));

    await time('batch, array', count / 2, () =>
      each(arrays, (some) =>
        db.batch(some.map(([key, value]) => ({ type: 'put', key, value }))).then(() => some.length),
      ),
    );
    await time('batch, chained', count / 2, () =>
      each(chained, async (some) => {
        await some.reduce((batch, [key, value]) => batch.put(key, value), db.batch()).write();
        return some.length;
      }),
    );
    await time('put', calls, () => each(singles, ([key, value]) => put(db, key, value)));
    await db.compactRange('/', '0');
    await db.close();
    await db.open();

    await time('get', calls, () => each(keys, (key) => get(db, key)));
    await time('getSync', calls, () => keys.reduce((found, key) => found + (db.getSync(key) ? 1 : 0), 0));
    await time('getMany, 100 keys', calls, () =>
      each(chunks(keys, 100), async (some) => (await db.getMany(some)).filter(Boolean).length),
    );
    await time('has', calls, () => each(keys, (key) => db.has(key)));
    await time('hasMany, 100 keys', calls, () =>
      each(chunks(keys, 100), async (some) => (await db.hasMany(some)).filter(Boolean).length),
    );
    await time('iterator, next', count, () => stepThrough(db.iterator()));
    await time('iterator, nextv', count, () => drain(db.iterator()));
    await time('iterator, all', count, async () => (await db.iterator().all()).length);
    await time('iterator, reverse', count, () => drain(db.iterator({ reverse: true })));
    await time('iterator, new for one row', calls, () =>
      each(keys, async (gte) => (await db.iterator({ gte, limit: 1 }).all()).length),
    );
    await time('keys', count, () => drain(db.keys()));
    const seeker = db.iterator();
    await time('seek and next', calls, () =>
      each(keys, async (key) => {
        seeker.seek(key);
        return (await seeker.next())[0] === key;
      }),
    );
    await seeker.close();

    const record = (key, value) => ({ key, tags: ['a', 'b'], size: value.length, value });
    const kinds = [
      ['sublevel', db.sublevel('text'), singles],
      ['JSON sublevel', db.sublevel('json', { valueEncoding: 'json' }), singles.map((row) => [row[0], record(...row)])],
    ];
    for (const [name, sublevel, pairs] of kinds) {
      await time(`${name}, put`, calls, () => each(pairs, ([key, value]) => put(sublevel, key, value)));
      await time(`${name}, get`, calls, () => each(pairs, ([key]) => get(sublevel, key)));
      await time(`${name}, iterator`, calls, () => stepThrough(sublevel.iterator()));
    }
    await time('clear', count, () => db.clear({ gte: '/' }).then(() => count));
    assert.deepEqual(await db.keys({ gte: '/' }).all(), []);
    await db.close();
    return rates;
  });
}

export function run({ keys, rounds }) {
  installPeers();
  const count = Math.ceil(keys / 2 / BATCH) * BATCH;
  const engines = ['new', 'moved', 'classic'];
  const runs = range(rounds, () => engines.map((engine) => measureApart(import.meta.url, engine, count)));
  const rows = Object.keys(runs[0][0]).map((name) => {
    const [fresh, moved, theirs] = engines.map((_, engine) => median(runs.map((run) => run[engine][name])));
    return {
      Call: name,
      ShaleLevel: fresh,
      "In LevelDB's directory": moved,
      ClassicLevel: theirs,
      'Lower ratio': Math.min(fresh, moved) / theirs,
    };
  });
  printTable(`Rows a second through the Level interface, of ${count.toLocaleString('en-US')}.`, rows);
}
