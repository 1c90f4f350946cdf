// Puts a large file and a tree of small ones through `shale ozone fs`, and gets them back.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { inTemporaryDirectory, MiB, printTable } from './support/harness.js';

const SHALE = fileURLToPath(new URL('../dist/cli/shale.cjs', import.meta.url));
const REPORT_PEAK = 'data:text/javascript,process.on("exit",()=>console.log(process.resourceUsage().maxRSS))';
const MEMORY_LIMIT = 300;
const SMALL_FILE = 4096;
const FILES_IN_DIRECTORY = 20;

function shell(place, ...words) {
  const args = ['--import', REPORT_PEAK, SHALE, 'ozone', '--metadata-dir', path.join(place, 'ozone'), 'fs', ...words];
  const start = performance.now();
  const { status, stdout } = spawnSync(process.execPath, args, { cwd: place, stdio: ['ignore', 'pipe', 'inherit'] });
  assert.equal(status, 0);
  return { seconds: (performance.now() - start) / 1000, peak: Number(stdout) / 1024 };
}

/** A large file is synced, so that the system is not still writing it while the command is timed. */
function makeFiles(directory, count, size) {
  const piece = randomBytes(Math.min(size, MiB));
  let serial = 0;
  for (let index = 0; index < count; index++) {
    const parent = path.join(directory, String(Math.floor(index / FILES_IN_DIRECTORY)));
    fs.mkdirSync(parent, { recursive: true });
    const descriptor = fs.openSync(path.join(parent, `file${index}`), 'w');
    for (let done = 0; done < size; done += piece.length) {
      piece.writeUInt32LE(serial++);
      fs.writeFileSync(descriptor, piece);
    }
    if (size > MiB) fs.fsyncSync(descriptor);
    fs.closeSync(descriptor);
  }
}

/** It also deletes them, so that the disk never holds three copies. */
async function digestAndDelete(directory) {
  const hash = createHash('sha1');
  for (const name of fs.readdirSync(directory, { recursive: true }).sort()) {
    hash.update(name);
    if (name.includes('file'))
      for await (const bytes of fs.createReadStream(path.join(directory, name))) hash.update(bytes);
  }
  fs.rmSync(directory, { recursive: true });
  return hash.digest('hex');
}

async function roundTrip(place, count, size) {
  const tree = path.join(place, 'tree');
  makeFiles(tree, count, size);
  shell(place, '-mkdir', '-p', '/volume/bucket');
  const put = shell(place, '-put', 'tree', '/volume/bucket');
  const digest = await digestAndDelete(tree);
  const get = shell(place, '-get', '/volume/bucket/tree', 'tree');
  assert.equal(await digestAndDelete(tree), digest);
  return Object.entries({ '-put': put, '-get': get }).map(([command, { seconds, peak }]) => ({
    Command: command,
    Files: count,
    'MiB in all': (count * size) / MiB,
    'MB/s': (count * size) / 1e6 / seconds,
    'Files/s': count > 1 ? count / seconds : undefined,
    'Peak RSS (MiB)': peak,
  }));
}

/** A million keys stand for a file of 2 GiB, and for 10,000 small ones. */
export async function run({ keys }) {
  const rows = [
    ...(await inTemporaryDirectory((place) => roundTrip(place, 1, Math.round((2048 * keys) / 1e6) * MiB))),
    ...(await inTemporaryDirectory((place) => roundTrip(place, keys / 100, SMALL_FILE))),
  ];
  printTable('shale ozone fs, from the start of the process to its end', rows);
  for (const row of rows)
    assert.ok(row['Peak RSS (MiB)'] < MEMORY_LIMIT, `${row.Command} took over ${MEMORY_LIMIT} MiB`);
}
