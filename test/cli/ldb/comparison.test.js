// Each line goes through RocksDB's ldb and through ours, on copies of one database at the same path.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { temporaryDirectory } from '../../support/directories.js';
import { ldb, needsRocksDbTools } from '../../support/rocksdb-tools.js';
import { MAKERS, makeInputs } from './databases.js';
import { fingerprint, realLdb, shaleLdb } from './support.js';

// `$` is a directory for the line's other files. SST, LOG, BLOB and MANIFEST are the database's newest of that kind, and
// NUMBER is the number of that SST. What follows ` < ` is the input.
const READS = {
  mixed: [
    'get m',
    'get n',
    'get c.2',
    'get b',
    'get a',
    'get --hex 0x632e31',
    'get --key_hex 0x6D',
    'get --value_hex m',
    'get --hex=false m',
    'get --column_family=users ada',
    'get --column_family=gone ada',
    'get',
    'get a b',
    'get m --no_value',
    'scan',
    'scan --hex',
    'scan --key_hex --from=0x63 --to=0x6D',
    'scan --from=c.2 --to=n --no_value',
    'scan --from=n --to=c',
    'scan --from= --to=',
    'scan --max_keys=2',
    'scan --max_keys=0',
    'scan --max_keys=-1 --value_hex',
    'scan --max_keys=many',
    'scan --column_family=users --try_load_options --ignore_unknown_options',
    'dump',
    'dump --hex --max_keys=3',
    'dump --max_keys=0',
    'dump --from=d --to=q',
    'dump --count_only',
    'dump --count_only --from=zz',
    'dump --count_delim',
    'dump --count_delim=: --count_only',
    'dump --count_delim --from=zz',
    'idump',
    'idump --hex --from=c --to=n',
    'idump --input_key_hex --from=0x6D --max_keys=3',
    'idump --count_only',
    'idump --count_delim',
    'idump --column_family=users',
    'query < get m\nget c.1\nhelp\nfrobnicate\n\nget m n\n',
    'query < get m\nget absent\nget n\n',
    'checkconsistency',
    'list_column_families',
    'list_live_files_metadata',
    'list_live_files_metadata --sort_by_filename',
    'list_file_range_deletes',
    'manifest_dump',
    'manifest_dump --verbose',
    'manifest_dump --verbose --hex --path=MANIFEST',
    'dump_wal --walfile=LOG',
    'dump_wal --walfile=LOG --header --print_value',
    'dump_wal --walfile=$/absent.log',
    'dump_wal',
    'dump_live_files',
    'get_property rocksdb.levelstats',
    'get_property rocksdb.num-files-at-level0',
    'get_property rocksdb.num-files-at-level7',
    'get_property rocksdb.estimate-num-keys',
    'get_property rocksdb.num-entries-active-mem-table',
    'get_property rocksdb.num-deletes-active-mem-table',
    'get_property rocksdb.total-sst-files-size --column_family=users',
    'get_property rocksdb.nonsense',
    'approxsize --from=a',
    'frobnicate',
  ],
  large: [
    'scan',
    'dump --count_only',
    'dump --count_only --max_keys=64',
    'idump --from=k00005 --to=k00030',
    'approxsize --from=a --to=z',
    'approxsize --from=k00700 --to=k02100',
    'approxsize --hex --from=0x6B3030313030 --to=0x6B3030343030',
    'get_property rocksdb.estimate-live-data-size',
    'get_property rocksdb.live-sst-files-size',
    'manifest_dump --verbose',
  ],
  binary: ['dump --hex', 'scan --hex --from=0x7F --to=0xc0', 'get --hex 0x', 'idump --hex --max_keys=20'],
  timed: ['scan --hex', 'dump --value_hex'],
  blobs: [
    'scan',
    'idump --hex',
    'manifest_dump --verbose',
    'list_live_files_metadata',
    'list_live_files_metadata --sort_by_filename',
    'get_property rocksdb.num-blob-files',
  ],
  ours: [
    'dump',
    'idump',
    'list_file_range_deletes',
    'list_file_range_deletes --max_keys=2',
    'list_file_range_deletes --max_keys=0',
    'dump_wal --walfile=LOG --header',
    'dump_wal --walfile=LOG --print_value',
    'manifest_dump --verbose',
    'dump_live_files',
    'get_property rocksdb.estimate-num-keys',
  ],
  none: ['get a', 'scan', 'checkconsistency', 'manifest_dump'],
};

