import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { decimal } from '#dist/cli/common/numbers.js';
import { run } from '#dist/cli/sst-dump/index.js';
import { open, SstWriter } from '#dist/index.js';
import { runInProcess } from '../../support/command-line.js';
import { filesIn, keyOf } from '../../support/databases.js';
import { needsRocksDbTools } from '../../support/rocksdb-tools.js';
import { fingerprint, flipByte, jsonLines, runOriginal, sharedDirectory } from '../inspecting.js';

const root = sharedDirectory();
const at = (name) => path.join(root, name);
const argumentsOf = (line) => line.split(' ').map((word) => word.replace('@', `--file=${root}/`));
const ours = (line, options) => runInProcess(run, argumentsOf(line), options);

function writeTable(name, count, options, more) {
  fs.mkdirSync(path.dirname(at(name)), { recursive: true });
  const writer = new SstWriter(at(name), { blockSize: 256, ...options });
  for (let number = 0; number < count; number++) writer.put(keyOf(number), `value${number}`.padEnd(40, '.'));
  more?.(writer);
  writer.finish();
}

beforeAll(async () => {
  fs.cpSync(new URL('../../data/tables', import.meta.url), at('rocks'), { recursive: true });
  fs.copyFileSync(at('rocks/leveldb.ldb'), at('leveldb.sst'));
  writeTable('rows.sst', 300);
  writeTable('mixed.sst', 3, {}, (writer) => {
    writer.delete('m');
    writer.merge('n', 'operand');
    writer.put('o\0p', 'q\0r');
    writer.put(Buffer.from('ff1b', 'hex'), '\x1b[2J');
    for (const [start, end] of ['af', 'cd', 'ch', 'xz']) writer.deleteRange(start, end);
  });
  writeTable('ranges.sst', 0, {}, (writer) => writer.deleteRange('a', 'b'));
  writeTable('reverse.sst', 0, { comparator: 'reverse' }, (writer) => {
    for (const key of 'dcba') writer.put(key, key);
  });
  writeTable('damaged.sst', 300);
  flipByte(at('damaged.sst'), 1000);
  for (const name of ['one/a.sst', 'two/a.sst', 'two/b.sst']) writeTable(name, 5);
  fs.writeFileSync(at('one/notes.txt'), 'text');
  fs.writeFileSync(at('text.sst'), 'not a table'.repeat(20));
  fs.writeFileSync(at('nothing.sst'), '');
  fs.mkdirSync(at('empty'));
  const db = await open(at('db'));
  await db.put('a', 'old');
  const snapshot = db.snapshot();
  await db.batch().put('a', 'new').delete('b').commit();
  await db.flush();
  snapshot.release();
  await db.close();
});

const AGREED = [
  '@rows.sst',
  '@rows.sst --command=check --verify_checksum --readahead_size=4096',
  '@rows.sst --command=scan',
  '@rows.sst --command=scan --from=key00000100 --to=key00000105',
  '@rows.sst --command=scan --prefix=key0000002',
  '@rows.sst --command=scan --prefix=0x6B65793030303030303031 --input_key_hex --output_hex',
  '@rows.sst --command=scan --from=z --show_properties',
  '@rows.sst --command=scan --to=',
  '@rows.sst --command=scan --read_num=3 --show_properties --show_summary',
  '@rows.sst --command=scan --read_num=0 --from=key00000297',
  '@rows.sst --command=verify --show_properties',
  '@rows.sst --command=identify --show_properties',
  '@mixed.sst --command=scan --show_properties',
  '@mixed.sst --command=scan --output_hex',
  '@ranges.sst --command=scan --show_properties',
  '@reverse.sst --command=scan --from=c',
  '@db --command=scan --show_properties --show_summary',
  '@one --command=identify',
  '@one/ --command=verify',
  '@leveldb.sst --command=scan --show_properties --show_summary',
  '@rocks/ingested.sst --command=scan --show_properties',
  '@rocks/partitioned-filter.sst --command=scan --output_hex --show_properties',
  '@rocks/dictionary-zstd-trained.sst --command=scan --output_hex --show_properties',
  '@rocks/blobs-lz4/references.sst --command=scan --decode_blob_index --output_hex',
  '@damaged.sst --command=verify --verify_checksum',
  '@damaged.sst --command=scan --verify_checksum',
  '@text.sst --command=identify',
  '@nothing.sst',
  '@one/notes.txt',
  '@empty --command=identify',
  '@. --command=bogus --nonsense',
  '@missing.sst',
  '@rows.sst --prefix=a --from=a',
  '@rows.sst --read_num=many',
  '@rows.sst --command=recompress --compression_types=kBest',
  '@rows.sst --command=recompress --compression_types=kXpressCompression --set_block_size=512',
  '--command=scan',
  '--parse_internal_key=0x6B65790105000000000000',
  '--parse_internal_key=0x610fffffffffffffff',
  '--parse_internal_key=0x615500000000000000',
  '--parse_internal_key=zz',
];

