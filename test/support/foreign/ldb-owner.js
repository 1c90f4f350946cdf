// The owner of a database, as the checks in this folder drive it. Keys and values are in hex.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { ldb } from '../rocksdb-tools.js';

const pairsIn = (output, separator) =>
  output
    .toLowerCase()
    .split('\n')
    .filter((line) => line.startsWith('0x'))
    .map((line) => line.split(separator).map((hex) => hex.slice(2)));

const on = (name) => [`--column_family=${name}`, '--hex'];

export const ldbOwner = {
  /** The rows of each family, by its name. */
  scan(directory) {
    const names = /\{(.*)\}/.exec(ldb(directory, 'list_column_families'))[1].split(', ');
    return Object.fromEntries(names.map((name) => [name, pairsIn(ldb(directory, ...on(name), 'scan'), ' : ')]));
  },

  /** `query` fails at a missing key without saying why, so `get` is asked about that one. */
  lookUp(directory, name, keys) {
    const values = [];
    const run = (args, input) =>
      spawnSync('ldb', [`--db=${directory}`, ...on(name), ...args], { input, encoding: 'utf8', maxBuffer: 2 ** 30 });
    while (values.length < keys.length) {
      const questions = keys.slice(values.length).map((key) => `get 0x${key}\n`);
      values.push(...pairsIn(run(['query'], questions.join('')).stdout, ' ==> ').map(([, value]) => value));
      if (values.length === keys.length) break;
      assert.match(run(['get', `0x${keys[values.length]}`]).stderr, /NotFound/);
      values.push(undefined);
    }
    return values;
  },

  putAndCompact(directory, name, key, value) {
    ldb(directory, ...on(name), 'put', `0x${key}`, `0x${value}`);
    ldb(directory, ...on(name), 'compact');
  },
};
