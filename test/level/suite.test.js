import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../support/directories.js';

/** The suite makes hundreds of databases, whose syncs would take most of its time. */
const IN_MEMORY = fs.existsSync('/dev/shm') ? '/dev/shm' : undefined;

test("abstract-level's whole suite passes", () => {
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [path.join(import.meta.dirname, 'abstract-level-suite.js'), temporaryDirectory(IN_MEMORY)],
    { encoding: 'utf8', maxBuffer: 2 ** 28 },
  );
  const failures = stdout.match(/^not ok.*(?:\n {2}.*)*/gm) ?? [];
  expect({ status, failures, stderr }).toEqual({ status: 0, failures: [], stderr: '' });
  // The suite leaves out the parts for features that a database does not declare.
  expect(Number(/^# pass +(\d+)$/m.exec(stdout)[1])).toBeGreaterThanOrEqual(5168);
}, 300_000);
