// Writes a small metadata directory with every part that `openOzone` keeps. Later versions must read it.
// Usage: node scripts/make-ozone-sample.js test/data/ozone-N
// A sample is never made again: when the files change, add the next number beside it.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { loadSettings, openOzone } from '#dist/ozone/index.js';
import { BUCKET, contentOf, describeOzone, OWNER } from '../test/ozone/stack/stored-sample.js';

const [target] = process.argv.slice(2);
if (!target || fs.existsSync(target)) throw new Error('give the path of a directory that does not exist');

// The volume s3v belongs to whoever runs the process, who has no place in the sample.
os.userInfo = () => ({ username: OWNER });
process.getgid = () => -1;

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-sample-'));
const settings = await loadSettings({ environment: {}, overrides: { 'ozone.scm.block.size': '17KB' } });
let ozone = await openOzone(scratch, { settings });
const write = (name, size) => ozone.fs.write(`${BUCKET}/${name}`, contentOf(name, size));

await ozone.fs.mkdirs(`${BUCKET}/empty directory`);
await write('notes/two blocks', 18_000);
await write('notes/größe', 100);
await write('notes/only in the snapshot', 200);
await write('empty file', 0);
await ozone.fs.createSnapshot(BUCKET, 'first');
await ozone.fs.delete(`${BUCKET}/notes/only in the snapshot`);
await write('awaiting purge', 300);
await ozone.fs.summary('/');
await ozone.close();

ozone = await openOzone(scratch, { settings });
await ozone.fs.rename(`${BUCKET}/notes`, `${BUCKET}/archive`);
await ozone.fs.delete(`${BUCKET}/awaiting purge`);
await write('only in the logs', 400);
const expected = await describeOzone(ozone);

// Closing would purge, so the files are copied as a crash would leave them. Git keeps no empty directory.
for (const name of fs.readdirSync(scratch, { recursive: true })) {
  if (/^LO(CK|G)/.test(path.basename(name)) || !fs.statSync(path.join(scratch, name)).isFile()) continue;
  fs.cpSync(path.join(scratch, name), path.join(target, 'metadata', name));
}
fs.writeFileSync(path.join(target, 'expected.json'), `${JSON.stringify(expected, null, 1)}\n`);
await ozone.close();
fs.rmSync(scratch, { recursive: true });
