import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect } from 'vitest';
import { temporaryDirectory } from '../../support/directories.js';

export const ROOT = path.join(import.meta.dirname, '../../..');
export const APPLICATION = path.join(import.meta.dirname, 'application.js');

/** What application.js sees where everything works. */
export const ALL_WELL = {
  secondOpen: 'LOCKED',
  rows: [1000, 1000, 1000, 1000],
  compactedOn: 'worker',
  merged: 'a+b',
  compressions: ['LZ4', 'Snappy', 'ZSTD', 'Zlib'],
  bzip2Rows: 200,
  problems: [],
  warnings: [],
};

/** Runs a command in an empty directory, and returns its output once it has succeeded. */
export function outputOf([command, ...args], env = {}) {
  const options = { cwd: temporaryDirectory(), env: { ...process.env, ...env }, encoding: 'utf8', timeout: 100_000 };
  const { status, stdout, stderr } = spawnSync(command, args, options);
  expect(status, stderr).toBe(0);
  return stdout;
}

/** `command` starts application.js, or a bundle of it. Returns what it saw. */
export function runApplication(command, env) {
  const output = outputOf([...command, '.', path.join(ROOT, 'test/data/tables/format-2-bzip2.sst')], env);
  const lines = output.trimEnd().split('\n');
  expect(lines.slice(0, -1)).toEqual(['started']);
  return JSON.parse(lines.at(-1));
}

/** An environment in which every thread first runs `code`. The scheduler's thread has the id 1. */
export function preloading(code) {
  const file = path.join(temporaryDirectory(), 'preload.cjs');
  fs.writeFileSync(file, `const threads = require('node:worker_threads'); const { threadId } = threads; ${code}`);
  return { NODE_OPTIONS: `--require ${JSON.stringify(file)}` };
}
