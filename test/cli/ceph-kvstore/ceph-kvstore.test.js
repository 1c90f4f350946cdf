import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { run } from '#dist/cli/ceph-kvstore/index.js';
import { cephTable, open } from '#dist/index.js';
import { runInProcess } from '../../support/command-line.js';
import { openForTest } from '../../support/databases.js';
import { temporaryDirectory } from '../../support/directories.js';
import { findProgram, fingerprint, jsonLines, runOriginal, sharedDirectory } from '../inspecting.js';

const tool = findProgram('ceph-kvstore-tool');
const root = sharedDirectory();
const store = path.join(root, 'store.db');

const run16 = (byte, rows) => Buffer.alloc(16 * rows, byte);
const ROWS = [
  ['monitor', 'magic', 'ceph mon volume v012\n'],
  ['monitor', 'empty', ''],
  ['monitor0', 'neighbour', 'x'],
  ['odd prefix', Buffer.from('a\0\xff+%/~', 'latin1'), Buffer.from('00ff1b', 'hex')],
  ['osdmap', '1', Buffer.alloc(1500, 'epoch')],
  ['osdmap', '2', Buffer.alloc(150_000)],
  ['runs', 'short', run16(0, 2)],
  [
    'runs',
    'mixed',
    Buffer.concat([run16('ab', 3), run16(0, 4), run16('a', 3), run16(0xff, 2), run16(0, 3), Buffer.of(0)]),
  ],
];

beforeAll(async () => {
  const db = await open(store, { tableFormat: 2, checksum: 'crc32c', compression: 'snappy' });
  for (const [prefix, name, value] of ROWS) cephTable(db).putSync([prefix, name], value);
  await db.close();
  fs.writeFileSync(path.join(root, 'value'), Buffer.from('00010203', 'hex'));
});

/** Runs a line on a new copy of the store. `@` is a scratch directory and `^` the shared one. */
async function attempt(line, runner = (args) => runInProcess(run, args)) {
  const scratch = temporaryDirectory();
  const copy = path.join(scratch, 'store.db');
  fs.cpSync(store, copy, { recursive: true });
  const words = line.split(' ').map((word) => word.replace(/^@/, `${scratch}/`).replace(/^\^/, `${root}/`));
  const result = await runner(['rocksdb', copy, ...words]);
  return { ...result, stdout: result.stdout.replaceAll(`${scratch}/`, '@'), scratch, copy };
}

async function contentOf(directory) {
  const db = await openForTest({ readOnly: true }, directory);
  return [...db.entries()].map(([key, value]) => `${key.toString('latin1')}=${value.toString('base64')}`);
}

/** Times vary, and the original rewrites files before it adds up their sizes. */
const steady = (stdout) => stdout.replace(/ts = [\d.e-]+s|duration \d+|(?<=^|- |total: )\d+$/gm, 'N');

async function outcome({ status, stdout, scratch, copy }) {
  const [file, other] = [path.join(scratch, 'file'), path.join(scratch, 'other')];
  return {
    status,
    stdout,
    content: await contentOf(copy),
    file: fs.existsSync(file) && fs.readFileSync(file, 'latin1'),
    other: fs.existsSync(other) && (await contentOf(other)),
  };
}

/** A line, its status, what its output holds, and how many keys are left. */
const LINES = [
  ['list', 0, 'monitor0\tneighbour\nodd%20prefix\ta%00%ff%2b%25/~\n'],
  ['list monitor', 0, /^monitor\tempty\nmonitor\tmagic\n$/],
  ['list-crc', 0, 'monitor\tmagic\t3273780741\n'],
  ['dump', 0, 'monitor\tempty\n\nmonitor\tmagic\n00000000  63 65 70 68 20 6d 6f 6e  20 76'],
  ['dump odd%20prefix', 0, `00000000  00 ff 1b${' '.repeat(42)}|...|\n00000003\n\n`],
  ['exists osdmap', 0, '(osdmap, ) exists\n'],
  ['exists osdmap 1', 0, '(osdmap, 1) exists\n'],
  ['exists osd', 1, '(osd, ) does not exist\n'],
  ['get osdmap 2', 0, '|\n*\n000249e0  00'],
  ['get odd%20prefix a%00%FF+%25/~ out @file', 0, /^\(odd%20prefix, a%00%ff%2b%25\/~\)\n$/],
  ['get osdmap 3', 1, '(osdmap, 3) does not exist\n'],
  ['crc monitor magic', 0, '(monitor, magic)  crc 3903798760\n'],
  ['crc monitor none', 1, '(monitor, none)  does not exist\n'],
  ['get-size osdmap 1', 0, '(osdmap,1) size 1.5 KiB\n'],
  ['get-size osdmap 9', 1, /^estimated store size: log - \d+\nmisc - \d+\nsst - \d+\ntotal - (\d+)\ntotal: \1\n\1\n$/],
  ['store-crc @file', 0, /^store at '@file' crc \d+\n$/],
  ['store-copy @other 3', 0, 'summary:\n  copied 8 keys\n  used 3 transactions\n  total size 148 KiB\n'],
  ['store-copy @other 0', 1, /^$/],
  ['set osdmap last_committed ver 258', 0, /^$/, 9],
  ['set osdmap 1 in ^value', 0, /^$/],
  ['set osdmap 1 ver one', 1, /^$/],
  ['rm osdmap 1', 0, /^$/, 7],
  ['rm-prefix monitor', 0, /^$/, 6],
  ['compact-prefix osdmap', 0, /^$/],
  ['compact-range osdmap 1 2', 0, /^$/],
  ['frobnicate', 1, /^$/],
];

