// The steps of a model run, each with how often it is taken.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import { SstWriter } from '#dist/index.js';
import { argumentsOf, encodeRange, likelyKey, randomKey, randomRange, randomWrite } from './generators.js';
import { cloneModels, rowsOf, toBytes, toText } from './model.js';

/** Writes that are not awaited one by one, blocking and not, must still apply in call order. */
async function writes(run) {
  const { random } = run;
  const pending = [];
  for (let count = 1 + random.below(12); count > 0; count--) {
    const { table, model, canMerge } = run.pickFamily();
    const write = randomWrite(random, model, canMerge);
    const options = { sync: random.chance(0.005) };
    pending.push(table[random.chance(0.3) ? `${write.type}Sync` : write.type](...argumentsOf(write), options));
    model.apply(write);
  }
  await Promise.all(pending);
}

async function batch(run) {
  const { random } = run;
  const writing = run.db.batch();
  for (let count = random.below(40); count > 0; count--) {
    const { table, model, canMerge } = run.pickFamily();
    const write = randomWrite(random, model, canMerge);
    writing.in(table)[write.type](...argumentsOf(write));
    model.apply(write);
  }
  await (random.chance(0.5) ? writing.commit() : writing.commitSync());
}

async function get(run) {
  const { table, model, snapshot } = run.pickFamily(true);
  const keys = Array.from({ length: 8 }, () => likelyKey(run.random, model));
  const expected = keys.map((key) => model.rows.get(key));
  assert.deepEqual(table.getMany(keys.map(toBytes), { snapshot }).map(toText), expected);
  assert.equal(toText(table.get(toBytes(keys[0]), { snapshot })), expected[0]);
  assert.equal(table.has(toBytes(keys[1]), { snapshot }), expected[1] !== undefined);
  if (run.random.chance(0.1))
    assert.deepEqual((await table.getManyAsync(keys.map(toBytes), { snapshot })).map(toText), expected);
}

function randomScan(run) {
  const { random } = run;
  const { table, model, snapshot } = run.pickFamily(true);
  const range = { ...randomRange(random), reverse: random.chance(0.5) };
  if (random.chance(0.3)) range.limit = random.below(100);
  return { table, range: { ...encodeRange(range), snapshot }, expected: model.entries(range) };
}

function scan(run) {
  const { table, range, expected } = randomScan(run);
  assert.deepEqual(rowsOf(table, range), expected);
  const column = run.random.below(2);
  const rows = column === 0 ? table.keys(range) : table.values(range);
  assert.deepEqual(
    Array.from(rows, toText),
    expected.map((row) => row[column]),
  );
}

function openIterator(run) {
  if (run.iterators.length === 3) run.iterators.shift().rows.return();
  const { table, range, expected } = randomScan(run);
  run.iterators.push({ rows: table.entries(range), expected });
}

function advanceIterator({ iterators, random }) {
  const iterator = random.pick(iterators);
  for (let count = iterator ? random.below(40) : 0; count > 0; count--) {
    assert.deepEqual(iterator.rows.next().value?.map(toText), iterator.expected.shift());
  }
}

function cursor(run) {
  const { random } = run;
  const { table, model, snapshot } = run.pickFamily(true);
  const range = randomRange(random);
  const rows = model.entries(range);
  const moving = table.cursor({ ...encodeRange(range), snapshot });
  let at;
  for (let moves = 0; moves < 20; moves++) {
    const move = random.pick(['first', 'last', 'seek', 'seekForPrev', 'next', 'next', 'next', 'prev', 'prev', 'prev']);
    const key = random.pick(rows) && random.chance(0.5) ? random.pick(rows)[0] : randomKey(random);
    at = {
      first: 0,
      last: rows.length - 1,
      seek: rows.findLastIndex(([other]) => model.compare(other, key) < 0) + 1,
      seekForPrev: rows.findLastIndex(([other]) => model.compare(other, key) <= 0),
      next: Math.min((at ?? -1) + 1, rows.length),
      prev: Math.max((at ?? rows.length) - 1, -1),
    }[move];
    assert.equal(moving[move](toBytes(key)), rows[at] !== undefined);
    assert.deepEqual([toText(moving.key), toText(moving.value)], rows[at] ?? [undefined, undefined]);
  }
  moving.close();
}

function snapshot(run) {
  const { snapshots, random } = run;
  if (random.below(4) < snapshots.length) snapshots.splice(random.below(snapshots.length), 1)[0].snapshot.release();
  else snapshots.push({ snapshot: run.db.snapshot(), models: cloneModels(run.models) });
}

