import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../support/directories.js';

const indexTree = (root) =>
  spawnSync(process.execPath, [path.join(import.meta.dirname, '../../examples/index-tree.js'), root], {
    encoding: 'utf8',
  });

test('the example lists the top folder alone, with names as text', () => {
  const root = temporaryDirectory();
  fs.mkdirSync(path.join(root, 'folder'));
  fs.writeFileSync(path.join(root, 'folder/inner'), 'x'.repeat(777));
  fs.writeFileSync(path.join(root, 'red\x1b[31m'), 'abc');
  const { status, stdout } = indexTree(root);
  const [listing, largest] = stdout.split('The largest files');
  expect(status).toBe(0);
  expect(listing).toMatch(/folder {2}"folder"\n +3 {2}"red\\u001b\[31m"\n/);
  expect(listing).not.toContain('inner');
  expect(largest).toMatch(/777 {2}"\/folder\/inner"/);
});

test('the example refuses a path that is no directory', () => {
  expect(indexTree(path.join(temporaryDirectory(), 'missing'))).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('not a directory'),
  });
});