const RAW =
  'mixed ranges reverse damaged leveldb rocks/first-key-index rocks/partitioned-index rocks/hashed-blocks rocks/hash-index rocks/format-2-bzip2 rocks/dictionary-lz4';

async function expectAgreement(line, mask = (text) => text) {
  const result = ({ status, stdout }) => ({ status, stdout: mask(stdout.replace(/^options\.env is 0x\w+/, 'env')) });
  const original = runOriginal('sst_dump', argumentsOf(line));
  expect(result(await ours(line))).toEqual(result(original));
}

describe('agrees with the original', () => {
  test.for(AGREED)('%s', (line, context) => {
    needsRocksDbTools(context);
    return expectAgreement(line);
  });

  test.for(RAW.split(' '))('@%s.sst --command=raw', async (name, context) => {
    needsRocksDbTools(context);
    const line = `@${name}.sst --command=raw`;
    const dump = () => fs.readFileSync(at(`${name}_dump.txt`), 'latin1');
    const original = runOriginal('sst_dump', argumentsOf(line));
    const expected = dump();
    fs.writeFileSync(at(`${name}_dump.txt`), 'stale');
    const { status, stdout } = await ours(line);
    expect([status, stdout.split('\n').slice(1)]).toEqual([original.status, original.stdout.split('\n').slice(1)]);
    expect(dump()).toBe(expected);
  });

  test.for(['', ' --set_block_size=1024'])('recompress%s, but for sizes and times', (flag, context) => {
    needsRocksDbTools(context);
    const types = 'kNoCompression,kSnappyCompression,kZlibCompression,kLZ4Compression,kZSTD';
    const line = `@rocks/ingested.sst --command=recompress --compression_types=${types}${flag}`;
    // The index is encoded in another way, so it may compress for one and not for the other.
    return expectAgreement(line, (text) =>
      text.replace(/(Size|Taken|Compressed|abort\)): [ \d]{6,10}( \(.{6}\))?/g, '$1'),
    );
  });
});

test('--json loses no byte', async () => {
  const records = jsonLines(
    (await ours('@mixed.sst --command=scan --from=m --json --show_properties --show_summary')).stdout,
  );
  expect(records).toMatchObject([
    { type: 'table', file: at('mixed.sst'), tableFormat: 5 },
    { type: 'entry', key: 'm', kind: 'delete', sequence: 0, value: '' },
    { key: 'n', kind: 'merge' },
    { key: 'o\0p', value: 'q\0r' },
    { key: { hex: 'FF1B' }, value: '\x1b[2J' },
    { type: 'properties', properties: { '# range deletions': 4 } },
    { type: 'summary', files: 1 },
  ]);
});

