// Every other test runs the checked kernels. This file runs the release kernels, which are the ones that users get.
import { describe, expect, test, vi } from 'vitest';

// The build is chosen as the engine loads, so nothing of it may be imported before this.
vi.stubEnv('SHALEDB_CHECKED', undefined);
const { verify } = await import('#dist/index.js');
const { temporaryDirectory } = await import('../support/directories.js');
const { ModelRun } = await import('../support/model/model-run.js');
const { temporaryArena } = await import('../support/ssts.js');

test('without SHALEDB_CHECKED the kernels are the release build, which poisons nothing', () => {
  const arena = temporaryArena();
  const at = arena.allocate(100);
  arena.bytes.write('kept', at + 50);
  arena.free(at);
  expect(arena.slice(at + 50, 4).toString()).toBe('kept');
});

describe('checksums', () => import('./checksums.test.js'));
describe('lookups and the merging iterator', () => import('./merging-iterator.test.js'));
describe('compression', () => import('../compression/compression.test.js'));

test('random operations, with flushes and compactions on threads, agree with a sorted map', async () => {
  const run = new ModelRun({ seed: 6, directory: temporaryDirectory() });
  await run.open();
  await run.steps(2000);
  run.checkAll();
  await run.close();
  expect((await verify(run.directory)).problems).toEqual([]);
});
