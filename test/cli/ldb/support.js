import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { run } from '#dist/cli/ldb/index.js';
import { open } from '#dist/index.js';
import { runInProcess } from '../../support/command-line.js';

export const shaleLdb = (args, options) => runInProcess(run, args, options);

/** Works like `shaleLdb`, but runs RocksDB's own ldb. */
export function realLdb(args, { input = '' } = {}) {
  const { status, stdout, stderr } = spawnSync('ldb', args, { input, maxBuffer: 2 ** 30 });
  return { status, stdout: stdout.toString('latin1'), stderr: stderr.toString() };
}

/** Every file's name and digest. */
export function fingerprint(directory) {
  const digest = (name) =>
    createHash('sha1')
      .update(fs.readFileSync(path.join(directory, name)))
      .digest('hex');
  return fs.readdirSync(directory).map((name) => `${name} ${digest(name)}`);
}

/** The default family's rows, as latin1. */
export async function rowsIn(directory) {
  const db = await open(directory, { readOnly: true });
  const rows = [...db.entries()].map((row) => row.map((bytes) => bytes.toString('latin1')));
  await db.close();
  return rows;
}

export const jsonLines = ({ stdout }) =>
  Buffer.from(stdout, 'latin1')
    .toString()
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