const SINGLE_FILES = {
  mixed: [
    '--path=SST',
    '--path=SST --hex --from=0x65 --to=0x7A',
    '--path=LOG',
    '--path=MANIFEST',
    '--path=$/db/IDENTITY',
  ],
  blobs: ['--path=BLOB --hex', '--path=SST --hex'],
};

/** ldb 7.8.3 does its work under `--ttl` and then exits with 1, for a check that it always fails. */
const WITH_TTL = [
  'get --ttl t1',
  'scan --ttl',
  'scan --ttl --timestamp --start_time=1600000000 --end_time=1700000000',
  'dump --ttl --timestamp --max_keys=2',
  'dump --ttl --count_only',
  'dump --ttl --bucket=60000000 --start_time=1550000000 --end_time=1700000001',
  'query --ttl < get t2\n',
];

const WRITES = {
  mixed: [
    'put m changed',
    'put --hex 0x00FF0a 0x',
    'put --column_family=users grace é',
    'put --column_family=absent k v',
    'put k',
    'put k v --compression_type=zstd --block_size=1024 --bloom_bits=12 --fix_prefix_len=1 --auto_compaction=false',
    'put k v --bloom_bits=0',
    'batchput k1 v1 m v2 k1 v3',
    'batchput k1 v1 k2',
    'delete m',
    'delete --key_hex 0xEE',
    'deleterange c n',
    'query --key_hex < put 0x6b v\nget 0x6b\ndelete 0x6D\nget 0x6D\nput 0x01 never\n',
    'load < x ==> 1\nm ==> a ==> b\n ==> empty key\nKeys in range: 3\n',
    'load --hex --compact --disable_wal --bulk_load < 0x00 ==> 0x0a0D\n',
    'compact',
    'compact --from=c --to=n --column_family=users',
    'create_column_family more',
    'create_column_family users',
    'drop_column_family users',
    'drop_column_family default',
    'drop_column_family absent',
    'checkpoint --checkpoint_dir=$/made',
    'checkpoint --checkpoint_dir=$/backups',
    'backup --backup_dir=$/backups --num_threads=2',
    'backup',
    'restore --backup_dir=$/backups',
    'write_extern_sst $/made.sst < a ==> 1\nb ==> 2\n',
    'write_extern_sst $/in.sst --hex < 0x00 ==> 0x01\n',
    'ingest_extern_sst $/in.sst',
    'ingest_extern_sst $/in.sst --move_files --column_family=users',
    'ingest_extern_sst $/absent.sst',
    'unsafe_remove_sst_file NUMBER',
    'unsafe_remove_sst_file 999',
  ],
  large: ['compact --file_size=20000 --compression_type=no', 'repair'],
  ours: ['compact', 'put a 0'],
  none: [
    'put k v --create_if_missing',
    'batchput k v l w --create_if_missing --write_buffer_size=65536',
    'load --create_if_missing < k ==> v',
    'restore --backup_dir=$/backups',
    'ingest_extern_sst $/in.sst --create_if_missing',
  ],
};

const originals = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-test-'));
afterAll(() => fs.rmSync(originals, { recursive: true, force: true }));
const made = new Map();

function original(name, make = MAKERS[name]) {
  const directory = path.join(originals, name);
  if (!made.has(name)) made.set(name, Promise.resolve(make(directory)));
  return made.get(name).then(() => directory);
}

function argumentsOf(line, place) {
  const db = path.join(place, 'db');
  const newest = (pattern) =>
    path.join(
      db,
      fs
        .readdirSync(db)
        .sort()
        .findLast((name) => pattern.test(name)),
    );
  const patterns = { SST: /\.sst$/, LOG: /\.log$/, BLOB: /\.blob$/, MANIFEST: /^MANIFEST/ };
  return line.split(' ').map((word) =>
    word
      .replace(/\b(SST|LOG|BLOB|MANIFEST)\b/, (kind) => newest(patterns[kind]))
      .replace('NUMBER', () => path.basename(newest(patterns.SST), '.sst'))
      .replace('$', place),
  );
}

/** Returns the rows that RocksDB reads in each family of a database. */
function contentOf(directory) {
  if (!fs.existsSync(path.join(directory, 'CURRENT'))) return undefined;
  const families = /\{(.*)\}/.exec(ldb(directory, 'list_column_families'))[1].split(', ');
  return families.map((name) => [name, ldb(directory, 'scan', '--hex', `--column_family=${name}`)]);
}

