import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { LogWriter } from '#dist/wal/log-writer.js';
import { PlainLogWriter } from '#dist/wal/plain-log-writer.js';
import { temporaryDirectory } from '../support/directories.js';
import { temporaryArena } from '../support/ssts.js';

test.for([0, 1, 6, 7, 8])('frames records as the kernels do, after one that leaves %i bytes of its block', (left) => {
  const directory = temporaryDirectory();
  const files = ['kernel', 'plain'].map((name) => nodeFileSystem.create(path.join(directory, name)));
  const [kernel, plain] = [new LogWriter(temporaryArena(), files[0]), new PlainLogWriter(files[1])];
  for (const length of [32768 - 7 - left, 100_000, 0, 1, 9]) {
    const record = Buffer.alloc(length, `a record of ${length} bytes`);
    kernel.appendBytes(record);
    plain.append(record);
  }
  for (const file of files) file.close();
  expect(plain.size).toBe(kernel.size);
  expect(fs.readFileSync(files[1].path).equals(fs.readFileSync(files[0].path))).toBe(true);
});
