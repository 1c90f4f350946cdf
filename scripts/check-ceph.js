// Shows that a Ceph monitor starts from a store that we changed and compacted, and returns a key that we put.
// Usage: node scripts/check-ceph.js STORE, where STORE is the store.db of a stopped monitor. It works on a copy.
// The monitor must be its cluster's only one, on 127.0.0.1, without authentication. Needs Debian's ceph-mon.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { open } from '#dist/index.js';

const run = (program, ...args) => execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe', timeout: 60_000 });

/** A monitor listens where the map in its store says. Reading the map rewrites the store, so that is on a copy too. */
function readMap(monitorData, work) {
  const [copy, map] = [path.join(work, 'for-map'), path.join(work, 'monmap')];
  fs.cpSync(monitorData, copy, { recursive: true });
  const quiet = ['-c', os.devNull, '--log-file=', '--admin-socket=', `--run-dir=${work}`];
  run('ceph-mon', ...quiet, '-i', 'any', '--mon-data', copy, '--extract-monmap', map);
  const text = run('monmaptool', '--print', map);
  const monitors = [...text.matchAll(/^\d+: (\S+) mon\.(\S+)$/gm)];
  const [, addresses, id] = monitors[0] ?? [];
  const isLoopback = addresses?.split(',').every((address) => /^\[?v[12]:127\.0\.0\.1:/.test(address));
  assert.ok(monitors.length === 1 && isLoopback, `the store is not of a lone monitor on 127.0.0.1:\n${text}`);
  return { id, addresses, fsid: /^fsid (\S+)$/m.exec(text)[1] };
}

function writeConfiguration(work, { fsid, addresses }) {
  const entries = {
    fsid,
    'mon host': addresses,
    'public addr': '127.0.0.1',
    'auth cluster required': 'none',
    'auth service required': 'none',
    'auth client required': 'none',
    'run dir': work,
    'log file': path.join(work, 'log'),
    'mon cluster log file': path.join(work, 'cluster-log'),
    'admin socket': '',
    'mon data': path.join(work, 'mon'),
  };
  const file = path.join(work, 'ceph.conf');
  fs.writeFileSync(file, ['[global]', ...Object.entries(entries).map((entry) => entry.join(' = ')), ''].join('\n'));
  return file;
}

const configKey = (name) => `mon_config_key\0${name}`;
const tablesIn = (store) => fs.readdirSync(store).filter((name) => name.endsWith('.sst'));

async function changeAndCompact(store, name, value) {
  const before = tablesIn(store);
  const db = await open(store, { createIfMissing: false });
  await db.put(configKey(name), value);
  await db.compactRange();
  const rows = Array.from(db.keys()).length;
  await db.close();
  const kept = tablesIn(store).filter((table) => before.includes(table));
  console.log(`compacted ${rows} rows; ${kept.length} of the monitor's ${before.length} tables remain`);
}

async function withMonitor(configuration, id, use) {
  const monitor = spawn('ceph-mon', ['-c', configuration, '-i', id, '-f'], { stdio: 'ignore' });
  const exited = once(monitor, 'exit');
  try {
    // Debian's client is for the system's Python, which need not be the first on the path.
    use((...args) => run('/usr/bin/python3', '/usr/bin/ceph', '-c', configuration, ...args));
  } finally {
    monitor.kill();
    await exited;
  }
}

assert.ok(process.argv[2], 'Usage: node scripts/check-ceph.js STORE');
const monitorData = path.dirname(path.resolve(process.argv[2]));
assert.ok(fs.existsSync(path.join(monitorData, 'kv_backend')), `${monitorData} is not a monitor's data directory`);
const work = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-ceph-'));
console.log(`working in ${work}, which is kept if the check fails`);
const map = readMap(monitorData, work);
const store = path.join(work, 'mon', 'store.db');
const [ours, theirs] = [randomUUID(), randomUUID()];
fs.cpSync(monitorData, path.dirname(store), { recursive: true });

await changeAndCompact(store, 'shaledb/ours', ours);
await withMonitor(writeConfiguration(work, map), map.id, (ceph) => {
  assert.equal(ceph('config-key', 'get', 'shaledb/ours').trim(), ours);
  console.log(`the monitor returned our key, and has the pools: ${ceph('osd', 'pool', 'ls').trim().split('\n')}`);
  ceph('config-key', 'set', 'shaledb/theirs', theirs);
});
const db = await open(store, { readOnly: true });
assert.equal(db.get(configKey('shaledb/theirs'))?.toString(), theirs);
await db.close();
console.log('we read the key that the monitor then set');
fs.rmSync(work, { recursive: true });
