// Tests of what `shale ldb` does differently from RocksDB's ldb, or in addition to it.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { COMMANDS } from '#dist/cli/ldb/commands.js';
import { mergeOperators, open } from '#dist/index.js';
import { SHALE } from '../../support/command-line.js';
import { filesIn, fill, keyOf, openForTest } from '../../support/databases.js';
import { temporaryDirectory } from '../../support/directories.js';
import { Random } from '../../support/random.js';
import { fingerprint, jsonLines, rowsIn, shaleLdb } from './support.js';

const on = (directory) => (line, options) => shaleLdb([`--db=${directory}`, ...line.split(' ')], options);

async function closedDatabase(rows, options) {
  const db = await open(temporaryDirectory(), options);
  for (const [key, value] of rows) await db.put(key, value);
  await db.close();
  return db.path;
}

test('commands that read work beside a writer and change no byte; those that write are refused', async () => {
  const db = await openForTest({ maxLogFileSize: 0 }, await closedDatabase([['a', '1']]));
  await db.put('b', '2');
  const files = () => fs.readdirSync(db.path).map((name) => [name, fs.statSync(path.join(db.path, name)).mtimeMs]);
  const [before, ldb, place] = [files(), on(db.path), temporaryDirectory()];
  expect((await ldb('scan')).stdout).toBe('a : 1\nb : 2\n');
  const lines = ['get b', 'dump', 'idump', 'query', 'checkconsistency', 'manifest_dump', 'dump_live_files'];
  const copies = [
    `checkpoint --checkpoint_dir=${place}/c`,
    `backup --backup_dir=${place}/b`,
    `write_extern_sst ${place}/t`,
  ];
  for (const line of [...lines, ...copies]) {
    expect(await ldb(line, { input: line === 'query' ? 'get a' : 'a ==> 1' }), line).toMatchObject({
      status: 0,
      stderr: '',
    });
  }
  for (const line of ['put c 3', 'repair', `restore --backup_dir=${place}/b`, 'unsafe_remove_sst_file 1']) {
    expect(await ldb(line), line).toMatchObject({ status: 1, stderr: expect.stringMatching(/lock|writer|in use/i) });
  }
  expect(files()).toEqual(before);
  expect(await rowsIn(`${place}/c`)).toEqual([
    ['a', '1'],
    ['b', '2'],
  ]);
});

test('a pipe gets every byte, and a terminal no control character', async () => {
  const ldb = on(
    await closedDatabase([
      ['a\x1b[2J\n', 'é\0\x9b'],
      [Buffer.of(0x9b, 0x41), 'v'],
    ]),
  );
  expect((await ldb('scan')).stdout).toBe('a\x1b[2J\n : Ã©\0Â\x9b\n\x9bA : v\n');
  expect((await ldb('scan', { isTerminal: true })).stdout).toBe('a\\x1B[2J\\x0A : Ã©\\x00\\xC2\\x9B\n\\x9BA : v\n');
  for (const line of ['idump', 'manifest_dump --verbose', 'dump_live_files', 'dump --count_delim', 'scan --json']) {
    expect(Buffer.from((await ldb(line, { isTerminal: true })).stdout, 'latin1').toString()).not.toMatch(
      /[^\P{Cc}\n\t]/u,
    );
  }
});

