// RocksDB's own ldb takes a turn on the directory of a model run, whose database must be closed.

import assert from 'node:assert/strict';
import { runTool } from '../rocksdb-tools.js';
import { likelyKey, randomKey, randomValue } from './generators.js';
import { toBytes } from './model.js';

const toHex = (text) => `0x${toBytes(text).toString('hex').toUpperCase()}`;

/** `flags` go to the commands that write. */
export function ldbTurn({ directory, models, random }, flags) {
  for (const [name, model] of models) {
    const ldb = (args, input) =>
      runTool('ldb', [`--db=${directory}`, `--column_family=${name}`, '--hex', ...args], input);
    const expected = model.entries().map(([key, value]) => `${toHex(key)} : ${toHex(value)}\n`);
    assert.equal(ldb(['scan']), expected.join(''), `ldb's scan of ${name}`);

    // Point lookups go through the filters, which a scan does not. `query` gives up at the first missing key.
    const keys = Array.from({ length: 400 }, () => likelyKey(random, model));
    const present = keys.filter((key) => model.rows.has(key));
    const answers = present.map((key) => `${toHex(key)} ==> ${toHex(model.rows.get(key))}\n`);
    const questions = present.map((key) => `get ${toHex(key)}\n`);
    assert.equal(ldb(['query', ...flags], questions.join('')), answers.join(''), `ldb's gets in ${name}`);
    for (const key of keys.slice(0, 4)) {
      if (model.rows.has(key)) assert.equal(ldb(['get', toHex(key)]), `${toHex(model.rows.get(key))}\n`);
      else assert.throws(() => ldb(['get', toHex(key)]), /NotFound/);
    }

    const put = () => {
      const write = { type: 'put', key: randomKey(random), value: randomValue(random).slice(0, 1000) };
      ldb(['put', ...flags, toHex(write.key), toHex(write.value)]);
      model.apply(write);
    };
    put();
    if (random.chance(0.6)) ldb(['compact', ...flags]);
    put();
  }
}
