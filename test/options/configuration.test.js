import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { mergeOperators, prefixExtractors } from '#dist/index.js';
import { FAMILY_RANGES, LIMIT_RANGES } from '#dist/options/defaults.js';
import { Random } from '../support/random.js';
import { configure, expectRefusal, foreignFile, linesOf, rewrite } from './support.js';

const MiB = 2 ** 20;
const GiB = 2 ** 30;
const settingsOf = (sections, options, found = {}) =>
  configure(options, foreignFile(sections)).family('default', found);

test('a new database gets the defaults', () => {
  const configuration = configure();
  expect(configuration.database).toMatchObject({ blockCacheSize: 64 * MiB, maxOpenFiles: 1000, walTtlSeconds: 0 });
  expect(configuration.family('default', {})).toMatchObject({
    writeBufferSize: 64 * MiB,
    bloomBitsPerKey: 10,
    compression: 'lz4',
    checksum: 'xxhash64',
    tableFormat: 5,
  });
});

test("a family's options come before the top level's, and those before the file's", () => {
  const file = foreignFile({ family: ['write_buffer_size=1k', 'target_file_size_base=2K', 'num_levels=3'] });
  const options = {
    writeBufferSize: 5000,
    targetFileSize: 6000,
    columnFamilies: { default: { writeBufferSize: 7000 } },
  };
  expect(configure(options, file).family('default', {})).toMatchObject({
    writeBufferSize: 7000,
    targetFileSize: 6000,
    levelCount: 3,
    maxWriteBuffers: 2,
  });
});

test('whatever is set, in whatever turns, reads back from the file', () => {
  const random = new Random(1);
  const extractors = [null, prefixExtractors.fixed(3), prefixExtractors.capped(2), prefixExtractors.delimiter('#', 2)];
  const delimiters = ['', ',', ';', ' ', '\n', '#', '\\', '}', '=', 'a;b', 'a\nb', '→', '\0', '\ufffd', 'id=x'];
  const operators = [
    null,
    mergeOperators.max,
    mergeOperators.uint64Add,
    ...delimiters.map(mergeOperators.stringAppend),
  ];
  const { ttl, level0StopTrigger, blockCacheSize, dbWriteBufferSize, ...ranges } = {
    ...FAMILY_RANGES,
    ...LIMIT_RANGES,
  };
  const names = ['default', 'a "b" #c: \\d\ne]', 'timed'];
  let file;
  for (let turn = 0; turn < 100; turn++) {
    const all = Object.entries({
      ...Object.fromEntries(
        Object.entries(ranges).map(([name, [min, max]]) => [
          name,
          random.pick([min, max, min + random.below(max - min)]),
        ]),
      ),
      blockCacheSize: random.below(GiB),
      autoCompaction: random.chance(0.5),
      compression: random.pick(['none', 'snappy', 'zlib', 'lz4', 'zstd']),
      checksum: random.pick(['none', 'crc32c', 'xxhash', 'xxhash64', 'xxh3']),
      prefixExtractor: random.pick(extractors),
      mergeOperator: random.pick(operators),
    });
    const options = Object.fromEntries(all.filter(() => random.chance(0.3)));
    const writer = configure({ ...options, columnFamilies: { timed: { ttl: random.below(3) } } }, file);
    const families = names.map((name) => ({ name, settings: writer.family(name, {}) }));
    file = writer.render(families).toString();
    const reader = configure({}, file);
    expect(reader.database).toEqual(writer.database);
    expect(names.map((name) => ({ name, settings: reader.family(name, {}) }))).toEqual(families);
    expect(rewrite(reader, names)).toBe(file);
  }
});

describe('what the MANIFEST and SSTs show', () => {
  test('fixes the order and the least number of levels', () => {
    expect(settingsOf({}, { levelCount: 3 }, { order: -1, highestLevel: 8 })).toMatchObject({
      order: -1,
      levelCount: 9,
    });
    expectRefusal(() => settingsOf({}, { comparator: 'reverse' }, { order: 1 }), 'INVALID_ARGUMENT', 'comparator');
  });

  test('gives the table format only where no OPTIONS file does', () => {
    const found = { tableFormat: 0, checksum: 'crc32c', compression: 'snappy' };
    const configuration = configure();
    expect(configuration.family('default', found)).toMatchObject({ ...found, tableFormat: 2 });
    expect(configuration.family('new', {}, {})).toMatchObject({ ...found, tableFormat: 2 });
    expect(configure({}, rewrite(configure())).family('default', found).compression).toBe('lz4');
  });
});

