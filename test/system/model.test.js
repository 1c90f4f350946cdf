import fs from 'node:fs';
import { expect, test } from 'vitest';
import { MemoryBudget, verify } from '#dist/index.js';
import { temporaryDirectory } from '../support/directories.js';
import { ldbTurn } from '../support/model/ldb-turn.js';
import { FAMILIES, ModelRun, TINY_OPTIONS } from '../support/model/model-run.js';
import { needsRocksDbTools, runTool } from '../support/rocksdb-tools.js';

async function expectSound({ directory }) {
  expect((await verify(directory)).problems).toEqual([]);
}

test.for([1, 2, 3])('random operations agree with a sorted map (seed %i)', async (seed) => {
  const run = new ModelRun({ seed, directory: temporaryDirectory() });
  await run.open();
  await run.steps(2000);
  run.checkAll();
  await run.close();
  await expectSound(run);
  expect(run.mostLevels).toBeGreaterThanOrEqual(4);
});

test('databases that share a budget each agree with a sorted map', async () => {
  const memoryBudget = new MemoryBudget({
    blockCacheSize: 32 << 10,
    indexCacheSize: 32 << 10,
    dbWriteBufferSize: 48 << 10,
  });
  const options = { ...TINY_OPTIONS, blockCacheSize: undefined, memoryBudget };
  const runs = [6, 7, 8].map((seed) => new ModelRun({ seed, options, directory: temporaryDirectory() }));
  await Promise.all(
    runs.map(async (run) => {
      await run.open();
      await run.steps(700);
      run.checkAll();
      await run.close();
      await expectSound(run);
    }),
  );
  expect(memoryBudget.stats().databases).toBe(0);
});

async function takeTurns(run, flags) {
  await run.open();
  for (let turn = 0; turn < 3; turn++) {
    await run.steps(500);
    await run.close();
    await expectSound(run);
    ldbTurn(run, flags);
    await expectSound(run);
    await run.open();
    run.checkAll();
  }
  await run.close();
}

test('ldb takes turns with us, with our options', async (context) => {
  needsRocksDbTools(context);
  await takeTurns(new ModelRun({ seed: 4, directory: temporaryDirectory() }), []);
});

test('ldb takes turns with us, with its own checksum and compression', async (context) => {
  needsRocksDbTools(context);
  const directory = temporaryDirectory();
  const families = { default: FAMILIES.default, fixed: FAMILIES.fixed };
  await takeTurns(new ModelRun({ seed: 5, directory, families }), ['--try_load_options=false']);
  expect(fs.readdirSync(directory).some((name) => name.endsWith('.sst'))).toBe(true);
  expect(runTool('sst_dump', [`--file=${directory}`, '--command=none', '--show_properties'])).toContain(
    'compression algo: Snappy',
  );
});
