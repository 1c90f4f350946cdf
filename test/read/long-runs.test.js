// Compares reads with a model, after writes that come in runs long enough for reads to seek, jump and remember.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mergeOperators, open } from '#dist/index.js';
import { keyOf, textTable } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';

const KEYS = Array.from({ length: 900 }, (_, number) => keyOf(number));
const ROUNDS = Number(process.env.SHALEDB_FUZZ_ROUNDS ?? 10);

// Most positions are multiples of 50, so that runs and ranges often meet at their ends.
const position = fc.oneof(
  fc.nat(KEYS.length - 1),
  fc.nat(17).map((step) => 50 * step),
);
const stretch = { from: position, length: fc.constantFrom(1, 20, 150, 400, 900) };
const command = (weight, type, fields = {}) => ({
  weight,
  arbitrary: fc.record({ type: fc.constant(type), ...fields }),
});
const commands = fc.array(
  fc.oneof(
    command(4, 'put', { ...stretch, stride: fc.constantFrom(1, 1, 7, 300) }),
    command(4, 'delete', stretch),
    command(2, 'deleteRange', stretch),
    command(1, 'staircase', stretch),
    command(3, 'versions', {
      from: position,
      count: fc.constantFrom(3, 20, 90),
      last: fc.constantFrom('put', 'delete'),
    }),
    command(3, 'merges', { from: position, count: fc.constantFrom(1, 9, 40) }),
    command(3, 'snapshot'),
    command(1, 'release'),
    command(1, 'flush'),
    command(1, 'compact'),
    command(8, 'read', { ...stretch, reader: fc.nat(), limit: fc.constantFrom(1, 10, 900) }),
  ),
  { minLength: 20, maxLength: 60, size: 'max' },
);

class Trial {
  /** The value of each key, by the key's position in the column family's order. */
  rows = KEYS.map(() => undefined);
  snapshots = [];
  writes = 0;

  constructor(db, keys) {
    this.db = db;
    this.table = textTable(db);
    this.keys = keys;
  }

  write(fill) {
    const batch = this.table.batch();
    fill({
      put: (at) => {
        this.rows[at] = `v${this.writes++}`;
        batch.put(this.keys[at], this.rows[at]);
      },
      delete: (at) => {
        this.rows[at] = undefined;
        batch.delete(this.keys[at]);
      },
      merge: (at) => {
        const operand = `m${this.writes++}`;
        this.rows[at] = this.rows[at] === undefined ? operand : `${this.rows[at]},${operand}`;
        batch.merge(this.keys[at], operand);
      },
      deleteRange: (from, past) => {
        this.rows.fill(undefined, from, past);
        batch.deleteRange(this.keys[from], this.keys[past]);
      },
    });
    batch.commitSync();
  }

  async run({ type, from, length, stride = 1, count, last, reader, limit }) {
    const past = Math.min(from + length, KEYS.length - 1);
    const each = (act) =>
      this.write((batch) => {
        for (let at = from; at < past; at += stride) act(batch, at);
      });
    if (type === 'put' || type === 'delete') each((batch, at) => batch[type](at));
    if (type === 'staircase') each((batch, at) => batch.deleteRange(at, at + 1));
    if (type === 'deleteRange') this.write((batch) => batch.deleteRange(from, past));
    if (type === 'versions' || type === 'merges') this.rewrite(type === 'merges' ? 'merge' : 'put', from, count, last);
    if (type === 'snapshot') this.takeSnapshot();
    if (type === 'release') this.snapshots.shift()?.snapshot.release();
    if (type === 'flush') await this.db.flush();
    if (type === 'compact') await this.db.compactRange();
    if (type === 'read') this.check(this.snapshots[reader % (2 * this.snapshots.length)] ?? this, from, past, limit);
  }

  /** The snapshots keep the versions through flushes and compactions. */
  rewrite(kind, at, count, last) {
    for (let done = 0; done < count; done++) {
      this.write((batch) => batch[kind](at));
      if (done % 2 === 1) this.takeSnapshot();
    }
    if (last) this.write((batch) => batch[last](at));
    this.check(this, at, at, 1);
  }

  takeSnapshot() {
    this.snapshots.push({ snapshot: this.db.snapshot(), rows: [...this.rows] });
  }

  check({ snapshot, rows }, from, last, limit) {
    const { keys, table } = this;
    const all = keys.map((key, at) => [key, rows[at]]);
    for (const [bounds, within] of [
      [{ gte: keys[from], lte: keys[last] }, all.slice(from, last + 1)],
      [{}, all],
    ]) {
      const live = within.filter(([, value]) => value !== undefined);
      for (const reverse of [false, true, false]) {
        const expected = (reverse ? live.toReversed() : live).slice(0, limit);
        expect([...table.entries({ ...bounds, reverse, limit, snapshot })].join('\n')).toBe(expected.join('\n'));
      }
    }
    expect(table.get(keys[from], { snapshot })).toBe(rows[from]);
  }
}

test.for(['bytewise', 'reverse'])('reads agree with a model, in %s order', { timeout: 600_000 }, (comparator) =>
  fc.assert(
    fc.asyncProperty(commands, async (script) => {
      const mergeOperator = mergeOperators.stringAppend();
      const db = await open(temporaryDirectory(), { comparator, mergeOperator, blockSize: 128, targetFileSize: 4096 });
      try {
        const trial = new Trial(db, comparator === 'reverse' ? KEYS.toReversed() : KEYS);
        for (const step of script) await trial.run(step);
        const sample = trial.snapshots.filter((_, at) => at % 16 === 0).reverse();
        for (const reader of [trial, ...sample]) trial.check(reader, 0, KEYS.length - 1, KEYS.length);
      } finally {
        await db.close();
      }
    }),
    { numRuns: ROUNDS },
  ),
);