test('--json gives a record a line, and loses no byte', async () => {
  const db = await openForTest({ columnFamilies: { 'x, y': {} } });
  await db.batch().put('a"\n', Buffer.of(0xff, 0)).put('b.1', '\ufeffé').deleteRange('c', 'd').commit();
  const ldb = async (line) => jsonLines(await on(db.path)(`${line} --json`));
  const rows = [
    { key: 'a"\n', value: { hex: 'FF00' } },
    { key: 'b.1', value: '\ufeffé' },
  ];
  const log = path.join(db.path, filesIn(db.path, '.log').at(-1));
  expect((await ldb(`dump_wal --walfile=${log}`)).at(-1).operations).toEqual([
    ...rows.map((row) => ({ type: 'PUT', family: 0, ...row })),
    { type: 'DELETE_RANGE', family: 0, key: 'c', end: 'd' },
  ]);
  await db.flush();
  expect(await ldb('scan')).toEqual(rows);
  expect(await ldb('dump')).toEqual(rows);
  expect(await ldb('get b.1')).toEqual([rows[1]]);
  expect(await ldb('scan --key_hex --no_value --from=0x62')).toEqual([{ key: { hex: '622E31' } }]);
  expect(await ldb('idump --from=b')).toEqual([{ ...rows[1], sequence: 2, type: 1 }]);
  expect(await ldb('dump --count_only')).toEqual([{ count: 2, valueSizes: { min: 2, max: 5, total: 7 } }]);
  expect(await ldb('dump --count_delim --from=b')).toEqual([{ prefix: 'b', count: 1, size: 8 }]);
  expect(await ldb('list_column_families')).toEqual([
    { id: 0, name: 'default' },
    { id: 1, name: 'x, y' },
  ]);
  expect(await ldb('list_file_range_deletes')).toMatchObject([{ start: 'c', end: 'd', sequence: 3 }]);
  expect(await ldb('list_live_files_metadata')).toMatchObject([{ family: 'default', level: 0, smallestKey: 'a"\n' }]);
  expect(await ldb('get_property rocksdb.num-files-at-level0')).toEqual([
    { name: 'rocksdb.num-files-at-level0', value: 1 },
  ]);
  const added = (await ldb('manifest_dump')).flatMap((edit) => edit.AddedFiles ?? []);
  expect(added).toMatchObject([{ Level: 0, SmallestIKey: `'a"\n' seq:1, type:1` }]);
});

test('a wrong path says what is there instead', async () => {
  const place = temporaryDirectory();
  const directory = path.join(place, 'store.db');
  fs.cpSync(await closedDatabase([['a', '1']]), directory, { recursive: true });
  await on(directory)(`backup --backup_dir=${place}/backups`);
  const said = async (wrong, line = 'scan') => (await on(wrong)(line)).stderr;
  expect(await said(place)).toContain('these in it are: store.db');
  expect(await said(`${place}/absent`, 'put a 1')).toContain('does not exist');
  expect(await said(`${directory}/CURRENT`, 'list_column_families')).toContain(`lies in the database ${directory}`);
  expect(await said(`${place}/backups`, 'manifest_dump')).toContain('holds backups');
  expect(await said(directory, `dump_wal --walfile=${place}`)).toContain(
    'is a directory, not a file; it holds backups',
  );
  expect(await said(directory, 'get a --column_family=x')).toContain('no column family "x"; it has default');
  fs.rmSync(`${directory}/CURRENT`);
  expect(await said(directory)).toContain('has no CURRENT file');
  expect(fs.readdirSync(place)).toEqual(['backups', 'store.db']);
});

test('what is not supported, or cannot be meant, is refused by name before anything changes', async () => {
  const directory = await closedDatabase([['a', '1']]);
  const before = fingerprint(directory);
  for (const [line, named] of [
    ['reduce_levels --new_levels=2', 'reduce_levels'],
    ['constructor', 'constructor'],
    ['put a 2 --enable_blob_files', '--enable_blob_files'],
    ['put a 2 --compression_type=bzip2', 'bzip2'],
    ['put a 2 --block_size=4k', '--block_size'],
    ['put a 2 --hex=yes', '--hex'],
    ['put a 2 --hex', '0x'],
    ['put a\ufffd 2', 'not UTF-8'],
    ['dump --stats', '--stats'],
    ['compact --from a', '--from='],
    ['compact a', '1 operand'],
    ['ingest_extern_sst x --ingest_behind', '--ingest_behind'],
    ['get_property rocksdb.stats', 'rocksdb.stats'],
    ['scan --ttl', 'write time'],
  ]) {
    expect(await on(directory)(line), line).toEqual({ status: 1, stdout: '', stderr: expect.stringContaining(named) });
  }
  expect(fingerprint(directory)).toEqual(before);
});

