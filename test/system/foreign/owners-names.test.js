// Names and delimiters are bytes to RocksDB, and a merge operator is known only by its name.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { mergeOperators } from '#dist/index.js';
import { readOptions, writeOptions } from '../../options/support.js';
import { temporaryDirectory } from '../../support/directories.js';
import { checkRefusal } from '../../support/foreign/round-trip.js';
import { ownedDirectory, readTables, visit } from '../../support/foreign/visits.js';
import { OWNER_VERSIONS, owner } from '../../support/owner/owner.js';

const latin1 = (bytes) => bytes?.toString('latin1');

describe.for(OWNER_VERSIONS)('RocksDB %s', (version) => {
  test('families keep their names, whatever bytes those hold', async (context) => {
    const families = [
      'caf\xe9',
      'caf\xe8',
      '\xef\xbf\xbd',
      '\xed\xb2\x80',
      '\xff\xfe',
      'a\0b',
      ' a ',
      'x\n"y"]#\\',
      'n'.repeat(2000),
    ];
    const { directory, rocks } = ownedDirectory(context, { version, families, options: 'merge_operator=max' });
    rocks(...families.flatMap((name, at) => [['use', name], `merge k ${at}`, ...(at % 2 ? ['flush'] : [])]));
    await visit(directory, async (db) => {
      const names = ['caf\udce9', 'caf\udce8', '\ufffd', '\udced\udcb2\udc80', '\udcff\udcfe', ...families.slice(5)];
      expect(db.columnFamilyNames().toSorted()).toEqual(['default', ...names].sort());
      expect(names.map((name) => `${db.columnFamily(name).get('k')}`)).toEqual(families.map((_, at) => `${at}`));
      for (const name of names) await db.columnFamily(name).put('ours', 'v');
    });
    await visit(directory, (db) => db.dropColumnFamily(' a '), { columnFamilies: { 'caf\udce9': { blockSize: 100 } } });
    const kept = families.filter((name) => name !== ' a ');
    const again = owner(directory, { version, families: kept, existing: true, options: 'merge_operator=max' });
    expect(again(...kept.flatMap((name) => [['use', name], 'count']))).toEqual(kept.map(() => 2));
    expect(readTables(directory, (table) => table.properties.familyName)).toContain('caf\udce9');
  });

  const delimiters = [
    ';',
    ';;',
    '{',
    '}',
    '{;}',
    '};',
    '=',
    ' ',
    '\\',
    '#',
    ':',
    '\r\n',
    '\0',
    '\xff',
    '\xef\xbf\xbd',
    ';id=x',
  ];
  test.for(delimiters)('string append with the delimiter %j', async (delimiter, context) => {
    const { directory, rocks } = ownedDirectory(context, { version, delimiter });
    rocks('merge k a', 'merge k b');
    for (const more of ['c', 'd']) await visit(directory, (db) => db.merge('k', more).then(() => db.compactRange()));
    expect(rocks('get k')).toEqual([[...'abcd'].join(delimiter)]);
  });

  test('string append with no recorded delimiter is refused until the caller names one', async (context) => {
    const { directory, rocks } = ownedDirectory(context, { version, delimiter: '' });
    rocks('merge k a', 'merge k b');
    await checkRefusal(directory, /"StringAppendOperator", with no record of its delimiter/);
    await checkRefusal(directory, /delimiter/, { readOnly: true });
    await visit(directory, (db) => db.merge('k', 'c'), { mergeOperator: mergeOperators.stringAppend('') });
    expect(rocks('get k')).toEqual(['abc']);
  });
});

test.for([';', '\xff', ' \xfe'])('our own delimiter %j reads back as it was given', async (delimiter) => {
  const directory = temporaryDirectory();
  const mergeOperator = mergeOperators.stringAppend(Buffer.from(delimiter, 'latin1'));
  await visit(directory, (db) => db.merge('k', 'a'), { mergeOperator });
  await visit(directory, async (db) => {
    await db.merge('k', 'b');
    expect(latin1(db.get('k'))).toBe(`a${delimiter}b`);
  });
});

test("a new family's name may be the UTF-8 spelling of the owner's", async (context) => {
  const { directory, rocks } = ownedDirectory(context, { families: ['caf\xe9'] });
  rocks();
  const use = (db) => expect(db.columnFamilyNames().toSorted()).toEqual(['café', 'caf\udce9', 'default']);
  await visit(directory, use, { columnFamilies: { café: {} } });
});

