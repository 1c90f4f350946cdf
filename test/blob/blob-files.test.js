import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { BlobFiles } from '#dist/blob/blob-files.js';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { SstReader } from '#dist/index.js';
import { OffThreadReads } from '#dist/sst/off-thread-reads.js';
import { temporaryDirectory } from '../support/directories.js';
import { Random } from '../support/random.js';
import { ldb, needsRocksDbTools } from '../support/rocksdb-tools.js';
import { dataPath, digestOf, expectedSsts } from '../support/sst-data.js';
import { errorOf, temporaryArena } from '../support/ssts.js';

function referencesIn(directory) {
  const ssts = fs.readdirSync(directory).filter((name) => name.endsWith('.sst'));
  return ssts.flatMap((name) => {
    const reader = new SstReader(path.join(directory, name));
    const entries = [...reader.entries()];
    reader.close();
    return entries;
  });
}

function blobsIn(directory, fileSystem = nodeFileSystem) {
  const blobs = new BlobFiles(fileSystem, temporaryArena(), directory, 1);
  onTestFinished(() => blobs.close());
  return blobs;
}

test.for(['blobs-none', 'blobs-lz4', 'blobs-zstd'])('%s holds what RocksDB found there', async (name) => {
  const files = new OffThreadReads(nodeFileSystem);
  const blobs = blobsIn(dataPath(name), files);
  const references = referencesIn(dataPath(name));
  const resolve = () => references.map((entry) => ({ ...entry, kind: 'put', value: blobs.read(entry.value) }));
  const { digest } = expectedSsts()[`${name}/references.sst`];
  expect([digestOf(resolve()), digestOf(await files.run(resolve))]).toEqual([digest, digest]);
});

test('damage to a blob file or a reference never gives another value', () => {
  const random = new Random(1);
  const directory = dataPath('blobs-none');
  const references = referencesIn(directory).map(({ value }) => value);
  const sound = blobsIn(directory);
  const values = references.map((reference) => sound.read(reference));
  const original = fs.readFileSync(
    path.join(
      directory,
      fs.readdirSync(directory).find((name) => name.endsWith('.blob')),
    ),
  );
  let bytes;
  const read = (into, at, length, position) => bytes.subarray(position, position + length).copy(into, at);
  const blobs = blobsIn(directory, {
    openForReading: (path) => ({ path, read, size: () => bytes.length, close() {} }),
  });
  const codes = new Set();
  for (let round = 0; round < 3000; round++) {
    const which = random.below(references.length);
    const reference = Buffer.from(references[which]);
    bytes = Buffer.from(original);
    // The last byte, the compression, has only the SST's checksum to guard it.
    if (random.chance(0.3)) reference[random.below(reference.length - 1)] ^= 1 << random.below(8);
    else for (let left = 10; left > 0; left--) bytes[random.below(bytes.length)] ^= 1 + random.below(255);
    const error = errorOf(() => expect(blobs.read(reference).equals(values[which])).toBe(true));
    if (error) codes.add(error.code);
  }
  expect([...codes].sort()).toEqual(['CORRUPTION', 'NOT_SUPPORTED']);
});

test('values behind long keys are found, in more files than may be open', (context) => {
  needsRocksDbTools(context);
  const directory = temporaryDirectory();
  const lengths = [1, 224, 225, 70_000];
  const flags = ['--create_if_missing', '--enable_blob_files', '--try_load_options=false'];
  for (const length of lengths) ldb(directory, ...flags, 'put', 'k'.repeat(length), `${length}`);
  ldb(directory, ...flags, 'put', 'in the log', 'only');
  const blobs = blobsIn(directory);
  expect(referencesIn(directory).map(({ value }) => Number(blobs.read(value)))).toEqual(lengths);
});