test('the help and the manual name every command and flag', async () => {
  const manual = fs.readFileSync(new URL('../../../docs/reference/command-line.md', import.meta.url), 'utf8');
  const { stdout } = await shaleLdb(['--help']);
  for (const [name, { flags }] of COMMANDS) {
    expect(stdout).toContain(`  ${name} `);
    expect(manual).toContain(`\`${name}`);
    const help = await shaleLdb([name, '--help']);
    for (const flag of flags)
      for (const page of [help.stdout, manual]) expect(page).toContain(`--${flag.replace('=', '')}`);
  }
});

test('tuning flags change the one family, and the rest of OPTIONS stays', async () => {
  const directory = await closedDatabase([], { compression: 'zstd', columnFamilies: { x: { blockSize: 512 } } });
  await on(directory)('put k v --column_family=x --compression_type=snappy');
  await on(directory)('put k v');
  const { stdout } = await on(directory)('dump_live_files');
  expect(stdout.match(/(?<=compression algo=).*/g)).toEqual(['ZSTD', 'Snappy']);
  expect(
    fs.readFileSync(
      path.join(
        directory,
        fs.readdirSync(directory).findLast((name) => name.startsWith('OPTIONS')),
      ),
      'utf8',
    ),
  ).toContain('block_size=512');
});

test('a family with a TTL takes values only with --ttl, in any family', async () => {
  const ldb = on(await closedDatabase([], { columnFamilies: { x: { ttl: 3600 } } }));
  expect((await ldb('put a 1 --column_family=x')).stderr).toContain('give --ttl');
  await ldb('load --ttl --column_family=x', { input: 'a ==> 1' });
  const { stdout } = await ldb('query --ttl --column_family=x', { input: 'get a\r\nput b 2\r\nget b\r\n' });
  expect(stdout).toBe('a ==> 1\nSuccessfully put b 2\nb ==> 2\n');
  expect((await ldb('get a --column_family=x --value_hex')).stdout).toMatch(/^0x31[\dA-F]{8}\n$/);
});

test("a database with someone's own merge operator can be read, up to a key that needs it", async () => {
  const mergeOperator = mergeOperators.module('Mine', 'data:text/javascript,export default () => "merged"');
  const db = await openForTest({ mergeOperator });
  await db.batch().put('a', '1').merge('b', '2').commit();
  expect(await on(db.path)('scan')).toEqual({ status: 1, stdout: 'a : 1\n', stderr: expect.stringContaining('merge') });
});

test('a range follows the order of a reversed family', async () => {
  const ldb = on(
    await closedDatabase(
      [...'abcd'].map((key) => [key, '']),
      { comparator: 'reverse' },
    ),
  );
  expect((await ldb('scan --no_value --from=c --to=a')).stdout).toBe('c\nb\n');
  expect((await ldb('idump --count_only --from=c --to=a')).stdout).toBe('Internal keys in range: 2\n');
});

test('damage gives status 1, and a lost SST can be taken out', async () => {
  const directory = await closedDatabase([['a', '1']]);
  const ldb = on(directory);
  await ldb('put b 2');
  const lost = filesIn(directory, '.sst')[0];
  fs.writeFileSync(path.join(directory, lost), Buffer.alloc(fs.statSync(path.join(directory, lost)).size));
  for (const line of ['checkconsistency', 'dump', 'idump']) {
    expect(await ldb(line)).toEqual({ status: 1, stdout: '', stderr: expect.stringContaining(lost) });
  }
  for (const line of [`manifest_dump --path=${directory}/CURRENT`, `dump --path=${directory}/${lost}`]) {
    expect((await shaleLdb(line.split(' '))).status).toBe(1);
  }
  fs.rmSync(path.join(directory, lost));
  expect((await ldb(`unsafe_remove_sst_file ${path.basename(lost, '.sst')}`)).status).toBe(0);
  expect(await rowsIn(directory)).toEqual([['b', '2']]);
  fs.rmSync(path.join(directory, 'CURRENT'));
  expect((await ldb('repair')).stdout).toBe('OK\n');
  expect(await rowsIn(directory)).toEqual([['b', '2']]);
});

