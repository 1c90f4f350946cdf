// Directories that are refused at open because another program's features are in use.
import { describe, expect, test } from 'vitest';
import { Kind } from '#dist/format/internal-key.js';
import { refusePebble } from '#dist/recovery/pebble.js';
import { adding, batch, failure, HandMade, logOf, newFamily, put } from '../support/hand-made.js';
import { tableMeta } from '../support/sst-metas.js';

const refusal = (part) => failure('NOT_SUPPORTED', part);

describe.each(['smallest', 'largest'])('an SST whose %s key', (bound) => {
  function withKind(kind) {
    const directory = HandMade.with();
    const sst = tableMeta(6, 'a', 'z', { size: directory.sst(6).size });
    sst[bound].kind = kind;
    return directory.record(adding(directory.sst(5)), adding(sst));
  }

  test('has wide columns can only be read', () => {
    const directory = withKind(Kind.WideColumns);
    expect(() => directory.state()).toThrow(refusal('holds wide columns, in table 6: with readOnly'));
    expect(directory.state({ readOnly: true }).families).toHaveLength(1);
  });

  test("is a blob reference belongs to the stacked BlobDB, unless the MANIFEST has the blob's file", () => {
    const directory = withKind(Kind.BlobReference);
    expect(() => directory.state()).toThrow(refusal('stacked BlobDB'));
    const addsBlobFile = Buffer.from('9003' + '070101' + '000000', 'hex');
    expect(directory.record(addsBlobFile).state().families).toHaveLength(1);
  });
});

describe('a prepared transaction in a WAL that needs no replay', () => {
  const PREPARED = logOf(batch(1, put('a')), batch(2, put('b'), put('c'), { count: 0, bytes: [9] }));
  const withFile = (name, entry = 'allow_2pc=true') =>
    HandMade.with({ minLogToKeep: 7 }).options(3, [entry]).write(name, PREPARED);

  test.each(['000007.log', '000009.log'])('is refused in %s, which the owner still holds', (name) => {
    const directory = withFile(name);
    expect(() => directory.state()).toThrow(refusal(`${name} holds prepared transactions`));
    expect(directory.disk.openFiles).toEqual([]);
  });

  test('is not looked for in an obsolete WAL, in one that will be replayed, or without two-phase commit', () => {
    expect(withFile('000006.log').state().wals).toEqual([]);
    expect(withFile('000008.dbtmp').state().wals).toEqual([]);
    expect(withFile('000010.log').state().wals).toEqual([10]);
    expect(withFile('000008.log', 'allow_2pc=false').state().wals).toEqual([]);
  });
});

describe('in a directory that RocksDB used last', () => {
  const ownedWith = (...edits) =>
    HandMade.with(...edits)
      .write('IDENTITY')
      .options(3)
      .wal(10);
  const missing = (number) => adding(tableMeta(number, 'a', 'b'), { family: 1 });
  const lacking = () => ownedWith(newFamily(1, 'one'), missing(5), missing(6));

  test('a family with none of its SSTs is taken to keep them elsewhere', () => {
    const directory = lacking().write('000005.dbtmp');
    expect(() => directory.state({ readOnly: true })).toThrow(refusal('none of the tables of column family "one"'));
    expect(() => directory.state()).toThrow(refusal('in the place of /db/000005.sst'));
  });

  test('the SSTs are lost instead if one of them is here, or the LOG saw one here', () => {
    const log =
      'Recovering from manifest file: /db/MANIFEST-000002\nSST files in /db dir, Total Num: 1, files: 000006.sst';
    for (const directory of [lacking().write('000006.sst'), lacking().write('LOG', log)]) {
      expect(() => directory.state()).toThrow(failure('CORRUPTION', '000005.sst is missing'));
    }
  });

  test('a write policy that only the LOG shows allows only reading', () => {
    const directory = ownedWith();
    expect(directory.state().wals).toEqual([10]);
    directory.write('LOG', 'Transaction write_policy is 1\n');
    expect(() => directory.state()).toThrow(refusal('LOG shows that its owner uses the write-prepared'));
    expect(directory.state({ readOnly: true }).wals).toEqual([10]);
  });
});

describe("Pebble's directory", () => {
  const PEBBLE_SST = Buffer.from('00112233f09faab3f09faab3', 'hex');
  const PEBBLE_OPTIONS = '[Version]\n  pebble_version=0.1\n';

  test.each([
    ['marker.manifest.000001.MANIFEST-000001', ''],
    ['OPTIONS-000007', PEBBLE_OPTIONS],
    ['000007.sst', PEBBLE_SST],
  ])('is known by %s', (name, content) => {
    const directory = new HandMade().write('000003.sst').write('000009.log').write(name, content);
    expect(() => directory.state()).toThrow(refusal(`Pebble database, as ${name} shows`));
    expect(directory.disk.openFiles).toEqual([]);
  });

  test("is not known by a stray SST, if the OPTIONS file is another program's", () => {
    expect(HandMade.with().options(3).write('000007.sst', PEBBLE_SST).state().wals).toEqual([]);
  });

  test('is not known by a file that is too short, is a directory or has just gone', () => {
    const nested = HandMade.with().write('000007.sst/inside');
    const gone = HandMade.with().write('000007.sst', PEBBLE_SST).failNext('openForReading', /sst/, 'ENOENT');
    const short = HandMade.with().write('000007.sst', 'abc');
    for (const { disk } of [nested, gone, short]) expect(() => refusePebble(disk, '/db', ['000007.sst'])).not.toThrow();
    short.failNext('read', /sst/);
    expect(() => refusePebble(short.disk, '/db', ['000007.sst'])).toThrow(failure('IO'));
  });
});
