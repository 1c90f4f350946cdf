// Random keys, values, ranges and writes. Keys share prefixes, and are thick with the bytes that cause trouble.

import { toBytes } from './model.js';

const PARTS = ['a', 'b', 'c', 'd', 'e', 'ab/', 'dir/', '/', '\x00', '\xff', '\xff\xff', 'long-name-of-a-folder/'];

export function randomKey(random, mostParts = 4) {
  const count = random.chance(0.9) ? mostParts - random.below(2) : random.below(mostParts + 1);
  return Array.from({ length: count }, () => random.pick(PARTS)).join('');
}

/** A key of the model half of the time, if it has any. */
export function likelyKey(random, model) {
  if (model.rows.size === 0 || random.chance(0.5)) return randomKey(random);
  const keys = model.rows.keys();
  for (let skip = random.below(Math.min(model.rows.size, 300)); skip > 0; skip--) keys.next();
  return keys.next().value;
}

export function randomValue(random) {
  if (random.chance(0.03)) return '';
  const word = random.bytes(1 + random.below(12)).toString('latin1');
  return word.repeat(random.chance(0.003) ? 4000 : 1 + random.below(12));
}

export function randomRange(random) {
  const range = {};
  for (const name of ['gt', 'gte', 'lt', 'lte']) if (random.chance(0.2)) range[name] = randomKey(random, 3);
  if (random.chance(0.6)) range.prefix = randomKey(random, 1 + random.below(2));
  return range;
}

/** The same range with its keys as bytes. */
export function encodeRange(range) {
  return Object.fromEntries(
    Object.entries(range).map(([name, key]) => [name, typeof key === 'string' ? toBytes(key) : key]),
  );
}

export function randomWrite(random, model, canMerge) {
  const dice = random.fraction();
  if (dice < 0.004) return { type: 'deletePrefix', key: randomKey(random, random.chance(0.2) ? 2 : 3) || '\xff' };
  if (dice < 0.01) {
    const stem = random.pick(PARTS) + (random.chance(0.8) ? random.pick(PARTS) : '');
    const [key, value] = [stem + randomKey(random, 2), stem + randomKey(random, 2)].sort((a, b) => model.compare(a, b));
    return { type: 'deleteRange', key, value };
  }
  const key = likelyKey(random, model);
  if (dice < 0.15) return { type: 'delete', key };
  if (canMerge && dice < 0.6) return { type: 'merge', key, value: randomValue(random).slice(0, 20) };
  return { type: 'put', key, value: randomValue(random) };
}

/** The arguments of the table's method for a write. */
export function argumentsOf({ key, value }) {
  return value === undefined ? [toBytes(key)] : [toBytes(key), toBytes(value)];
}