test('recompress measures each codec', async () => {
  const [, ...sizes] = jsonLines((await ours('@rows.sst --command=recompress --json --set_block_size=2048')).stdout);
  const [plain, ...packed] = sizes.filter(({ supported }) => supported);
  expect(packed).toHaveLength(4);
  expect(plain).toMatchObject({ compression: 'kNoCompression', compressedBlocks: 0 });
  expect(plain.size).toBeGreaterThan(300 * 40);
  for (const { size, compressedBlocks } of packed) {
    expect(size).toBeLessThan(plain.size / 2);
    expect(compressedBlocks).toBeGreaterThanOrEqual(plain.dataBlocks);
  }
});

test('goes through a directory by name, with one limit over all files', async () => {
  for (const limit of [4, 5, 7]) {
    const entries = jsonLines((await ours(`@two --command=scan --json --read_num=${limit}`)).stdout).filter(
      ({ key }) => key,
    );
    expect(entries.map(({ file }) => path.basename(file, '.sst')).join('')).toBe('aaaaabbbbb'.slice(0, limit));
  }
});

test("--to follows the SST's own order", async () => {
  const { stdout } = await ours('@reverse.sst --command=scan --to=b');
  expect(stdout.match(/=> ./g)).toEqual(['=> d', '=> c']);
});

test('reads the table formats that came after the original', async () => {
  for (const name of ['format-6', 'format-7']) {
    expect(await ours(`@rocks/${name}.sst --command=raw`)).toMatchObject({ status: 0, stderr: '' });
    const { stdout } = await ours(`@rocks/${name}.sst --command=scan --output_hex`);
    const dump = fs.readFileSync(at(`rocks/${name}_dump.txt`), 'latin1');
    const rows = [...stdout.matchAll(/^'(\w*)'.* => (\w*)$/gm)].map(([, key, value]) => `HEX    ${key}: ${value}\n`);
    expect(rows.length).toBeGreaterThan(0);
    for (const row of rows) expect(dump).toContain(row);
  }
});

test('reports damage unasked, and a terminal gets no control character', async () => {
  expect((await ours('@damaged.sst --command=verify')).stdout).not.toContain('is ok');
  expect((await ours('@damaged.sst')).stderr).toMatch(/damaged\.sst is damaged at offset \d+/);
  const { stdout } = await ours('@mixed.sst --command=scan', { isTerminal: true });
  expect(stdout).toContain("'\\xFF\\x1B' seq:0, type:1 => \\x1B[2J");
});

test('changes nothing in a database', async () => {
  const before = fingerprint(at('db'));
  expect(filesIn(at('db'), '.sst')).toHaveLength(1);
  for (const command of ['scan', 'verify', 'recompress'])
    expect((await ours(`@db --command=${command}`)).status).toBe(0);
  expect(fingerprint(at('db'))).toEqual(before);
});

test.for([
  ['@missing', 'missing does not exist'],
  ['@empty', 'is an empty directory'],
  ['@one/notes.txt', 'does not end in .sst'],
  ['@text.sst', 'does not end like a block-based table'],
  ['@rocks/plain.sst', 'is a plain table'],
  ['@rows.sst --env_uri=x', '--env_uri is not supported'],
  ['@rows.sst --compression_level_from=1', '--compression_level_from is not supported'],
  ['@rows.sst --command=dump', 'not dump'],
  ['@rows.sst --input_key_hex --to=0x1', '--to must be 0x and pairs'],
  ['@rows.sst --from', '--from needs a value'],
  ['rows.sst', 'a path goes in --file=PATH'],
])('refuses %s', async ([line, message]) => {
  expect(await ours(line)).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
});

test('rounds exact halves as C does', () => {
  expect([decimal(1 / 128, 6), decimal(3 / 128, 6), decimal(2.5, 0), decimal(9.5, 0), decimal(0.25, 1)]).toEqual([
    '0.007812',
    '0.023438',
    '2',
    '10',
    '0.2',
  ]);
});
