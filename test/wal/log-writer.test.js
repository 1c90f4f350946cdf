import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { crc32c } from '#dist/format/crc32c.js';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { LogReader } from '#dist/wal/log-reader.js';
import { LogWriter } from '#dist/wal/log-writer.js';
import { temporaryDirectory } from '../support/directories.js';
import { temporaryArena } from '../support/ssts.js';

function writeLog(records) {
  const file = nodeFileSystem.create(path.join(temporaryDirectory(), '000001.log'));
  const writer = new LogWriter(temporaryArena(), file);
  for (const record of records) writer.appendBytes(record);
  writer.finish();
  file.close();
  expect(fs.statSync(file.path).size).toBe(writer.size);
  return file.path;
}

test('a record is framed as RocksDB frames it', () => {
  const record = '0100000000000000010000000101610131';
  expect(fs.readFileSync(writeLog([Buffer.from(record, 'hex')]), 'hex')).toBe(`e99f7819110001${record}`);
});

test.for([0, 1, 6, 7, 8])('records read back when the first leaves %i bytes of its block', (left) => {
  const records = [32768 - 7 - left, 100, 0, 3_000_000, 32761, 1].map((size) => Buffer.alloc(size, `${size}:`));
  const file = nodeFileSystem.openForReading(writeLog(records));
  const reader = new LogReader(file, 1, crc32c);
  for (const record of records) expect(reader.next().equals(record)).toBe(true);
  expect([reader.next(), reader.damage]).toEqual([undefined, undefined]);
  file.close();
});
