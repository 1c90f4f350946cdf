import { expect, test } from 'vitest';
import { prometheusText } from '#dist/index.js';
import { keyOf, openForTest } from '../support/databases.js';

const MiB = 1 << 20;

test('stats follows the memory of a memtable from its writes to its flush', async () => {
  const db = await openForTest();
  for (let row = 0; row < 8000; row++) db.putSync(keyOf(row), 'x'.repeat(1024));
  const written = db.stats();
  const { activeBytes } = written.memtables;
  expect(activeBytes).toBeGreaterThan(8 * MiB);
  expect(written.arena.usedBytes).toBeGreaterThan(activeBytes);
  expect(written.arena.bytes).toBeGreaterThan(written.arena.usedBytes);

  const keys = db.keys();
  const flushed = db.flush();
  expect(db.stats().memtables).toEqual({ activeBytes: 0, immutableBytes: activeBytes, pinnedBytes: 0 });
  await flushed;
  const { arena, memtables } = db.stats();
  expect(memtables).toEqual({ activeBytes: 0, immutableBytes: 0, pinnedBytes: 0 });
  expect(arena.usedBytes).toBeLessThan(written.arena.usedBytes - 7 * MiB);
  expect(prometheusText({ db })).toContain(`shaledb_arena_used_bytes{db="db"} ${arena.usedBytes}\n`);
  expect(prometheusText({ db })).toContain('shaledb_iterators{db="db"} 1\n');
  expect([...keys]).toHaveLength(8000);
});
