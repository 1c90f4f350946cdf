// What the tests of sst_dump, ceph-kvstore, stats, view and verify share.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll } from 'vitest';

/** A directory that lasts until the file's tests have run. Call it at the top level. */
export function sharedDirectory() {
  const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-test-'));
  afterAll(() => fs.rmSync(directory, { recursive: true, force: true }));
  return directory;
}

export function findProgram(name) {
  return (process.env.PATH ?? '')
    .split(path.delimiter)
    .map((directory) => path.join(directory, name))
    .find((file) => fs.existsSync(file));
}

/** Runs another project's program, and returns its result in the form that `runInProcess` does. */
export function runOriginal(program, args) {
  const { status, stdout, stderr } = spawnSync(program, args, { maxBuffer: 2 ** 28 });
  return { status, stdout: stdout.toString('latin1'), stderr: stderr.toString() };
}

/** Returns a fingerprint of a directory, which changes with any file's name or content. */
export function fingerprint(directory) {
  const digest = (name) =>
    createHash('sha1')
      .update(fs.readFileSync(path.join(directory, name)))
      .digest('hex');
  const entries = fs.readdirSync(directory, { withFileTypes: true });
  return entries.map((entry) => `${entry.name} ${entry.isFile() && digest(entry.name)}`);
}

export const jsonLines = (stdout) =>
  Buffer.from(stdout, 'latin1')
    .toString()
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

export function flipByte(file, offset) {
  const bytes = fs.readFileSync(file);
  bytes[offset] ^= 0xff;
  fs.writeFileSync(file, bytes);
}
