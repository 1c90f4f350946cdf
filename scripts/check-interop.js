// Has other people's engines make databases of every kind, and checks that we share them or refuse them untouched.
// Usage: npm run check:interop [-- PATTERN], where the pattern picks variants by name.
// Needs Debian's rocksdb-tools, librocksdb-dev and g++. It installs rocksdb-native and classic-level in the directory
// that SHALEDB_MAKERS names, or in a temporary one.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { copyDatabase } from '../test/support/foreign/directories.js';
import { checkReading, checkRefusal, checkWriting } from '../test/support/foreign/round-trip.js';
import { REFUSED, SHARED } from './interop/variants.js';

async function checkShared(directory, variant) {
  const content = await variant.owner.scan(copyDatabase(directory, `${directory}-copy`));
  const rows = Object.values(content).flat().length;
  assert.ok(rows > 0, 'its owner finds no rows');
  await checkReading(directory, content);
  await (variant.readOnly ? checkRefusal(directory, variant.readOnly) : checkWriting(directory, content, variant));
  return `${rows} rows, ${variant.readOnly ? 'read' : 'read and written'}`;
}

async function checkRefused(directory, { feature, opensReadOnly }) {
  await checkRefusal(directory, feature);
  if (!opensReadOnly) await checkRefusal(directory, feature, { readOnly: true });
  return 'refused untouched';
}

const pattern = new RegExp(process.argv[2] ?? '');
const chosen = [
  ...Object.entries(SHARED).map((entry) => [...entry, checkShared]),
  ...Object.entries(REFUSED).map((entry) => [...entry, checkRefused]),
].filter(([name]) => pattern.test(name));

let failed = 0;
for (const [name, variant, check] of chosen) {
  const work = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-interop-'));
  try {
    await variant.make(path.join(work, name));
    console.log(`ok    ${name}: ${await check(path.join(work, name), variant)}`);
    fs.rmSync(work, { recursive: true });
  } catch (error) {
    failed++;
    console.log(`FAIL  ${name}, kept in ${work}: ${error.message.slice(0, 1000)}`);
  }
}
console.log(`${chosen.length - failed} of ${chosen.length} passed`);
if (failed > 0 || chosen.length === 0) process.exitCode = 1;