function needsTool(context) {
  if (!tool) context.skip('ceph-kvstore-tool is not installed (Debian: ceph-base)');
}

describe.for(LINES)('%s', ([line, status, output, keys = ROWS.length]) => {
  let ours;

  test('does as expected', async () => {
    ours = await outcome(await attempt(line));
    expect(ours.status).toBe(status);
    expect(ours.stdout).toMatch(output);
    expect(ours.content).toHaveLength(keys);
    if (ours.other) expect(ours.other).toEqual(ours.content);
  });

  test('agrees with the original', async (context) => {
    needsTool(context);
    ours ??= await outcome(await attempt(line));
    const original = await outcome(await attempt(line, (args) => runOriginal(tool, args)));
    const masked = (result) =>
      /^(get-size|store-copy)/.test(line) ? { ...result, stdout: steady(result.stdout) } : result;
    expect(masked(ours)).toEqual(masked(original));
  });
});

test('the original reads its own store after we change, compact and copy it', async (context) => {
  needsTool(context);
  const { scratch } = await attempt('store-copy @other', (args) => runOriginal(tool, args));
  const [theirs, copy] = [path.join(scratch, 'other'), path.join(scratch, 'copy')];
  const value = path.join(root, 'value');
  for (const words of [
    ['rm-prefix', 'osdmap'],
    ['set', 'a', 'b', 'in', value],
    ['compact'],
    ['rm-prefix', 'runs'],
    ['store-copy', copy],
  ]) {
    expect(await runInProcess(run, ['rocksdb', theirs, ...words])).toMatchObject({ status: 0, stderr: '' });
  }
  const { stdout } = await runInProcess(run, ['rocksdb', theirs, 'dump']);
  expect(stdout.match(/^\S+(?=\t)/gm)).toEqual(['a', 'monitor', 'monitor', 'monitor0', 'odd%20prefix']);
  for (const directory of [theirs, copy]) expect(runOriginal(tool, ['rocksdb', directory, 'dump']).stdout).toBe(stdout);
});

test('writes a version as eight bytes, and saves a value as it is', async () => {
  const { copy, scratch } = await attempt('set a b ver -2');
  await runInProcess(run, ['rocksdb', copy, 'get', 'a', 'b', 'out', path.join(scratch, 'file')]);
  expect(fs.readFileSync(path.join(scratch, 'file'), 'hex')).toBe('feffffffffffffff');
});

test('--json loses no byte', async () => {
  expect(jsonLines((await attempt('dump odd%20prefix --json')).stdout)).toEqual([
    { prefix: 'odd prefix', name: { hex: '6100FF2B252F7E' }, value: { hex: '00FF1B' } },
  ]);
  expect(jsonLines((await attempt('--json stats')).stdout)[0].levels[0]).toMatchObject({ level: 0, files: 1 });
});

test('reads beside a writer and changes nothing, but does not write', async () => {
  const { copy } = await attempt('stats');
  const db = await openForTest({}, copy);
  await cephTable(db).put(['live', 'key'], 'value');
  const before = fingerprint(copy);
  expect((await runInProcess(run, ['rocksdb', copy, 'list', 'live'])).stdout).toBe('live\tkey\n');
  expect((await runInProcess(run, ['rocksdb', copy, 'rm', 'live', 'key'])).status).toBe(1);
  expect(fingerprint(copy)).toEqual(before);
});

test.for([
  ['destructive-repair', 'destructive-repair is not supported'],
  ['list --debug-rocksdb=5', '--debug-rocksdb=5 is not supported'],
  ['list a%2', 'lacks its two hexadecimal digits'],
  ['rm-prefix osdmap 1', 'rm-prefix PREFIX'],
  ['rm-prefix ', 'The prefix cannot be empty'],
  ['set a b ver 9223372036854775808', '64 bits'],
  ['get a b to file', '"out FILE", not to'],
  ['store-copy @store.db', 'is the store that is being copied'],
  ['store-copy @other 1 leveldb', 'not leveldb'],
])('refuses %s and changes nothing', async ([line, message]) => {
  const { status, stderr, copy } = await attempt(line);
  expect([status, stderr]).toEqual([1, expect.stringContaining(message)]);
  expect(fingerprint(copy)).toEqual(fingerprint(store));
});

test('says what a wrong path holds, and makes no store there', async () => {
  const { status, stderr } = await runInProcess(run, ['rocksdb', root, 'set', 'a', 'b', 'ver', '1']);
  expect([status, stderr]).toEqual([1, expect.stringContaining('store.db')]);
  expect(fs.readdirSync(root)).toEqual(['store.db', 'value']);
});