/** The database, and whatever else the line made or removed. */
function resultsIn(place, line) {
  const at = (name) => path.join(place, name);
  const results = { names: fs.readdirSync(place), db: contentOf(at('db')), checkpoint: contentOf(at('made')) };
  if (line.startsWith('backup --')) ldb(at('other'), 'restore', `--backup_dir=${at('backups')}`);
  if (line.startsWith('write_extern_sst')) {
    ldb(at('other'), 'ingest_extern_sst', line.split(' ')[1].replace('$', place), '--create_if_missing');
  }
  return { ...results, other: contentOf(at('other')) };
}

async function compare(context, name, text, { writes = false, hasDb = true } = {}) {
  needsRocksDbTools(context);
  const [line, input] = text.split(' < ');
  const [place, source, mixed] = [temporaryDirectory(), await original(name), await original('mixed')];
  const db = path.join(place, 'db');
  const inputs = await original('inputs', (directory) => {
    fs.mkdirSync(directory);
    makeInputs(directory, mixed);
  });
  const outcomes = [];
  for (const tool of [realLdb, shaleLdb]) {
    fs.rmSync(place, { recursive: true });
    if (writes) fs.cpSync(inputs, place, { recursive: true });
    else fs.mkdirSync(place);
    if (fs.existsSync(source)) fs.cpSync(source, db, { recursive: true });
    const { status, stdout, stderr } = await tool([...(hasDb ? [`--db=${db}`] : []), ...argumentsOf(line, place)], {
      input,
    });
    outcomes.push({ status, stdout, results: writes ? resultsIn(place, line) : undefined });
    if (tool === shaleLdb && status !== 0 && !line.startsWith('query')) expect(stderr).toMatch(/^shale ldb: \S/);
  }
  if (!writes && fs.existsSync(source)) expect(fingerprint(db)).toEqual(fingerprint(source));
  return outcomes;
}

const casesOf = (table) => Object.entries(table).flatMap(([name, lines]) => lines.map((line) => [name, line]));

test.for(casesOf(READS))('%s: %j', async ([name, line], context) => {
  const [theirs, ours] = await compare(context, name, line);
  expect(ours).toEqual(theirs);
});

test.for(casesOf(SINGLE_FILES))('%s: dump %s', async ([name, flags], context) => {
  const [theirs, ours] = await compare(context, name, `dump ${flags}`, { hasDb: false });
  expect(ours).toEqual(theirs);
});

test.for(WITH_TTL)('timed: %j', async (line, context) => {
  const [theirs, ours] = await compare(context, 'timed', line);
  expect(ours).toEqual({ ...theirs, status: 0 });
});

test.for(casesOf(WRITES))('%s: %j', async ([name, line], context) => {
  const [theirs, ours] = await compare(context, name, line, { writes: true });
  expect(ours).toEqual(theirs);
});

test.for([
  ['binary', ['--hex']],
  ['large', []],
])('a dump of %s goes from either tool into the other', async ([name, flags], context) => {
  needsRocksDbTools(context);
  const source = await original(name);
  for (const [from, to] of [
    [realLdb, shaleLdb],
    [shaleLdb, realLdb],
  ]) {
    const target = temporaryDirectory();
    const input = Buffer.from((await from([`--db=${source}`, 'dump', ...flags])).stdout, 'latin1');
    expect(await to([`--db=${target}`, 'load', '--create_if_missing', ...flags], { input })).toMatchObject({
      status: 0,
      stdout: '',
    });
    expect(contentOf(target)).toEqual(contentOf(source));
  }
});

test('ldb reads the write times that ours adds', async (context) => {
  needsRocksDbTools(context);
  const db = `--db=${temporaryDirectory()}`;
  await shaleLdb([db, 'put', 'a', '1', '--ttl', '--create_if_missing']);
  realLdb([db, 'put', 'b', '2', '--ttl']);
  await shaleLdb([db, 'batchput', 'c', '3', '--ttl']);
  expect(realLdb([db, 'scan', '--ttl']).stdout).toBe('a : 1\nb : 2\nc : 3\n');
  expect(await shaleLdb([db, 'scan', '--hex'])).toEqual(realLdb([db, 'scan', '--hex']));
});
