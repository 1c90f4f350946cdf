// RocksDB's own tools, as the oracle for our files.
import { execFileSync, spawnSync } from 'node:child_process';

const installed = spawnSync('ldb', ['--version']).error === undefined;

/** Call first in a test that needs the tools, with its context. Without them it is skipped, or fails under CI. */
export function needsRocksDbTools(context) {
  if (installed) return;
  if (process.env.CI) throw new Error("RocksDB's ldb is not installed (Debian: rocksdb-tools), and CI is set");
  context.skip("RocksDB's ldb is not installed (Debian: rocksdb-tools)");
}

/** Runs one of the tools and returns its standard output. A failure throws, with what the tool said. */
export function runTool(tool, args, input) {
  return execFileSync(tool, args, { input, encoding: 'utf8', maxBuffer: 2 ** 30, stdio: 'pipe' });
}

export function ldb(directory, ...args) {
  return runTool('ldb', [`--db=${directory}`, ...args]);
}
