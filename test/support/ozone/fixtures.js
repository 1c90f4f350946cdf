// Databases in Ozone's formats, with what they are known to hold. They are kept beside the project, not in it.
import fs from 'node:fs';
import path from 'node:path';
import { temporaryDirectory } from '../directories.js';

const ROOT = path.join(import.meta.dirname, '../../../../shared/fixtures/ozone');

export const OZONE_FIXTURES = {
  om: 'synthetic/om/om.db',
  scm: 'synthetic/scm/scm.db',
  datanode: 'synthetic/datanode-v3/container.db',
  olderDatanode: 'real/datanode-v3-wal/container.db',
  schemaOne: 'real/datanode-v1/123-dn-container.db',
};

/** A copy of one, and its expected rows. Without the fixtures, the test of this context is skipped. */
export function copyOzoneFixture(context, fixture) {
  if (!fs.existsSync(ROOT)) context.skip('../shared/fixtures/ozone is absent');
  const original = path.join(ROOT, fixture);
  const directory = path.join(temporaryDirectory(), path.basename(original));
  fs.mkdirSync(directory);
  for (const name of fs.readdirSync(original, { recursive: true }).sort()) {
    const [from, to] = [original, directory].map((root) => path.join(root, name));
    // Not `cpSync`, which would keep a read-only mode.
    if (fs.statSync(from).isDirectory()) fs.mkdirSync(to);
    else fs.writeFileSync(to, fs.readFileSync(from));
  }
  const lines = fs.readFileSync(path.join(original, '../expected.jsonl'), 'utf8').trim().split('\n');
  return { directory, rows: lines.map((line) => JSON.parse(line)) };
}
