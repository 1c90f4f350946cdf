// Makes slips at the kernels' boundary in a copy of the project, and shows that each one fails the build.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { Memtable } from '#dist/memtable/memtable.js';
import { checkBindings, writeBindings } from '../../scripts/kernels/bindings.js';
import { readBoundary } from '../../scripts/kernels/read-boundary.js';
import { temporaryDirectory } from '../support/directories.js';
import { Rig } from '../support/ssts.js';

const ROOT = path.join(import.meta.dirname, '../..');
const STALE = 'does not match the AssemblyScript';

function copyOf(...parts) {
  const root = temporaryDirectory();
  for (const part of parts) fs.cpSync(path.join(ROOT, part), path.join(root, part), { recursive: true });
  return root;
}

function copyOfProject() {
  const root = copyOf('src', 'scripts', 'package.json', 'tsconfig.json');
  fs.symlinkSync(path.join(ROOT, 'node_modules'), path.join(root, 'node_modules'), 'junction');
  return root;
}

/** Replaces text in every file under a folder of src/kernels. */
function replace(root, folder, before, after) {
  const directory = path.join(root, 'src/kernels', folder);
  const files = fs.readdirSync(directory, { recursive: true }).map((name) => path.join(directory, name));
  const changed = files.filter((file) => file.endsWith('.ts') && fs.readFileSync(file, 'utf8').includes(before));
  expect(changed).not.toEqual([]);
  for (const file of changed) fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replaceAll(before, after));
}

const runIn = (root, ...args) => spawnSync(process.execPath, args, { cwd: root, encoding: 'utf8' });

test('the committed bindings are those of the AssemblyScript, and an edit of them is refused', async () => {
  const root = copyOf('src/kernels');
  const boundary = await readBoundary(root);
  checkBindings(root, boundary);
  for (const [before, after] of [
    ['#uint32[1]', '#uint32[2]'],
    ['memtableSort(', 'memtableOrder('],
    ['coveringSequence', 'coveringTombstone'],
    ['Merge: 2', 'Merge: 3'],
  ]) {
    replace(root, 'generated', before, after);
    expect(() => checkBindings(root, boundary)).toThrow(STALE);
    writeBindings(root, boundary);
  }
});

test.for([
  ['an added register', 'class Registers {', 'class Registers {\n  extra: u32;'],
  [
    'reordered registers',
    '  value: usize;\n  valueLength: u32;\n  kind',
    '  valueLength: u32;\n  value: usize;\n  kind',
  ],
  ['a field added to a shared struct', 'class ScanRow {', 'class ScanRow {\n  extra: u32;'],
  ['a renamed kernel', 'memtableSort', 'memtableOrder'],
  ["a kernel's swapped parameters", 'maxRows: u32, maxBytes: u32', 'maxBytes: u32, maxRows: u32'],
  ['a renamed host import', 'coveringSequence', 'coveringTombstone'],
  [
    "a host import's swapped parameters",
    'enterTombstones(rank: i32, sst: i32)',
    'enterTombstones(sst: i32, rank: i32)',
  ],
  ['a changed enum', 'Merge = 0x02', 'Merge = 0x03'],
  ['a changed constant', '0xa282ead8', '0xa282ead9'],
  ['a moved static address', 'SLOT: usize = 1024', 'SLOT: usize = 2048'],
])('%s in the AssemblyScript alone is refused', async ([, before, after]) => {
  const root = copyOf('src/kernels');
  replace(root, 'assembly', before, after);
  const boundary = await readBoundary(root);
  expect(() => checkBindings(root, boundary)).toThrow(STALE);
});

test('the build fails on stale bindings, and after they are regenerated the types fail until the host follows', () => {
  const root = copyOfProject();
  replace(root, 'assembly', 'coveringSequence', 'coveringTombstone');
  replace(root, 'assembly', 'memtableSort', 'memtableOrder');
  replace(root, 'assembly', 'class SourceList {', 'class SourceList {\n  extra: u32;');
  expect(runIn(root, 'scripts/build.js')).toMatchObject({ status: 1, stderr: expect.stringContaining(STALE) });

  expect(runIn(root, 'scripts/bindings.js').status).toBe(0);
  const { stdout } = runIn(root, 'node_modules/typescript/bin/tsc', '--noEmit');
  expect(stdout).toMatch(/'coveringSequence' does not exist/);
  expect(stdout).toMatch(/'memtableSort' does not exist/);
  expect(stdout).toMatch(/'extra' is missing/);
});

test('a host function that nobody supplied throws when a kernel calls it', () => {
  const rig = new Rig();
  const sources = rig.view(new Memtable(rig.arena, 1));
  const key = rig.scratch.hold(Buffer.from('a'));
  expect(() => rig.arena.kernels.lookup(sources, 1, key, 1, true)).toThrow(
    "a kernel called the host's coveringSequence, which the arena's owner does not supply",
  );
});
