// What makes other people's databases. All of it is built or installed outside the project.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import os from 'node:os';
import path from 'node:path';
import { runTool } from '../../test/support/rocksdb-tools.js';

const PACKAGES = { 'rocksdb-native': '3.18.1', 'classic-level': '3.0.0' };
const home = path.resolve(process.env.SHALEDB_MAKERS ?? path.join(os.tmpdir(), 'shaledb-makers'));

export function requireMaker(name) {
  if (!fs.existsSync(path.join(home, 'node_modules', name))) {
    fs.mkdirSync(home, { recursive: true });
    const wanted = Object.entries(PACKAGES).map((entry) => entry.join('@'));
    execFileSync('npm', ['install', '--prefix', home, '--ignore-scripts', '--no-audit', '--no-fund', ...wanted]);
  }
  return createRequire(path.join(home, 'package.json'))(name);
}

/** Runs make-database.cc, which needs a C++ compiler and RocksDB's headers (Debian: g++, librocksdb-dev). */
export function makeWithLibrary(directory, scenario, options = '') {
  const source = path.join(import.meta.dirname, 'make-database.cc');
  const digest = createHash('sha256').update(fs.readFileSync(source)).digest('hex');
  const program = path.join(home, `make-database-${digest.slice(0, 12)}`);
  if (!fs.existsSync(program)) {
    fs.mkdirSync(home, { recursive: true });
    runTool('c++', ['-std=c++17', source, '-o', program, '-lrocksdb']);
  }
  runTool(program, [directory, scenario, options]);
}