function flush(run) {
  return run.pickFamily().table.flush();
}

function compact(run) {
  const { random } = run;
  const { table, model } = run.pickFamily();
  const ends = [randomKey(random), randomKey(random)].sort((a, b) => model.compare(a, b));
  const [start, end] = ends.map((key) => (random.chance(0.8) ? toBytes(key) : undefined));
  return table.compactRange({ start, end });
}

async function createOrDropFamily(run) {
  const name = Object.keys(run.families).at(-1);
  if (name === 'default') return;
  if (run.models.delete(name)) {
    for (const { models } of run.snapshots) models.delete(name);
    await run.db.dropColumnFamily(name);
  } else {
    run.addModel(name);
    await run.db.createColumnFamily(name, run.families[name]);
  }
}

/** Reads see the transaction's own writes. Some attempts are given up, and some meet a write by someone else. */
async function transaction(run) {
  const { random } = run;
  const givenUp = new Error('given up');
  const attempt = (transaction) => {
    const models = new Map();
    const writes = [];
    for (let count = random.below(15); count > 0; count--) {
      const { name, table, model: committed, canMerge } = run.pickFamily();
      const model = models.get(name) ?? models.set(name, committed.clone()).get(name);
      const write = randomWrite(random, model, canMerge);
      transaction.in(table)[write.type](...argumentsOf(write));
      model.apply(write);
      writes.push([committed, write]);
      const key = random.chance(0.5) ? write.key : likelyKey(random, model);
      assert.equal(toText(transaction.in(table).get(toBytes(key))), model.rows.get(key));
      const range = { prefix: write.key.slice(0, 2), reverse: random.chance(0.5), limit: random.below(30) };
      assert.deepEqual(rowsOf(transaction.in(table), encodeRange(range)), model.entries(range));
    }
    if (random.chance(0.3)) {
      const { table, model } = run.pickFamily();
      const write = randomWrite(random, model, false);
      table[`${write.type}Sync`](...argumentsOf(write));
      model.apply(write);
    }
    if (random.chance(0.1)) throw givenUp;
    return writes;
  };
  const writes = await run.db.transaction(attempt).catch((error) => (error === givenUp ? [] : Promise.reject(error)));
  for (const [model, write] of writes) model.apply(write);
}

async function ingest(run) {
  const { random } = run;
  const { table, model, canMerge } = run.pickFamily();
  const files = Array.from({ length: 1 + random.below(2) }, (_, number) => {
    const writer = new SstWriter(`${run.directory}.${number}.sst`, {
      comparator: model.order === 1 ? 'bytewise' : 'reverse',
    });
    const all = Array.from({ length: 30 }, () => randomWrite(random, model, canMerge));
    // A file's range deletes hide only what is older than the file.
    const ranges = all.filter(({ type, key, value }) => type === 'deleteRange' && key !== value);
    const points = new Map(all.filter(({ type }) => !/Range|Prefix/.test(type)).map((write) => [write.key, write]));
    for (const write of [...ranges, ...[...points.values()].sort((a, b) => model.compare(a.key, b.key))]) {
      writer[write.type](...argumentsOf(write));
      model.apply(write);
    }
    return writer.finish().path;
  });
  await table.ingest(files).finally(() => files.map((file) => fs.rmSync(file)));
}

async function checkpoint(run) {
  const directory = `${run.directory}.checkpoint`;
  await run.db.checkpoint(directory);
  const copy = await run.opener(directory, { readOnly: run.random.chance(0.5) });
  run.checkAll(copy);
  await copy.close();
  fs.rmSync(directory, { recursive: true });
}

async function reopen(run) {
  await run.close();
  await run.open();
  run.checkAll();
}

export const OPERATIONS = {
  writes: { weight: 300, run: writes },
  batch: { weight: 200, run: batch },
  get: { weight: 200, run: get },
  scan: { weight: 80, run: scan },
  openIterator: { weight: 20, run: openIterator },
  advanceIterator: { weight: 60, run: advanceIterator },
  cursor: { weight: 30, run: cursor },
  snapshot: { weight: 20, run: snapshot },
  flush: { weight: 8, run: flush },
  compact: { weight: 3, run: compact },
  createOrDropFamily: { weight: 2, run: createOrDropFamily },
  transaction: { weight: 20, run: transaction },
  ingest: { weight: 5, run: ingest },
  checkpoint: { weight: 1, run: checkpoint },
  reopen: { weight: 2, run: reopen },
};
