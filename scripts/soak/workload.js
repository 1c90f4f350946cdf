// The soak's work, in rounds. Its live data is bounded, so whatever keeps growing under it is a leak.
//
// One database stays open throughout, and has three families: rows over a fixed set of keys, merged counters, and a log
// whose keys rise and expire. Around it, other databases open and close: tenants, a journal, checkpoints and a
// secondary.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { Random } from '../../test/support/random.js';
import { KEYS, keyOf, Model, valueFor } from './model.js';

const COUNTERS = 200;
const TENANTS = 4;
const TENANT_KEYS = 500;
const LOG_TTL_SECONDS = 10;
/** A snapshot or an iterator that is held on purpose is checked this many rounds later, after several flushes. */
const ROUNDS_HELD = 200;
const ONE = Buffer.of(1, 0, 0, 0, 0, 0, 0, 0);
const MiB = 1 << 20;

const rangeOf = (start, end) => ({ gte: keyOf(start), lt: keyOf(end) });

export class Workload {
  #shaledb;
  #root;
  #random;
  #db;
  #secondary;
  #round = 0;
  #model = new Model();
  #counts = new Float64Array(COUNTERS);
  #logLength = 0;
  #journalLength = 0;
  #tenants = Array.from({ length: TENANTS }, () => new Model());
  /** The checks of held readers, each with the round in which it is due, oldest first. */
  #held = [];