test('the command takes and prints names and keys as their bytes', (context) => {
  const { directory, rocks } = ownedDirectory(context, { families: ['caf\xe9', ' odd '] });
  context.skip(process.platform !== 'linux', 'only Linux shows the bytes of arguments');
  rocks();
  const shale = path.join(import.meta.dirname, '../../../dist/cli/shale.cjs');
  const ldb = (words) =>
    execFileSync('bash', ['-c', `"$0" "$1" ldb --db="$2" ${words}`, process.execPath, shale, directory], {
      encoding: 'latin1',
    });
  expect(ldb('list_column_families')).toContain('{default,  odd , caf\xe9}');
  ldb(String.raw`--column_family=$'caf\xe9' put $'k\xff' v`);
  ldb(`--column_family=' odd ' put k w`);
  expect(rocks('use caf\xe9', 'get k\xff', ['use', ' odd '], 'get k')).toEqual(['v', 'w']);
});

test('a delimiter inside the TTL wrapper is taken as RocksDB wrote it', async (context) => {
  const { directory, rocks } = ownedDirectory(context, { delimiter: '}' });
  rocks();
  const wrapped =
    'merge_operator={id=TtlMergeOperator;user_operator=$1;}\n  compaction_filter_factory=TtlCompactionFilterFactory';
  writeOptions(
    directory,
    readOptions(directory)
      .replace(/^ *compaction_filter_factory=.*\n/m, '')
      .replace(/merge_operator=(.*)/, wrapped),
  );
  await visit(directory, async (db) => {
    await db.batch().merge('k', 'a').merge('k', 'b').commit();
    expect(`${db.get('k')}`).toBe('a}b');
  });
});

test("an operator that is not the owner's is refused, and one that stands in for it is not recorded", async (context) => {
  const { directory, rocks } = ownedDirectory(context, { delimiter: ';' });
  rocks('put k a', 'merge k b');
  for (const mergeOperator of [mergeOperators.stringAppend(), mergeOperators.max]) {
    await expect(visit(directory, undefined, { mergeOperator })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  }
  const own = mergeOperators.module(
    'Mine',
    'data:text/javascript,export default (key, base, all) => [base, ...all].join(";")',
  );
  for (const mergeOperator of [null, own]) await visit(directory, undefined, { mergeOperator });
  expect(readOptions(directory)).toContain('merge_operator={id=StringAppendOperator;delimiter=;;}');
  expect(rocks('get k')).toEqual(['a;b']);
});

describe("an operator that only has a built-in one's name", () => {
  const NOT_SUPPORTED = expect.objectContaining({ code: 'NOT_SUPPORTED', message: expect.stringContaining('4 bytes') });
  const entriesIn = (directory) =>
    readTables(directory, (table) =>
      Array.from(table.entries(), ({ key, kind, value }) => `${kind} ${key} ${value.toString('hex')}`),
    ).flat();

  test('has its operands refused and kept, in the fixture', async (context) => {
    const fixture = path.join(import.meta.dirname, '../../../../shared/fixtures/foreign/same-name-operator');
    if (!fs.existsSync(fixture)) context.skip('../shared/fixtures/foreign is absent');
    const directory = temporaryDirectory();
    for (const name of fs.readdirSync(fixture))
      fs.writeFileSync(path.join(directory, name), fs.readFileSync(path.join(fixture, name)));
    await visit(directory, (db) => expect(() => db.get('next-id')).toThrow(NOT_SUPPORTED), { readOnly: true });
    await visit(directory, (db) => db.compactRange());
    expect(entriesIn(directory)).toContain('merge next-id 0000002a');
  });

  test('has a value that does not fit kept too, while the keys that fit are added', async (context) => {
    const { directory, rocks } = ownedDirectory(context, { options: 'merge_operator=uint64add' });
    const one = '\x01\0\0\0\0\0\0\0';
    rocks(
      'put base abcd',
      ['merge', 'base', one],
      'merge operands abcd',
      'merge operands efgh',
      ['merge', 'fit', one],
      ['merge', 'fit', one],
    );
    await visit(directory, async (db) => {
      await db.compactRange();
      for (const read of [() => db.get('base'), () => db.get('operands'), () => [...db.entries()]])
        expect(read).toThrow(NOT_SUPPORTED);
    });
    expect(entriesIn(directory)).toEqual([
      ...['merge base 0100000000000000', 'put base 61626364', 'put fit 0200000000000000'],
      ...['merge operands 65666768', 'merge operands 61626364'],
    ]);
  });
});
