import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { codecs, open } from '#dist/index.js';
import * as ozone from '#dist/ozone/index.js';
import { temporaryDirectory } from '../../support/directories.js';
import { valuesOf } from '../../support/ozone/messages.js';
import { ldb, needsRocksDbTools } from '../../support/rocksdb-tools.js';

const { defineDatabase, findDefinition, openDatabase, ozoneCodecs } = ozone;
const { datanodeDatabase, datanodeV1Database, datanodeV2Database, omDatabase, reconDatabase, scmDatabase } = ozone;
const DEFINITIONS = Object.entries(ozone).filter(([, exported]) => exported.tables);
const ROOT = path.join(import.meta.dirname, '../../..');

const bytes = (hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
const refusal = (text) => expect.objectContaining({ code: 'INVALID_ARGUMENT', message: expect.stringContaining(text) });

async function opened(...args) {
  const db = await openDatabase(...args);
  onTestFinished(() => db.close());
  return db;
}

function storedOptions(directory, family) {
  const newest = fs
    .readdirSync(directory)
    .filter((name) => name.startsWith('OPTIONS-'))
    .sort()
    .at(-1);
  const sections = fs.readFileSync(path.join(directory, newest), 'utf8').split(/^(?=\[)/m);
  return sections.filter((section) => section.split('\n')[0].includes(`"${family}"`)).join('');
}

test.for([
  [scmDatabase.tables.containers, '-2', 'fffffffffffffffe'],
  [scmDatabase.tables.validCerts, '0', '00'],
  [scmDatabase.tables.validCerts, '127', '7f'],
  [scmDatabase.tables.validCerts, '200', '00c8'],
  [scmDatabase.tables.validCerts, '-128', '80'],
  [scmDatabase.tables.validCerts, '-129', 'ff7f'],
  [scmDatabase.tables.validCerts, 'hex:0001', '0001'],
  [datanodeDatabase.tables.metadata, '124|a|\u00ff', '000000000000007c 7c 617cff'],
  [datanodeDatabase.tables.metadata, 'hex:000000000000007c2f', '000000000000007c 2f'],
  [datanodeV1Database.tables.default, '258', '0000000000000102'],
  [datanodeV1Database.tables.default, '#ab#1234', '2361622331323334'],
  [reconDatabase.tables.containerKeyTable, '95_/a_1_2', '000000000000005f 5f 2f615f31 5f 0000000000000002'],
  [reconDatabase.tables.keyContainerTable, '/a_1_2_95', '2f615f31 5f 0000000000000002 5f 000000000000005f'],
  [
    reconDatabase.tables.fileCountBySizeTable,
    '{"volume":"v","bucket":"b","fileSizeUpperBound":"1"}',
    '0a0176 120162 1801',
  ],
  [omDatabase.tables.multipartPartsTable, 'u/47', '75 2f 0000002f'],
  [omDatabase.tables.dTokenTable, '{"type":"S3AUTHINFO"}', '0802'],
  [omDatabase.tables.dTokenTable, 'hex:0003626f62', '0003626f62'],
  [omDatabase.tables.keyTable, 'hex:2fff', '2fff'],
  [omDatabase.tables.userTable, 'hex:6865783a3030', '6865783a3030'],
])('a key and its text (%#)', ([table, text, stored]) => {
  expect(table.keyFromText(text)).toEqual(bytes(stored));
  expect(table.keyToText(bytes(stored))).toBe(text);
});

test.for([
  [scmDatabase.tables.containers, '9223372036854775808', 'must fit'],
  [scmDatabase.tables.containers, '', 'decimal integer'],
  [scmDatabase.tables.pipelines, 'nonsense', 'uuid'],
  [datanodeDatabase.tables.metadata, '#BCSID', 'decimal integer'],
  [datanodeDatabase.tables.metadata, '1|\u0100', 'ISO-8859-1'],
  [omDatabase.tables.dTokenTable, 'token', 'must be JSON'],
])('text that is no key is refused (%#)', ([table, text, reason]) => {
  expect(() => table.keyFromText(text)).toThrow(refusal(reason));
});

const summary = { numOfFiles: 1, sizeOfFiles: '2', fileSizeBucket: [3, 4], childDir: ['-5'], dirName: 'é' };
const SUMMARY = '00000001 0000000000000002 0002 00000003 00000004 00000001 fffffffffffffffb 00000002 c3a9';
const summaries = reconDatabase.tables.namespaceSummaryTable;

test.for([
  [omDatabase.tables.transactionInfoTable, { term: '0', index: '-1' }, '30232d31'],
  [summaries, summary, SUMMARY],
  [summaries, { ...summary, parentId: '6' }, `${SUMMARY} 0000000000000006`],
  [
    summaries,
    { ...summary, parentId: '6', replicatedSizeOfFiles: '7' },
    `${SUMMARY} 0000000000000006 0000000000000007`,
  ],
  [reconDatabase.tables.containerKeyTable, -2, 'fffffffe'],
  [scmDatabase.tables.statefulServiceConfig, '/w==', 'ff'],
  [datanodeV2Database.tables.deleted_blocks, '12', '3132'],
  [datanodeV2Database.tables.deleted_blocks, {}, ''],
])('a value and its JSON (%#)', ([table, json, stored]) => {
  expect(table.valueFromJson(json)).toEqual(bytes(stored));
  expect(table.valueToJson(bytes(stored))).toStrictEqual(json);
});

test.for([
  [omDatabase.tables.transactionInfoTable, '31 23 32 23 33', '<term>#<index>'],
  [omDatabase.tables.metaTable, 'ff', 'not UTF-8'],
  [scmDatabase.tables.sequenceId, '01', 'takes 8 bytes'],
  [summaries, '00000001 0000000000000002 0000 ffffffff', 'end too soon'],
  [summaries, `${SUMMARY} ${'00'.repeat(17)}`, 'more follows'],
])('a value without a lossless JSON form is refused (%#)', ([table, stored, reason]) => {
  expect(() => table.valueToJson(bytes(stored))).toThrow(refusal(reason));
});

test.for([
  ['/data/om.db/', undefined, omDatabase],
  ['om.db-8a1f', undefined, omDatabase],
  ['om.snapshot.db_17', undefined, omDatabase],
  ['scm.db', undefined, scmDatabase],
  ['recon-scm.db', undefined, ozone.reconScmDatabase],
  ['recon-container-key.db_17', undefined, reconDatabase],
  ['witnessed_container.db', { schema: 'V3' }, ozone.witnessedContainerDatabase],
  ['container.db', undefined, datanodeDatabase],
  ['container.db', { schema: 'V2' }, datanodeV2Database],
  ['1-dn-container.db', undefined, datanodeV2Database],
  ['1-dn-container.db', { columnFamilyNames: ['default'] }, datanodeV1Database],
  ['1-dn-container.db', { schema: 'V1' }, datanodeV1Database],
  ['om.db/archive', undefined, undefined],
])('the definition for %s with %o', ([directory, hints, definition]) => {
  expect(findDefinition(directory, hints)).toBe(definition);
});

test('families that are not defined are kept, and missing tables are made by writers only', async () => {
  const directory = temporaryDirectory();
  const plain = await open(directory, { columnFamilies: { later: {}, meta: {} } });
  await plain.columnFamily('later').put('k', 'v');
  await plain.close();

  const reader = await opened(scmDatabase, directory, { readOnly: true });
  expect(Object.keys(reader.tables)).toEqual(['meta']);
  expect(reader.hasTable('move')).toBe(false);
  expect(() => reader.tables.move).toThrow(expect.objectContaining({ code: 'NOT_FOUND' }));

  const writer = await opened(scmDatabase, directory);
  expect(Object.keys(writer.tables)).toEqual(Object.keys(scmDatabase.tables));
  expect(String(writer.columnFamily('later').get('k'))).toBe('v');
});

test("a definition of one's own, with options from the most particular place", async () => {
  const table = { key: codecs.uint32, value: codecs.json() };
  const definition = defineDatabase({
    name: 'mine.db',
    options: { blockSize: 1000, compression: 'none' },
    tables: {
      a: table,
      b: { ...table, options: { blockSize: 3000, tableFormat: 4 } },
      c: { ...table, optional: true },
    },
  });
  const directory = temporaryDirectory();
  const options = { blockSize: 2000, compression: undefined, columnFamilies: { b: { tableFormat: 3 } } };
  const db = await opened(definition, directory, options);
  await db.tables.a.put(1, [true]);
  expect(db.tables.a.get(1)).toEqual([true]);
  expect(db.columnFamilyNames()).toEqual(['default', 'a', 'b']);
  for (const entry of ['block_size=2000', 'kNoCompression']) expect(storedOptions(directory, 'a')).toContain(entry);
  for (const entry of ['block_size=3000', 'format_version=3']) expect(storedOptions(directory, 'b')).toContain(entry);

  const { a } = definition.tables;
  expect([a.keyToText(bytes('00000001')), a.valueToJson(Buffer.from('1'))]).toEqual(['hex:00000001', 'MQ==']);
  expect(() => defineDatabase({ name: 'x', tables: { a: { key: codecs.utf8 } } })).toThrow(refusal('value codec of a'));
  await expect(openDatabase({ tables: { a: table } }, directory)).rejects.toThrow(refusal('from defineDatabase'));
});

test.for(DEFINITIONS)('ldb reads a new %s', async ([, definition], context) => {
  needsRocksDbTools(context);
  const directory = path.join(temporaryDirectory(), definition.name);
  const db = await opened(definition, directory);
  const names = Object.values(definition.tables).flatMap(({ name, optional }) => (optional ? [] : name));
  expect(new Set(db.columnFamilyNames())).toEqual(new Set(['default', ...names]));
  const table = Object.values(definition.tables).find(({ message }) => message) ?? definition.tables.default;
  const type = table.message ?? ozone.messages.BlockData;
  const rows = fc
    .sample(valuesOf(type), { seed: 1, numRuns: 2 })
    .map((value, id) => [
      Buffer.from(ozoneCodecs.containerKey.encode([BigInt(id), 'key'])),
      Buffer.from(type.encode(value)),
    ]);
  for (const [key, value] of rows) await db.columnFamily(table.name).put(key, value);
  await db.close();

  const scanned = ldb(directory, '--try_load_options', `--column_family=${table.name}`, 'scan', '--hex').toLowerCase();
  expect(scanned).toBe(rows.map(([key, value]) => `0x${key.toString('hex')} : 0x${value.toString('hex')}\n`).join(''));
  const options = storedOptions(directory, table.name);
  for (const entry of ['kCRC32c', 'kSnappyCompression', 'format_version=5']) expect(options).toContain(entry);
  expect(options.includes('rocksdb.FixedPrefix.9')).toBe(definition === datanodeDatabase);
});

test('the tables have the types of their codecs', () => {
  const flags = ['--ignoreConfig', '--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', '--types', 'node'];
  const compiler = path.join(ROOT, 'node_modules/typescript/bin/tsc');
  const run = () =>
    execFileSync(process.execPath, [compiler, ...flags, 'test/ozone/definitions/types.ts'], {
      cwd: ROOT,
      stdio: 'inherit',
    });
  expect(run).not.toThrow();
});

test('it stands on the public interface, and the engine knows nothing of it', () => {
  const source = path.join(ROOT, 'src');
  const crossings = fs
    .readdirSync(source, { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .flatMap((name) => {
      const imports = fs.readFileSync(path.join(source, name), 'utf8').matchAll(/(?:from |import\()'(\.[^']*)'/g);
      const [from] = name.split(path.sep);
      const targets = [...imports].map(([, target]) => path.join(path.dirname(name), target).split(path.sep)[0]);
      return targets
        .filter((to) => from !== 'cli' && (from === 'ozone') !== (to === 'ozone'))
        .map((to) => `${from} > ${to}`);
    });
  expect(new Set(crossings)).toEqual(new Set(['ozone > index.js']));
});
