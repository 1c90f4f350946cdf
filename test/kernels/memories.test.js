// Each test runs a program of its own, since it watches the memory of a whole process.
import { expect, test } from 'vitest';
import { Arena } from '#dist/kernels/arena.js';
import { temporaryDirectory } from '../support/directories.js';
import { runProgram } from '../support/programs.js';

/** `fallsTo` waits in a quiet program, which gives the garbage collector no reason of its own to run. */
const PRELUDE = `
  const MiB = 2 ** 20;
  const rss = () => process.memoryUsage.rss() / MiB;
  const fallsTo = async (bound) => {
    for (let polls = 0; polls < 60 && rss() > bound; polls++) await new Promise((resolve) => setTimeout(resolve, 500));
    console.log(rss() <= bound ? 'fell' : Math.round(rss()) + ' MiB stay, above ' + Math.round(bound));
  };
  const main = await shaledb.open(directory + '/main');
  await main.put('a', 'b');
  await main.flush();
  const before = rss();`;

function outputOf(body) {
  const { stdout, stderr } = runProgram(temporaryDirectory(), `${PRELUDE}${body}; await main.close();`);
  return (stdout + stderr).trim();
}

test('closed databases give their memory back, though the program keeps them and another stays open', {
  timeout: 120_000,
}, () => {
  const body = `
    const value = Buffer.alloc(65536, 1);
    const kept = (globalThis.kept = []);
    for (let count = 0; count < 6; count++) {
      const db = await shaledb.open(directory + '/' + count);
      for (let key = 0; key < 640; key++) db.putSync('key' + key, value);
      const rows = db.entries();
      kept.push({ db, rows, row: rows.next(), value: db.get('key1'), snapshot: db.snapshot(), cursor: db.cursor() });
    }
    for (const { db } of kept) await db.close();
    await fallsTo(before + 100)`;
  expect(outputOf(body)).toBe('fell');
});

test.for(['lz4', 'zstd'])(
  'a huge value leaves nothing behind in jobs, readers or the %s library',
  { timeout: 120_000 },
  (compression) => {
    const body = `
    const value = Buffer.alloc(48 * MiB, 'abc');
    const db = (globalThis.db = await shaledb.open(directory + '/huge', { compression: '${compression}' }));
    await db.batch().put('a', value).commit();
    await db.flush();
    await db.transaction((tx) => tx.put('a', value));
    await db.compactRange();
    await db.verify();
    if (!db.get('a').equals(value)) throw new Error('wrong value');
    await db.close();
    await fallsTo(before + 48 + 70)`;
    expect(outputOf(body)).toBe('fell');
  },
);

test('huge values are not copied many times over', { timeout: 120_000 }, () => {
  const body = `
    const value = (await import('node:crypto')).randomBytes(50 * MiB);
    const db = await shaledb.open(directory + '/huge', { writeBufferSize: 32 * MiB });
    for (const key of ['a', 'b', 'c']) await db.put(key, value);
    await db.flush();
    for (const stored of db.values()) if (!stored.equals(value)) throw new Error('wrong value');
    await db.close();
    console.log((process.resourceUsage().maxRSS / 1024 - before) / 50)`;
  expect(Number(outputOf(body))).toBeLessThan(9);
});

test('a large memory serves its own database again, unless that has become smaller, and no other', () => {
  const ownerOf = (directory, expectedSize = 1 << 30) => ({ directory, expectedSize });
  const isReusedBy = (next) => {
    const arena = new Arena(ownerOf('/first'));
    const { memory } = arena;
    arena.allocate(64 << 20);
    arena.release();
    const successor = new Arena(next);
    const isReused = successor.memory === memory;
    successor.release();
    return isReused;
  };
  const successors = [ownerOf('/first'), ownerOf('/first', 8 << 20), ownerOf('/second'), undefined];
  expect(successors.map(isReusedBy)).toEqual([true, false, false, false]);
});
