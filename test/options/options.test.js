import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { mergeOperators, prefixExtractors } from '#dist/index.js';
import { checkFamilyName, checkFamilyOptions, checkOpenOptions } from '#dist/options/options.js';
import { extractorFromName, extractorName } from '#dist/options/prefix-extractors.js';
import { checkKeys } from '#dist/util/check.js';
import { expectRefusal } from './support.js';

test('options sort into those of the database, of every family and of one', () => {
  const requested = checkOpenOptions('data', {
    blockCacheSize: 0,
    comparator: 'reverse',
    blockSize: undefined,
    columnFamilies: { a: { writeBufferSize: 1024, prefixExtractor: null }, ['__proto__']: {} },
  });
  expect(requested).toStrictEqual({
    directory: path.resolve('data'),
    createIfMissing: true,
    errorIfExists: false,
    readOnly: false,
    memoryBudget: undefined,
    database: { blockCacheSize: 0 },
    defaults: { order: -1 },
    families: new Map([
      ['a', { writeBufferSize: 1024, prefixExtractor: undefined }],
      ['__proto__', {}],
    ]),
  });
});

test('a read-only open creates nothing, and a path may be a file URL', () => {
  expect(checkOpenOptions(pathToFileURL('a b'), { readOnly: true })).toMatchObject({
    directory: path.resolve('a b'),
    createIfMissing: false,
  });
});

test.for([
  [null, 'open options must be an object'],
  [[], 'not Array'],
  [{ blocksize: 1 }, 'unknown option "blocksize"'],
  [{ readOnly: 'yes' }, 'readOnly must be true or false'],
  [{ blockSize: '4096' }, 'blockSize must be an integer'],
  [{ blockSize: null }, 'blockSize'],
  [{ writeBufferSize: Number.NaN }, 'writeBufferSize'],
  [{ maxOpenFiles: -1 }, 'maxOpenFiles'],
  [{ ttl: 1.5 }, 'ttl'],
  [{ tableFormat: 6 }, 'tableFormat must be an integer from 2 to 5, not 6'],
  [{ compression: 'bzip2' }, 'compression must be one of'],
  [{ level0CompactionTrigger: 4, level0StopTrigger: 4 }, 'level0StopTrigger must be above'],
  [{ blockCacheSize: 2 ** 31, dbWriteBufferSize: 2 ** 29 + 1 }, '2.5 GiB'],
  [{ blockCacheSize: 2.4 * 1000 * 2 ** 20 }, '2.5 GiB'],
  [{ prefixExtractor: 3 }, 'prefixExtractor'],
  [{ prefixExtractor: { type: 'fixed', length: 0 } }, 'prefixExtractor.length'],
  [{ mergeOperator: mergeOperators.stringAppend }, 'mergeOperator must be a value from mergeOperators'],
  [{ compactionFilter: './filter.js' }, 'compactionFilter must be'],
  [{ compactionFilter: () => null }, 'compactionFilter must be'],
  [{ compactionFilter: 'node:fs' }, 'compactionFilter must be'],
  [{ walDirectory: '' }, 'walDirectory'],
  [{ columnFamilies: ['a'] }, 'columnFamilies must be an object'],
  [{ columnFamilies: new Map([['a', {}]]) }, 'not Map'],
  [{ columnFamilies: { a: { readOnly: true } } }, 'columnFamilies["a"]: unknown option "readOnly"'],
  [{ columnFamilies: { a: { blockSize: 0 } } }, 'columnFamilies["a"].blockSize'],
])('%o is refused', ([options, message]) => {
  expectRefusal(() => checkOpenOptions('data', options), 'INVALID_ARGUMENT', message);
});

test.for([undefined, '', 7, 'a\0b', new URL('data:,x')])('%o is no database path', (directory) => {
  expectRefusal(() => checkOpenOptions(directory), 'INVALID_ARGUMENT', 'the database path');
});

test('a family name is text that RocksDB can read back', () => {
  expect(checkFamilyName('näme #1: "x"')).toBe('näme #1: "x"');
  for (const name of ['', 3, ' a', 'a\n', '\ud800', 'a\0', 'é'.repeat(513)]) {
    expectRefusal(() => checkFamilyName(name), 'INVALID_ARGUMENT', 'column family name');
  }
});

test('checked options no longer depend on the objects that held them', () => {
  const prefixExtractor = prefixExtractors.fixed(3);
  const checked = checkFamilyOptions({ prefixExtractor });
  prefixExtractor.length = 9;
  expect(checked).toEqual({ prefixExtractor: { type: 'fixed', length: 3 } });
});

test('checkKeys lets through only objects with known keys', () => {
  expect(() => checkKeys('write options', undefined, ['sync'])).not.toThrow();
  expect(() => checkKeys('write options', { sync: true }, ['sync'])).not.toThrow();
  for (const options of [true, null, Buffer.alloc(1), Promise.resolve({}), { synch: true }]) {
    expectRefusal(() => checkKeys('write options', options, ['sync']), 'INVALID_ARGUMENT', 'write options');
  }
});

test.for([
  [prefixExtractors.fixed(9), 'rocksdb.FixedPrefix.9'],
  [prefixExtractors.capped(3), 'rocksdb.CappedPrefix.3'],
  [prefixExtractors.delimiter(), 'shaledb.DelimitedPrefix.47.1048575'],
  [prefixExtractors.delimiter(0, 2), 'shaledb.DelimitedPrefix.0.2'],
])('the extractor %o is named %s', ([extractor, name]) => {
  expect(extractorName(extractor)).toBe(name);
  expect(extractorFromName(name)).toEqual(extractor);
});

test('extractor names that we cannot honour give none', () => {
  expect(extractorFromName('capped:4')).toEqual(prefixExtractors.capped(4));
  for (const name of ['nullptr', 'rocksdb.Noop', 'fixed:0', 'fixed:1048576', 'shaledb.DelimitedPrefix.256.1']) {
    expect(extractorFromName(name)).toBeUndefined();
  }
});

test('extractors and operators check their arguments', () => {
  const url = 'file:///merge.js';
  for (const [make, message] of [
    [() => prefixExtractors.fixed(2 ** 20), 'prefix length'],
    [() => prefixExtractors.capped('3'), 'prefix length'],
    [() => prefixExtractors.delimiter('é'), 'prefix delimiter'],
    [() => prefixExtractors.delimiter('/', 0), 'prefix depth'],
    [() => mergeOperators.stringAppend(44), 'delimiter'],
    [() => mergeOperators.module('max', url), "RocksDB's own"],
    [() => mergeOperators.module('a;b', url), 'name'],
    [() => mergeOperators.module('mine', 'merge.js'), 'url'],
    [() => mergeOperators.module('mine', url, { associate: true }), 'associate'],
  ]) {
    expectRefusal(make, 'INVALID_ARGUMENT', message);
  }
});
