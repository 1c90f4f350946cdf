import { expect, test } from 'vitest';
import { contextOf } from '#dist/api/table.js';
import { fill, keyOf, openForTest } from '../support/databases.js';
import { Random } from '../support/random.js';

test.for(['bytewise', 'reverse'])(
  'the estimates of a memtable are exact between writes, in %s order',
  async (order) => {
    const db = await openForTest({ comparator: order });
    const random = new Random(7);
    const rows = Array.from({ length: 600 }, () => ({ bytes: 0 }));
    for (let step = 0; step < 6000; step++) {
      const number = random.chance(0.1) ? 300 : random.below(rows.length);
      const value = random.chance(0.2) ? undefined : 'x'.repeat(random.below(9));
      if (value === undefined) db.deleteSync(keyOf(number));
      else db.putSync(keyOf(number), value);
      const row = rows[number];
      row.beganWithDelete ??= value === undefined;
      row.keys = Number(value !== undefined) - Number(row.beganWithDelete);
      row.bytes += keyOf(number).length + (value?.length ?? 0);
      if (step % 10 !== 0) continue;
      const [low, high] = [random.below(rows.length), random.below(rows.length)];
      const [above, upTo] = order === 'reverse' ? ['lt', 'gte'] : ['gt', 'lte'];
      const range = { [above]: keyOf(low), [upTo]: keyOf(high) };
      const sum = (name) => rows.slice(low + 1, high + 1).reduce((total, it) => total + (it[name] ?? 0), 0);
      expect([db.approximateSize(range), db.approximateCount(range)]).toEqual([sum('bytes'), Math.max(0, sum('keys'))]);
    }
    expect(db.approximateSize()).toBe(rows.reduce((total, { bytes }) => total + bytes, 0));
  },
);

test("an estimate does not step through a memtable's entries", async () => {
  const db = await openForTest();
  await fill(db, 2000);
  const { arena } = contextOf(db).engine.store;
  const { kernels } = arena;
  let steps = 0;
  const iteratorNext = () => {
    steps++;
    return kernels.iteratorNext();
  };
  arena.kernels = { ...kernels, iteratorNext };
  const count = db.approximateCount({ gte: keyOf(500) });
  arena.kernels = kernels;
  expect({ count, steps }).toEqual({ count: 1500, steps: 0 });
});
