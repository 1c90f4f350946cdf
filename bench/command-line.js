// Times `shale ldb get` against a bare Node, and `shale ldb scan` against RocksDB's ldb.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { open } from 'shaledb';
import { inTemporaryDirectory, median, printTable } from './support/harness.js';

const SHALE = fileURLToPath(new URL('../dist/cli/shale.cjs', import.meta.url));

const keyOf = (number) => `key${String(number).padStart(13, '0')}`;

/** Keys of 16 bytes and values of 100, which compress to about half. */
async function makeDatabase(directory, rowCount) {
  const db = await open(directory);
  let state = 1;
  const noise = () => {
    state = (state * 48271) % 2147483647;
    return String(state).padStart(10, '0');
  };
  for (let done = 0; done < rowCount; ) {
    const batch = db.batch();
    for (const end = Math.min(rowCount, done + 1000); done < end; done++) {
      batch.put(keyOf(done), Array.from({ length: 5 }, noise).join('').repeat(2));
    }
    await batch.commit();
  }
  await db.compactRange();
  await db.close();
}

function time([program, ...args], outputPath) {
  const output = fs.openSync(outputPath, 'w');
  const start = performance.now();
  const { status, error } = spawnSync(program, args, { stdio: ['ignore', output, 'inherit'] });
  const elapsed = performance.now() - start;
  fs.closeSync(output);
  if (status !== 0) throw error ?? new Error(`${program} ${args.join(' ')} exited with ${status}`);
  return elapsed;
}

/** The median milliseconds of each command. They take turns, so that a change in the machine's load is shared. */
function race(commands, rounds) {
  const times = Array.from({ length: rounds }, () => commands.map((command) => time(command, os.devNull)));
  return commands.map((_, column) => median(times.map((round) => round[column])));
}

function outputOf(command, place) {
  time(command, path.join(place, 'output'));
  return fs.readFileSync(path.join(place, 'output'));
}

async function compare(place, rowCount) {
  const directory = path.join(place, 'db');
  await makeDatabase(directory, rowCount);
  const shale = (...args) => [process.execPath, SHALE, 'ldb', `--db=${directory}`, ...args];
  const row = (command, other, [ours, theirs]) => ({
    Command: `shale ldb ${command}`,
    ms: ours,
    Beside: other,
    'Its ms': theirs,
  });
  const rows = [row('get', 'node -e 0', race([shale('get', keyOf(rowCount >> 1)), [process.execPath, '-e', '0']], 21))];
  for (const args of [['scan'], ['scan', '--hex']]) {
    const pair = [shale(...args), ['ldb', `--db=${directory}`, ...args]];
    if (!outputOf(pair[0], place).equals(outputOf(pair[1], place))) throw new Error('the two scans differ');
    rows.push(row(args.join(' '), 'ldb', race(pair, 5)));
  }
  return rows;
}

export async function run({ keys }) {
  if (spawnSync('ldb', ['--version']).error) console.log('\nSkipped: ldb is not installed (Debian: rocksdb-tools).');
  else printTable('The command line', await inTemporaryDirectory((place) => compare(place, keys)));
}
