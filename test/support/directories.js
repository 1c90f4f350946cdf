import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { onTestFinished } from 'vitest';

/** A new empty directory that is removed when the running test ends. */
export function temporaryDirectory(parent = os.tmpdir()) {
  const directory = fs.mkdtempSync(path.join(parent, 'shaledb-test-'));
  onTestFinished(() => fs.rmSync(directory, { recursive: true, force: true }));
  return directory;
}