test('restore replaces a database only by a sound backup, and leaves other files', async () => {
  const [directory, backups] = [await closedDatabase([['a', 'old']]), temporaryDirectory()];
  const ldb = on(directory);
  await ldb(`backup --backup_dir=${backups}`);
  await ldb('put b new');
  fs.writeFileSync(path.join(directory, 'notes.txt'), 'mine');
  const table = path.join(backups, 'shared_checksum', fs.readdirSync(path.join(backups, 'shared_checksum'))[0]);
  const sound = fs.readFileSync(table);
  fs.writeFileSync(table, Buffer.alloc(sound.length));
  expect((await ldb(`restore --backup_dir=${backups}`)).status).toBe(1);
  expect(await rowsIn(directory)).toEqual([
    ['a', 'old'],
    ['b', 'new'],
  ]);
  fs.writeFileSync(table, sound);
  expect((await ldb(`restore --backup_dir=${backups}`)).status).toBe(0);
  expect(await rowsIn(directory)).toEqual([['a', 'old']]);
  expect(fs.readFileSync(path.join(directory, 'notes.txt'), 'utf8')).toBe('mine');
});

test('the process ends quietly when its reader goes', async () => {
  const db = await openForTest();
  await fill(db, 20_000);
  const child = spawn(process.execPath, [SHALE, 'ldb', `--db=${db.path}`, 'scan']);
  const [first] = await once(child.stdout, 'data');
  child.stdout.destroy();
  const [errors, [status]] = await Promise.all([text(child.stderr), once(child, 'exit')]);
  expect([String(first).split(' ')[0], errors, status]).toEqual([keyOf(0), '', 0]);
});

test('the process answers each line of a query before the next is written', async () => {
  const child = spawn(process.execPath, [SHALE, 'ldb', `--db=${await closedDatabase([['a', '1']])}`, 'query']);
  const ask = async (line) => {
    child.stdin.write(line);
    return String((await once(child.stdout, 'data'))[0]);
  };
  expect([await ask('get a\n'), await ask('put b 2\n')]).toEqual(['a ==> 1\n', 'Successfully put b 2\n']);
  child.stdin.end('get c\n');
  expect(await once(child, 'exit')).toEqual([1, null]);
});

test.for(['bytewise', 'reverse'])(
  'scan gives the rows of an iterator, in a %s tree of every kind of entry',
  async (comparator) => {
    const random = new Random(7);
    const mergeOperator = mergeOperators.stringAppend();
    const db = await openForTest({
      comparator,
      mergeOperator,
      blockSize: 64,
      targetFileSize: 512,
      autoCompaction: false,
    });
    const inOrder = (numbers) => numbers.map(keyOf)[comparator === 'reverse' ? 'reverse' : 'slice']();
    const range = (width) => {
      const start = random.below(300);
      return inOrder([start, start + random.below(width)]);
    };
    for (let round = 0; round < 12; round++) {
      const batch = db.batch();
      for (let step = 0; step < 120; step++) {
        const [key, choice] = [keyOf(random.below(300)), random.below(40)];
        if (choice === 0) batch.deleteRange(...range(30));
        else if (choice < 8) batch.delete(key);
        else batch[choice < 14 ? 'merge' : 'put'](key, `${step}`.repeat(random.below(150)));
      }
      await batch.commit();
      if (round % 4 === 1) await db.compactRange();
      else if (round % 4 === 2) await db.flush();
      for (const [gte, lt] of [[], range(100), range(100)]) {
        const expected = [...db.entries({ gte, lt })].map((row) => `${row.join(' : ')}\n`).join('');
        expect((await on(db.path)(`scan --from=${gte ?? ''} --to=${lt ?? ''}`)).stdout).toBe(expected);
      }
    }
  },
);
