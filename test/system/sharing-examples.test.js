import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../support/directories.js';

function linesOf(example) {
  const file = path.join(import.meta.dirname, '../../examples', example);
  const options = { encoding: 'utf8', timeout: 100_000 };
  const { status, stdout, stderr } = spawnSync(process.execPath, [file, temporaryDirectory()], options);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout.trimEnd().split('\n');
}

test('readers in worker threads see whole batches, and all that was acknowledged', () => {
  expect(linesOf('worker-readers.js')).toEqual(
    [1, 1, 2, 2, 3, 3].map((round) => `round ${round}: total 100000, up to date`),
  );
});

test('other processes read and write through many-level', () => {
  expect(linesOf('many-level.js').sort()).toEqual([
    'ada: [{"visit":1},{"visit":3}], LEVEL_NOT_FOUND',
    'alan: [{"visit":1},{"visit":3}], LEVEL_NOT_FOUND',
    'host: ada/1,ada/3,alan/1,alan/3',
  ]);
});

test('a follower that was killed goes on, and ends equal to its leader', () => {
  const lines = linesOf('follower.js');
  expect(lines).toEqual([
    'the follower starts at sequence 100',
    'the follower starts at sequence 200',
    expect.stringMatching(/^leader: sequence 301, digest \w{16}$/),
    lines[2].replace('leader', 'follower'),
  ]);
});
