// The kernels that write an SST also read it, so only the libraries can see a mistake made in both directions.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { SHALE } from '../support/command-line.js';
import { temporaryDirectory } from '../support/directories.js';

const PRELOAD = path.join(import.meta.dirname, 'faulty-kernels.cjs');
const BAD_CHECKSUM = "the block's checksum does not match";
const BAD_BLOCK = "lz4-wasm does not decode the block as shaledb's own decoder does";

/** Writes one SST, has a compaction read all of it back, and prints what each way to verify says of the result. */
const PROGRAM = `import { open, repair, SstReader, verify } from 'shaledb';
  async function main(directory, checksum) {
    const db = await open(directory, { checksum });
    for (const round of [0, 1]) {
      for (let row = round; row < 200; row += 2) await db.put('key ' + row, 'X'.repeat(100));
      await db.flush();
    }
    await db.compactRange();
    const [{ name }] = db.liveFiles();
    const reasonsOf = ({ problems }) => [...new Set(problems.map(({ file, reason }) => file.endsWith(name) && reason))];
    const seen = { compacted: db.liveFiles().length, method: reasonsOf(await db.verify()) };
    await db.close();
    seen.function = reasonsOf(await verify(directory));
    seen.repair = await repair(directory, { dryRun: true }).then(reasonsOf);
    console.log(JSON.stringify(seen));
  }
  function readAlone(file) {
    try {
      new SstReader(file).verify();
    } catch ({ code, message }) {
      console.log(code, message);
    }
  }
  process.argv[2].endsWith('.sst') ? readAlone(process.argv[2]) : main(...process.argv.slice(2));`;

async function bundled() {
  const outfile = path.join(temporaryDirectory(), 'app.mjs');
  const stdin = { contents: PROGRAM, resolveDir: import.meta.dirname };
  await build({ stdin, outfile, bundle: true, platform: 'node', format: 'esm' });
  return outfile;
}

function installed() {
  const file = path.join(temporaryDirectory(), 'app.mjs');
  const entry = new URL('../../dist/index.js', import.meta.url);
  fs.writeFileSync(file, PROGRAM.replace("'shaledb'", JSON.stringify(entry)));
  return file;
}

function runWith(fault, ...args) {
  const env = { ...process.env, FAULT: fault, NODE_OPTIONS: `--require ${JSON.stringify(PRELOAD)}` };
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { env, encoding: 'utf8' });
  return { status, output: stdout + stderr };
}

describe.each([
  ['a wrong hash', 'xxhash', BAD_CHECKSUM],
  ['a wrong hash', 'xxhash64', BAD_CHECKSUM],
  ['malformed LZ4', 'xxhash64', BAD_BLOCK],
  ['well-formed LZ4 of other bytes', 'xxhash64', BAD_BLOCK],
])('kernels that write and accept %s, with %s', (fault, checksum, reason) => {
  /** Returns the directory that the program wrote, and its one SST. */
  function expectReports(program) {
    const directory = path.join(temporaryDirectory(), 'db');
    const { status, output } = runWith(fault, program, directory, checksum);
    expect(status, output).toBe(0);
    expect(JSON.parse(output)).toEqual({ compacted: 1, method: [reason], function: [reason], repair: [reason] });
    const sst = path.join(
      directory,
      fs.readdirSync(directory).find((name) => name.endsWith('.sst')),
    );
    expect(runWith(fault, program, sst).output).toMatch(new RegExp(`^CORRUPTION .*${reason}`));
    return { directory, sst };
  }

  test('are found out by the library and by the commands', () => {
    const { directory, sst } = expectReports(installed());
    expect(runWith(fault, SHALE, 'verify', directory)).toEqual({ status: 1, output: expect.stringContaining(reason) });
    const { output } = runWith(fault, SHALE, 'sst_dump', `--file=${sst}`, '--command=verify');
    expect(output).toContain(reason);
    expect(output).not.toContain('The file is ok');
  });

  test('are found out in a bundle', async () => {
    expectReports(await bundled());
  });
});
