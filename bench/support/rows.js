// The rows of the benchmarks: file paths of about 50 bytes, 50 to a folder, with text values that compress to half.

export const FOLDER_SIZE = 50;

/** Spreads numbers evenly over 32 bits. */
export function scramble(number) {
  const first = Math.imul(number ^ (number >>> 15), 0x2c1b3c6d);
  const second = Math.imul(first ^ (first >>> 12), 0x297a2d39);
  return (second ^ (second >>> 15)) >>> 0;
}

/** Visits each number below `count` once, far from in order. */
export const scattered = (step, count) => (step * 15_485_863) % count;

const NOISE = Buffer.alloc(4 << 20).map((_, at) => 33 + (scramble(at) % 94));

/** As a string that was read from a socket is, in one piece. */
const flat = (text) => Buffer.from(text, 'latin1').toString('latin1');

const folderName = (folder) => `/tenant${folder % 8}/datasets/events/shard-${String(folder).padStart(7, '0')}/`;

export const folderOf = (folder) => flat(folderName(folder));

/** With another suffix, the key lies just beside the row's. */
export function keyOf(row, suffix = 'dat') {
  return flat(
    `${folderName(Math.floor(row / FOLDER_SIZE))}file-${String(row % FOLDER_SIZE).padStart(3, '0')}.${suffix}`,
  );
}

export function valueFor(row, size = 200) {
  const start = scramble(row) % (NOISE.length - size);
  return Buffer.allocUnsafe(size)
    .fill(NOISE.subarray(start, start + size / 2))
    .toString('latin1');
}

export const range = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Writes `count` rows in scattered order, in batches. Returns the milliseconds that went into making them. */
export async function load(engine, count, valueSize) {
  let making = 0;
  for (let done = 0; done < count; done += 1000) {
    const start = performance.now();
    const rows = range(Math.min(1000, count - done), (step) => scattered(done + step, count)).map((row) => [
      keyOf(row),
      valueFor(row, valueSize),
    ]);
    making += performance.now() - start;
    await engine.batch(rows);
    await new Promise((resolve) => setImmediate(resolve));
  }
  return making;
}

/** A short key that sorts as its number does. */
export const numbered = (number) => String(number).padStart(9, '0');

/** The orders in which a case can visit the numbers below `count`. */
export const ORDERS = { rising: (step) => step, falling: (step, count) => count - 1 - step, scattered };

/** Returns a batch that puts a short value under each key. */
export const batchOf = (table, keys) => keys.reduce((batch, key) => batch.put(key, 'value'), table.batch());