describe("someone else's file", () => {
  test.for([
    [
      { family: ['compaction_style=kCompactionStyleNone', 'disable_auto_compactions=false'] },
      { autoCompaction: false },
    ],
    [{ family: ['compression=kLZ4HCCompression'] }, { compression: 'lz4' }],
    [{ family: ['compression=kBZip2Compression'] }, { compression: 'none' }],
    [{ family: ['compression=kZlibCompression', 'compression_per_level='] }, { compression: 'zlib' }],
    [{ family: ['compression=kNoCompression', 'compression_per_level=kNoCompression:kZSTD'] }, { compression: 'zstd' }],
    [{ table: ['format_version=7', 'checksum=kXXH3'] }, { tableFormat: 5, checksum: 'xxh3' }],
    [{ table: ['format_version=0', 'filter_policy=nullptr'] }, { tableFormat: 2, bloomBitsPerKey: 0 }],
    [{ table: ['filter_policy=rocksdb.BuiltinBloomFilter'] }, { bloomBitsPerKey: 10 }],
    [{ table: ['filter_policy=ribbonfilter:6.7:0'] }, { bloomBitsPerKey: 7 }],
    [{ family: ['prefix_extractor=rocksdb.Noop'] }, { prefixExtractor: undefined }],
    [{ family: ['prefix_extractor=fixed:3'] }, { prefixExtractor: prefixExtractors.fixed(3) }],
    [{ family: ['merge_operator=uint64add'] }, { mergeOperator: mergeOperators.uint64Add }],
    [{ family: ['merge_operator='] }, { mergeOperator: undefined }],
    [{ family: ['merge_operator={id=StringAppendOperator;delimiter= ;}'] }, { mergeOperator: { delimiter: ' ' } }],
    [{ family: ['ttl=2592000', 'compaction_filter=TheirFilter'] }, { ttl: undefined, compactionFilter: undefined }],
    [{ family: ['compaction_filter_factory=TtlCompactionFilterFactory'] }, { ttl: 0 }],
    [{ family: ['compaction_filter={id=TtlCompactionFilter;user_filter=Theirs;ttl=9;}'] }, { ttl: 9 }],
    [{ family: ['write_buffer_size=64G', 'max_write_buffer_number=1'] }, { writeBufferSize: GiB, maxWriteBuffers: 2 }],
    [
      { family: ['compaction_style=kCompactionStyleFIFO', 'num_levels=7', 'disable_auto_compactions=false'] },
      { levelCount: 1, autoCompaction: false },
    ],
  ])('%j means %j, and keeps its spelling', ([sections, expected]) => {
    expect(settingsOf(sections)).toMatchObject(expected);
    const file = foreignFile(sections);
    expect(linesOf(rewrite(configure({}, file)))).toEqual(expect.arrayContaining(linesOf(file)));
  });

  test('keeps unknown entries and sections, and its own limits', () => {
    const database = ['max_open_files=-1', 'max_manifest_file_size=1073741824', 'future={a=1;b=\\#;}'];
    const file = `${foreignFile({ database })}\n[Future "x"]\nanswer=42`;
    const configuration = configure({ maxOpenFiles: 20, blockCacheSize: 0 }, file);
    expect(configuration.database.maxManifestSize).toBe(16 * MiB);
    expect(linesOf(rewrite(configuration))).toEqual(expect.arrayContaining(linesOf(file)));
  });

  test('lends its table format to new families, at later opens too, which our own file does not', () => {
    const file = foreignFile({ family: ['compression=kSnappyCompression'], table: ['format_version=2'] });
    const later = configure({}, rewrite(configure({}, file)));
    expect(later.family('new', {}, {})).toMatchObject({ compression: 'snappy', tableFormat: 2, bloomBitsPerKey: 10 });
    const ours = rewrite(configure({ compression: 'none' }));
    expect(configure({}, ours).family('new', {}, {}).compression).toBe('lz4');
  });

  test('cannot ask for more memory than there is', () => {
    const file = foreignFile({ database: ['db_write_buffer_size=64G', '# shaledb.blockCacheSize=9999999999'] });
    for (const options of [{}, { blockCacheSize: GiB }, { dbWriteBufferSize: 2 * GiB }]) {
      const { database } = configure(options, file);
      expect(database).toMatchObject(options);
      expect(database.blockCacheSize + database.dbWriteBufferSize).toBe(2.5 * GiB);
    }
  });

  test.for([
    [{ family: ['merge_operator=.T\\:int64_array'] }, {}, 'NOT_SUPPORTED', '".T:int64_array"'],
    [{ family: ['merge_operator={id=TtlMergeOperator;user_operator=Theirs;}'] }, {}, 'NOT_SUPPORTED', '"Theirs"'],
    [{ family: ['comparator=leveldb.BytewiseComparator.u64ts'] }, {}, 'NOT_SUPPORTED', 'timestamps'],
    [{ family: ['comparator=ByLength'] }, {}, 'NOT_SUPPORTED', '"ByLength"'],
    [{ version: '6.8.1' }, { checksum: 'xxh3' }, 'NOT_SUPPORTED', 'xxh3'],
    [{}, { ttl: 5 }, 'INVALID_ARGUMENT', 'ttl cannot be added'],
  ])('%j with %j is refused', ([sections, options, code, message]) => {
    expectRefusal(() => settingsOf(sections, options), code, message);
  });

  test('is refused if its SSTs are not block-based', () => {
    const file = foreignFile().replace('BlockBasedTable', 'PlainTable');
    expectRefusal(() => rewrite(configure({}, file)), 'NOT_SUPPORTED', 'PlainTable');
  });
});

