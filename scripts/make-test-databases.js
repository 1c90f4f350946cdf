// Makes the small databases under test/data/databases with other people's engines, and records what those read in them.
// Usage: node scripts/make-test-databases.js. It needs what scripts/check-interop.js needs.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { copyDatabase, DATABASES, digestOf } from '../test/support/foreign/directories.js';
import { classicLevel, rocksDbNative } from './interop/node-makers.js';
import { makeWideInsideTable, REFUSED, SHARED } from './interop/variants.js';

const KEYS = 100;
const small = (owner) => ({ owner, make: (directory) => owner.make(directory, KEYS) });
const named = (variants, ...names) => Object.fromEntries(names.map((name) => [name, variants[name]]));

const VARIANTS = {
  ...named(SHARED, 'log-recycled', 'log-compressed-merges', 'manifest-atomic-flush', 'comparator-reverse'),
  'rocksdb-10': small(rocksDbNative(() => ({ tableFormatVersion: 7 }))),
  leveldb: small(classicLevel()),
  ...named(REFUSED, 'own-comparator', 'own-operator', 'wide-in-log', 'wide-ending-table'),
  ...named(REFUSED, 'prepared', 'prepared-then-flushed'),
  'wide-inside-table': { make: makeWideInsideTable },
};

/** The text logs and the older OPTIONS files say nothing that a test needs. */
function prune(directory) {
  const names = fs.readdirSync(directory).sort();
  const olderOptions = names.filter((name) => name.startsWith('OPTIONS-')).slice(0, -1);
  for (const name of [...olderOptions, ...names.filter((name) => /^(LOG|LOCK|SESSION_ID)/.test(name))]) {
    fs.rmSync(path.join(directory, name));
  }
}

const work = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-databases-'));
const expected = {};
fs.rmSync(DATABASES, { recursive: true, force: true });
fs.mkdirSync(DATABASES, { recursive: true });
for (const [name, { make, owner }] of Object.entries(VARIANTS)) {
  const directory = path.join(work, name);
  await make(directory);
  prune(copyDatabase(directory, path.join(DATABASES, name)));
  if (owner) expected[name] = digestOf(JSON.stringify(await owner.scan(directory)));
}
fs.writeFileSync(path.join(DATABASES, 'expected.json'), `${JSON.stringify(expected, null, 2)}\n`);
fs.rmSync(work, { recursive: true });
