// Times `shale ldb get` against a bare Node, and `shale ldb scan` against RocksDB's ldb. Exits with 1 on a miss.
// Usage: node bench/command-line.js [ROWS]
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { open } from '#dist/index.js';

const SHALE = fileURLToPath(new URL('../dist/cli/shale.js', import.meta.url));
const ALLOWED_START_MS = 150;
const rowCount = Number(process.argv[2] ?? 1_000_000);

const keyOf = (number) => `key${String(number).padStart(13, '0')}`;

/** Keys of 16 bytes and values of 100, which compress to about half. */
async function makeDatabase(directory) {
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
  return commands.map((_, column) => times.map((round) => round[column]).sort((a, b) => a - b)[rounds >> 1]);
}

function outputOf(command, place) {
  time(command, path.join(place, 'output'));
  return fs.readFileSync(path.join(place, 'output'));
}

function report(what, ours, theirName, theirs, isMet) {
  console.log(`${what}: ${ours.toFixed(0)} ms; ${theirName}: ${theirs.toFixed(0)} ms; ${isMet ? 'met' : 'MISSED'}`);
  if (!isMet) process.exitCode = 1;
}

const place = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-bench-'));
try {
  const directory = path.join(place, 'db');
  await makeDatabase(directory);
  const shale = (...args) => [process.execPath, SHALE, 'ldb', `--db=${directory}`, ...args];
  console.log(`${rowCount} rows; Node ${process.version}; ${os.availableParallelism()} x ${os.cpus()[0]?.model}`);

  const [get, bare] = race([shale('get', keyOf(rowCount >> 1)), [process.execPath, '-e', '0']], 21);
  report('shale ldb get', get, 'node -e 0', bare, get - bare <= ALLOWED_START_MS);

  if (spawnSync('ldb', ['--version']).error)
    throw new Error("scan is compared with RocksDB's ldb (Debian: rocksdb-tools)");
  for (const args of [['scan'], ['scan', '--hex']]) {
    const pair = [shale(...args), ['ldb', `--db=${directory}`, ...args]];
    if (!outputOf(pair[0], place).equals(outputOf(pair[1], place))) throw new Error('the two scans differ');
    const [ours, theirs] = race(pair, 5);
    report(`shale ldb ${args.join(' ')}`, ours, 'ldb', theirs, ours <= theirs);
  }
} finally {
  fs.rmSync(place, { recursive: true });
}
