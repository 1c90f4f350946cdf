// Writes until it is killed, and prints the number of each batch that is acknowledged. Arguments: directory, seed.

import fs from 'node:fs';
import { open } from '#dist/index.js';
import { Random } from '../random.js';
import { COUNT_KEY, FAMILIES, numberedBatch, OPTIONS } from './kill-load.js';
import { fillBatch } from './workload.js';

const [directory, seed] = [process.argv[2], Number(process.argv[3])];
const report = (number) => fs.writeSync(1, `${number}\n`);

report(0);
const db = await open(directory, OPTIONS);
let count = Number(db.get(COUNT_KEY) ?? 0);
const random = new Random(seed + count);

function write() {
  const number = ++count;
  const batch = fillBatch(db, numberedBatch(seed, number));
  const options = { sync: random.chance(0.03) };
  if (random.chance(0.7)) return batch.commit(options).then(() => report(number));
  batch.commitSync(options);
  return report(number);
}

for (;;) {
  if (random.chance(0.01)) void db.columnFamily(random.pick(FAMILIES)).compactRange();
  await Promise.all(Array.from({ length: 1 + random.below(8) }, write));
}
