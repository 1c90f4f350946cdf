import fs from 'node:fs';
import { expect, test } from 'vitest';
import { MAX_SEQUENCE } from '#dist/format/internal-key.js';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { decodeEdit, encodeEdit } from '#dist/manifest/edit-codec.js';
import { FileNumbers } from '#dist/manifest/file-numbers.js';
import { currentManifest, readManifest } from '#dist/manifest/manifest-reader.js';
import { ManifestWriter } from '#dist/manifest/manifest-writer.js';
import { Version } from '#dist/manifest/version.js';
import { temporaryDirectory } from '../support/directories.js';
import { tableMeta } from '../support/sst-metas.js';

const malformed = (reason) => new Error(reason);
const adding = (family, level, ...ssts) => ({ family, added: ssts.map((sst) => ({ level, sst })) });

function newManifest() {
  const directory = temporaryDirectory();
  const writer = new ManifestWriter(nodeFileSystem, directory, new Version(), FileNumbers.startingAt(100));
  writer.roll();
  const file = () => currentManifest(nodeFileSystem, directory);
  return { writer, file, read: () => readManifest(nodeFileSystem, file()).version };
}

test('an edit keeps large numbers, and the fields of others', () => {
  const more = {
    size: 2 ** 40,
    smallestSequence: MAX_SEQUENCE,
    epoch: 7,
    needsCompaction: true,
    otherFields: [[12, Uint8Array.of(1, 2)]],
  };
  const edit = {
    ...adding(3, 2, tableMeta(9, '', 'z', more)),
    lastSequence: 2 ** 52,
    removed: [{ level: 1, number: 2 ** 33 }],
  };
  expect(decodeEdit(encodeEdit(edit), malformed)).toEqual(edit);
});

test('an unknown tag is skipped only if it says that it may be', () => {
  expect(decodeEdit(Buffer.from('ff40026869' + '0205', 'hex'), malformed)).toEqual({ family: 0, logNumber: 5 });
  expect(() => decodeEdit(Buffer.from('3f00', 'hex'), malformed)).toThrow(/unknown tag 63/);
});

test('a group that is cut anywhere takes no effect', () => {
  const { writer, file, read } = newManifest();
  writer.commit([{ family: 1, addedFamily: 'other' }]);
  const before = fs.statSync(file()).size;
  writer.commit([adding(0, 0, tableMeta(1, 'a', 'b')), adding(1, 0, tableMeta(2, 'a', 'b'))]);
  writer.close();
  const counts = () => [...read().families.values()].map(({ ssts }) => ssts.size);
  expect(counts()).toEqual([1, 1]);
  for (let size = fs.statSync(file()).size - 1; size >= before; size--) {
    fs.truncateSync(file(), size);
    expect(counts()).toEqual([0, 0]);
  }
});

test('a new MANIFEST carries the whole state, with the ids of dropped families', () => {
  const { writer, read } = newManifest();
  writer.commit([{ family: 4, addedFamily: 'gone' }]);
  writer.commit([{ family: 4, dropsFamily: true }]);
  writer.commit([{ ...adding(0, 3, tableMeta(1, 'a', 'b')), logNumber: 8, lastSequence: 50 }]);
  writer.roll();
  writer.close();
  const version = read();
  expect(version).toMatchObject({ highestFamily: 4, lastSequence: 50, minLogToKeep: 8, nextFileNumber: 102 });
  expect(version.families.get(0).levels.map((level) => level.length)).toEqual([0, 0, 0, 1]);
});

test('SSTs that overlap on a sorted level are corruption', () => {
  const { writer, read } = newManifest();
  writer.commit([adding(0, 1, tableMeta(1, 'a', 'm'), tableMeta(2, 'k', 'z'))]);
  writer.close();
  expect(read).toThrow(/tables 1 and 2 overlap/);
});

test('level 0 is ordered by epochs only if every SST has one', () => {
  const level0 = (...ssts) =>
    Version.from([adding(0, 0, ...ssts)], false)
      .families.get(0)
      .levels[0].map(({ number }) => number);
  expect(level0(tableMeta(1, 'a', 'b', { epoch: 9 }), tableMeta(2, 'a', 'b', { epoch: 8 }))).toEqual([1, 2]);
  expect(level0(tableMeta(1, 'a', 'b', { epoch: 9 }), tableMeta(2, 'a', 'b'))).toEqual([2, 1]);
});