test('modules must be given at every open', () => {
  const mergeOperator = mergeOperators.module('my:sum', 'file:///app/sum.js');
  const file = rewrite(configure({ mergeOperator, compactionFilter: 'file:///app/filter.js' }));
  expectRefusal(() => rewrite(configure({}, file)), 'NOT_SUPPORTED', '"my:sum", last loaded from "file:///app/sum.js"');
  expect(configure({ mergeOperator }, file).family('default', {})).toMatchObject({
    mergeOperator,
    compactionFilter: undefined,
  });
  const cleared = rewrite(configure({ mergeOperator: null }, file));
  expect(configure({}, cleared).family('default', {}).mergeOperator).toBeUndefined();
});

test('the level 0 trigger that was not given gives way', () => {
  expect(settingsOf({}, { level0StopTrigger: 3 })).toMatchObject({ level0CompactionTrigger: 2, level0StopTrigger: 3 });
  expect(settingsOf({}, { level0CompactionTrigger: 50 }).level0StopTrigger).toBe(70);
});

test('a family that is created again starts afresh, after the default family', () => {
  const configuration = configure({}, rewrite(configure({ ttl: 5, blockSize: 99 }), ['default', 'a']));
  const settings = configuration.family('a', {}, { compression: 'zstd' });
  expect(settings).toMatchObject({ ttl: undefined, blockSize: 4096, compression: 'zstd' });
  const file = configuration.render([
    { name: 'a', settings },
    { name: 'default', settings: configuration.family('default', {}) },
  ]);
  expect(file.toString().match(/(?<=CFOptions ")\w+/g)).toEqual(['default', 'a']);
  expect(configure({}, file).family('a', {})).toEqual(settings);
});

describe('the reader', () => {
  const file = rewrite(configure({ ttl: 7, blockCacheSize: 5, prefixExtractor: prefixExtractors.delimiter() }));

  test.for([
    ['a byte-order mark', `\ufeff${file}`],
    ['CRLF', file.replaceAll('\n', '\r\n')],
    ['CR', file.replaceAll('\n', '\r')],
    ['UTF-16LE', Buffer.from(`\ufeff${file}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\ufeff${file}`, 'utf16le').swap16()],
    ['spaces and comments', file.replace(/^ {2}([\w ]+|# shaledb\.\w+)=(.*)$/gm, '\t$1 = $2  # why')],
  ])('reads a file saved with %s', ([, content]) => {
    expect(rewrite(configure({}, content))).toBe(file);
  });

  test("refuses a family's name in a code page, rather than miss its section", () => {
    const content = Buffer.from(rewrite(configure(), ['default', 'näme']), 'latin1');
    expectRefusal(() => configure({}, content).family('näme', {}), 'CORRUPTION', 'save it as UTF-8');
  });

  test.for([
    ['', 'no [CFOptions "default"]'],
    ['a=1\n[DBOptions]', 'line 1 is neither'],
    ['[DBOptions]\r\n\r\n[CFOptions "def', 'offset 15: line 3 is neither'],
    ['[CFOptions "default"]\n[CFOptions "default"]', 'line 2 repeats'],
  ])('refuses %j', ([content, message]) => {
    expectRefusal(() => configure({}, content), 'CORRUPTION', 'OPTIONS-000007');
    expectRefusal(() => configure({}, content), 'CORRUPTION', message);
  });
});

test("Apache Ozone's OPTIONS files are rewritten with every entry as it was", (context) => {
  const fixtures = fileURLToPath(new URL('../../../shared/fixtures/ozone/', import.meta.url));
  if (!fs.existsSync(fixtures)) context.skip('../shared/fixtures/ozone is absent');
  const files = fs.readdirSync(fixtures, { recursive: true }).filter((name) => /OPTIONS-\d+$/.test(name));
  expect(files).not.toEqual([]);
  for (const name of files) {
    const file = fs.readFileSync(fixtures + name, 'utf8');
    const configuration = configure({}, file);
    expect(configuration.family('default', {})).toMatchObject({ compression: 'snappy', checksum: 'crc32c' });
    const rewritten = rewrite(configuration, file.match(/(?<=CFOptions ")[^"]+/g));
    expect(linesOf(rewritten)).toEqual(linesOf(file).filter((line) => !line.startsWith('wal_dir=')));
  }
});