  static async start(shaledb, root, seed) {
    const workload = new Workload();
    workload.#shaledb = shaledb;
    workload.#root = root;
    workload.#random = new Random(seed);
    // The memtables are smaller than by default, so that a few minutes see many flushes and compactions.
    workload.#db = await shaledb.open(path.join(root, 'main'), {
      writeBufferSize: 16 * MiB,
      columnFamilies: {
        counters: { mergeOperator: shaledb.mergeOperators.uint64Add, writeBufferSize: MiB / 4 },
        log: { ttl: LOG_TTL_SECONDS, writeBufferSize: MiB / 4 },
      },
    });
    return workload;
  }

  async runRound() {
    const round = ++this.#round;
    await this.#write();
    await this.#transact();
    await this.#read();
    this.#dropReaders();
    if (round % 20 === 0) this.#holdReaders();
    while (this.#held[0]?.due <= round) this.#held.shift().check();
    if (round % 25 === 0) await this.#visitTenant();
    if (round % 25 === 12) await this.#addToJournal();
    if (round % 50 === 10) await this.#dropStream();
    if (round % 100 === 30) await this.#catchUp();
    if (round % 400 === 70) await this.#checkpoint();
  }

  /** Checks every row once more after a reopening, and closes everything. */
  async finish() {
    for (const { check } of this.#held) check();
    await this.#secondary?.close();
    await this.#db.close();
    await this.#visit(this.#db.path, (db) => this.#model.checkRows(db.entries(), 0, KEYS));
  }

  #someRange(mostKeys) {
    const start = this.#random.below(KEYS - mostKeys);
    return [start, start + 1 + this.#random.below(mostKeys)];
  }

  async #write() {
    const [db, model, random] = [this.#db, this.#model, this.#random];
    const [counters, log] = [db.columnFamily('counters'), db.columnFamily('log')];
    const writes = [];
    for (let step = 0; step < 200; step++) {
      const number = random.below(KEYS);
      if (step % 10 === 0) model.deleteRange(number, number + 1);
      writes.push(step % 10 === 0 ? db.delete(keyOf(number)) : db.put(keyOf(number), model.put(number)));
    }
    for (let step = 0; step < 40; step++) {
      const counter = random.below(COUNTERS);
      this.#counts[counter]++;
      writes.push(counters.merge(keyOf(counter), ONE), log.put(keyOf(this.#logLength), valueFor(1, ++this.#logLength)));
    }
    if (random.chance(0.2)) {
      const [start, end] = this.#someRange(50);
      model.deleteRange(start, end);
      writes.push(db.deleteRange(keyOf(start), keyOf(end), { sync: random.chance(0.2) }));
    }
    await Promise.all(writes);
  }

  async #transact() {
    const model = this.#model;
    const [start, end] = this.#someRange(20);
    await this.#db.transaction((transaction) => {
      model.checkValue(start, transaction.get(keyOf(start)));
      transaction.put(keyOf(start), model.put(start));
      model.checkRows(transaction.entries(rangeOf(start, end)), start, end);
      transaction.keys().next();
    });
  }

  async #read() {
    const [db, model, random] = [this.#db, this.#model, this.#random];
    for (let step = 0; step < 100; step++) {
      const number = random.below(KEYS);
      model.checkValue(number, step === 0 ? await db.getAsync(keyOf(number)) : db.get(keyOf(number)));
    }
    const [[start, end], reverse] = [this.#someRange(200), random.chance(0.3)];
    model.checkRows(db.entries({ ...rangeOf(start, end), reverse }), start, end, reverse);
    const counter = random.below(COUNTERS);
    assert.equal(db.columnFamily('counters').get(keyOf(counter))?.readUIntLE(0, 6) ?? 0, this.#counts[counter]);
    const [newest] = db.columnFamily('log').values({ reverse: true });
    assert.deepEqual(newest, valueFor(1, this.#logLength));
  }

  #dropReaders() {
    const [db, random] = [this.#db, this.#random];
    const table = db.columnFamily(random.pick(db.columnFamilyNames()));
    const from = keyOf(random.below(KEYS));
    if (random.chance(0.7)) table.keys({ gte: from }).next();
    else if (random.chance(0.8)) table.cursor().seek(from);
    else db.snapshot();
  }

  #holdReaders() {
    const [db, model] = [this.#db, this.#model.copy()];
    const [start, end] = this.#someRange(500);
    const rows = db.entries(rangeOf(start, end));
    const first = rows.next();
    const snapshot = this.#random.chance(0.3) ? db.snapshot() : undefined;
    const check = () => {
      model.checkRows(first.done ? [] : [first.value, ...rows], start, end);
      if (snapshot) model.checkRows(db.entries({ ...rangeOf(start, end), snapshot }), start, end);
      snapshot?.release();
    };
    this.#held.push({ due: this.#round + ROUNDS_HELD, check });
  }

  async #visit(directory, work) {
    const db = await this.#shaledb.open(directory);
    await work(db);
    db.keys().next();
    db.snapshot();
    await db.close();
  }

  /** Opens a tenant, adds a few rows or many, and closes it. */
  async #visitTenant() {
    const random = this.#random;
    const tenant = random.below(TENANTS);
    const model = this.#tenants[tenant];
    await this.#visit(path.join(this.#root, `tenant-${tenant}`), (db) => {
      for (let left = random.chance(0.2) ? 2000 : 2; left > 0; left--) {
        const number = 1 + random.below(TENANT_KEYS);
        db.putSync(keyOf(number), model.put(number));
      }
      model.checkRows(db.entries(), 0, KEYS);
    });
  }

  /** Opens the journal, adds a row after all its others, and closes it. */
  async #addToJournal() {
    await this.#visit(path.join(this.#root, 'journal'), async (db) => {
      const [last] = db.keys({ reverse: true });
      assert.equal(last?.toString(), this.#journalLength > 0 ? keyOf(this.#journalLength) : undefined);
      await db.put(keyOf(++this.#journalLength), 'visited');
    });
  }

  async #dropStream() {
    const db = this.#db;
    const { sequence } = db.stats();
    const updates = db.updatesSince(sequence, { follow: true });
    const [number, next] = [this.#random.below(KEYS), updates.next()];
    await db.put(keyOf(number), this.#model.put(number));
    // A flush may have deleted the WAL before the stream reached it.
    const update = await next.catch((error) => assert.equal(error.code, 'NOT_FOUND'));
    if (update) assert.equal(update.value.sequence, sequence + 1);
  }

  async #catchUp() {
    this.#secondary ??= await this.#shaledb.open(this.#db.path, { readOnly: true });
    const [secondary, [start, end]] = [this.#secondary, this.#someRange(500)];
    await secondary.catchUp();
    this.#model.checkRows(secondary.entries(rangeOf(start, end)), start, end);
    secondary.keys().next();
    secondary.snapshot();
  }

  async #checkpoint() {
    const directory = path.join(this.#root, 'checkpoint');
    await this.#db.checkpoint(directory);
    await this.#visit(directory, (db) => this.#model.checkRows(db.entries(), 0, KEYS));
    fs.rmSync(directory, { recursive: true });
  }
}
