import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { SstReader, SstWriter } from '#dist/index.js';
import { temporaryDirectory } from '../support/directories.js';
import { Random } from '../support/random.js';
import { ldb, needsRocksDbTools } from '../support/rocksdb-tools.js';
import { linesOf } from '../support/sst-data.js';
import { errorOf, Rig, randomEntries, sorted } from '../support/ssts.js';

const newPath = () => path.join(temporaryDirectory(), 'a.sst');

function opened(file) {
  const reader = new SstReader(file);
  onTestFinished(() => reader.close());
  return reader;
}

test('the reader gives back what the writer was given', () => {
  const writer = new SstWriter(newPath(), { compression: 'zstd' });
  writer.put('', '');
  writer.deleteRange('x', 'z');
  writer.delete(Uint8Array.of(97));
  writer.merge('é', '1');
  writer.deleteRange('b', 'c');
  writer.deleteRange('d', 'd');
  expect(writer.finish()).toEqual({ path: writer.path, fileSize: fs.statSync(writer.path).size, entries: 5 });
  const reader = opened(writer.path);
  reader.verify();
  expect(linesOf(reader.entries())).toEqual([' 0 put ', '61 0 delete ', 'c3a9 0 merge 31']);
  expect(reader.rangeTombstones().map(({ start, end }) => `${start}-${end}`)).toEqual(['b-c', 'x-z']);
  expect(reader.properties).toMatchObject({ entries: 5, compression: 'ZSTD', isExternal: true, familyId: undefined });
});

test.for([
  ['bytewise', 'a', 'b', 'c'],
  ['reverse', 'c', 'b', 'a'],
])('a %s writer refuses keys out of order, and goes on', ([comparator, first, second, third]) => {
  const writer = new SstWriter(newPath(), { comparator });
  writer.put(second, '');
  const wrong = [() => writer.put(first, ''), () => writer.delete(second), () => writer.deleteRange(third, first)];
  expect(wrong.map((call) => errorOf(call)?.code)).toEqual(wrong.map(() => 'INVALID_ARGUMENT'));
  writer.put(third, '');
  expect([...opened(writer.finish().path).entries()].map(({ key }) => `${key}`)).toEqual([second, third]);
});

test('a writer leaves a whole file or none, and never replaces one', () => {
  const file = newPath();
  expect(errorOf(() => new SstWriter(file).finish()).code).toBe('INVALID_ARGUMENT');
  expect(errorOf(() => new SstWriter(file, { ttl: 1 })).message).toContain('ttl');
  const aborted = new SstWriter(file);
  aborted.put('a', '1');
  aborted.abort();
  expect([fs.existsSync(file), errorOf(() => aborted.put('b', '')).code]).toEqual([false, 'CLOSED']);
  const writer = new SstWriter(file);
  expect(errorOf(() => writer.put('a', 1)).code).toBe('INVALID_ARGUMENT');
  writer.put('a', '1');
  writer.finish();
  writer[Symbol.dispose]();
  expect(errorOf(() => new SstWriter(file)).code).toBe('IO');
  expect(opened(file).properties.entries).toBe(1);
});

test.for([1, -1])('in order %i, ranges of several batches can be read side by side', (order) => {
  const random = new Random(1);
  const rig = new Rig({ order });
  const entries = sorted(randomEntries(random, 6000), order);
  const reader = opened(rig.pathOf(rig.write(entries)));
  const other = reader.entries();
  const seen = [];
  for (let round = 0; round < 12; round++) {
    const [start, end] = [0, 1].map(() => (random.chance(0.4) ? undefined : random.pick(entries).key));
    const reverse = round % 2 === 1;
    const isBefore = (key, bound) => order * Buffer.compare(key, bound) < 0;
    const within = entries.filter(({ key }) => !(start && isBefore(key, start)) && (!end || isBefore(key, end)));
    expect(linesOf(reader.entries({ start, end, reverse }))).toEqual(linesOf(reverse ? within.reverse() : within));
    for (let step = 0; step < 400; step++) seen.push(other.next().value);
  }
  expect(linesOf([...seen, ...other])).toEqual(linesOf(entries));
  reader.close();
  expect(errorOf(() => [...reader.entries()]).code).toBe('CLOSED');
});

test.for([{}, { tableFormat: 2, compression: 'snappy' }])('RocksDB ingests a file with %j', (options, context) => {
  needsRocksDbTools(context);
  const directory = temporaryDirectory();
  ldb(directory, '--create_if_missing', 'batchput', 'a', 'old', 'b', 'old', 'x', 'old', 'z', 'old');
  const writer = new SstWriter(newPath(), options);
  const keys = Array.from({ length: 2000 }, (_, index) => `ké${1000 + index}ÿ`);
  writer.delete('a');
  for (const key of keys) writer.put(key, key);
  writer.deleteRange('c', 'y');
  ldb(directory, 'ingest_extern_sst', writer.finish().path);
  // A point lookup goes through our filter.
  for (const key of [keys[0], keys[777], keys[1999]]) expect(ldb(directory, 'get', key)).toBe(`${key}\n`);
  ldb(directory, 'compact');
  const rows = ['b : old', ...keys.map((key) => `${key} : ${key}`), 'z : old'];
  expect(ldb(directory, 'scan').trim().split('\n')).toEqual(rows);
});
