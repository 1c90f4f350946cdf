import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { open } from '#dist/index.js';
import { temporaryDirectory } from '../support/directories.js';
import { programArguments } from '../support/programs.js';

const FLAG = '--disable-wasm-trap-handler';
const ADVICE = /^IO there is no address space for .*ulimit -v allows \d.*--disable-wasm-trap-handler/;

/** Runs a program under `ulimit -v`, and returns what it printed, or else the code and the message of its error. */
function runWithin(gibibytes, body, { flags = [], directory = temporaryDirectory() } = {}) {
  const program = `try { ${body} } catch (error) { console.log(error.code, error.message); }`;
  const command = [process.execPath, '--no-warnings', ...flags, ...programArguments(directory, program)];
  const limit = gibibytes ? gibibytes * 2 ** 20 : 'unlimited';
  const { stdout, stderr } = spawnSync('sh', ['-c', `ulimit -v ${limit} && exec "$@"`, 'sh', ...command], {
    encoding: 'utf8',
  });
  return (stdout + stderr).trim();
}

/** Works on several databases at once, and prints how many rows they and a checkpoint have. */
const workOn = (count) => `
  const names = Array.from({ length: ${count} }, (_, index) => directory + '/' + index);
  const dbs = await Promise.all(names.map((name) => shaledb.open(name)));
  await Promise.all(dbs.map(async (db) => {
    for (let round = 0; round < 2; round++) {
      for (let key = 0; key < 100; key++) db.putSync(key + '/' + round, db.path.repeat(20));
      await db.flush();
    }
    await db.compactRange();
  }));
  await dbs[0].put('unflushed', dbs[0].path.repeat(20));
  await dbs[0].checkpoint(directory + '/copy');
  const copy = await shaledb.open(directory + '/copy');
  let rows = [...copy.keys()].length;
  await copy.close();
  for (const db of dbs) {
    rows += [...db.values()].filter((value) => String(value) === db.path.repeat(20)).length;
    await db.close();
  }
  console.log(rows);`;

describe.runIf(process.platform === 'linux')('under ulimit -v', { timeout: 200_000 }, () => {
  test('one memory serves many databases and their jobs', () => {
    expect(runWithin(13, workOn(20))).toBe('4202');
  });

  test('one memory is enough to recover from a crash during a flush', async () => {
    const [directory, crashed] = [temporaryDirectory(), temporaryDirectory()];
    const db = await open(directory);
    await db.put('key', 'value'.repeat(100));
    fs.cpSync(directory, crashed, { recursive: true, filter: (file) => !path.basename(file).startsWith('LOCK') });
    await db.close();
    const sst = fs.readdirSync(directory).find((name) => name.endsWith('.sst'));
    fs.copyFileSync(path.join(directory, sst), path.join(crashed, sst));
    const read = `const db = await shaledb.open(directory); console.log(db.get('key').length); await db.close();`;
    expect(runWithin(13, read, { directory: crashed })).toBe('500');
  });

  test('jobs take turns where only one more memory fits', () => {
    expect(runWithin(25, workOn(4))).toBe('1002');
  });

  test.runIf(process.allowedNodeEnvironmentFlags.has(FLAG))('without guard regions, a few GiB are enough', () => {
    expect(runWithin(3, workOn(4), { flags: [FLAG] })).toBe('1002');
  });

  test('a limit that no memory fits in gives an error with the cause and the way out', () => {
    // Where Node drops its guard regions by itself, the program must use the space up.
    const body = `
      const taken = [];
      try {
        for (;;) taken.push(new WebAssembly.Memory({ initial: 2048, maximum: 2048 }));
      } catch {}
      await shaledb.open(directory);`;
    expect(runWithin(4, body)).toMatch(ADVICE);
  });

  test('a library that finds no room fails the flush with that error, and nothing is lost', (context) => {
    const directory = temporaryDirectory();
    const body = `
      const db = await shaledb.open(directory, { compression: 'zstd' });
      await db.put('key', 'value'.repeat(100));
      await db.flush();`;
    const outcome = runWithin(13, body, { directory });
    const read = `const db = await shaledb.open(directory); console.log(db.get('key').length); await db.close();`;
    expect(runWithin(0, read, { directory })).toBe('500');
    context.skip(outcome === '', 'this Node has dropped its guard regions, so zstd fits');
    expect(outcome).toMatch(ADVICE);
  });
});
