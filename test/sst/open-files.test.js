import { once } from 'node:events';
import fs from 'node:fs';
import { Worker } from 'node:worker_threads';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { contextOf } from '#dist/api/table.js';
import { ioError } from '#dist/fs/io-error.js';
import { open } from '#dist/index.js';
import { OpenFiles } from '#dist/sst/open-files.js';
import { readProcessFigure } from '#dist/util/process-figures.js';
import { openForTest } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';
import { errorOf, Rig } from '../support/ssts.js';
import { numberIn, watchedFiles, writeRun } from './support.js';

const SSTS = 20;
const ROWS = 100;
/** One row of each SST in turn, several times over. */
const rows = Array.from({ length: 10 * SSTS }, (_, step) => (step % SSTS) * ROWS + Math.floor(step / SSTS) * 9);

function setUp(options) {
  const rig = new Rig({ cacheSize: 0, ...options });
  const metas = writeRun(rig, SSTS, ROWS);
  const view = rig.view(metas);
  return { rig, metas, view, readAll: () => expect(rows.map((row) => numberIn(rig, view, row))).toEqual(rows) };
}

test('an SST whose file was closed keeps its index and its filter', () => {
  const { seen, fileSystem } = watchedFiles();
  const { readAll } = setUp({ maxOpenFiles: 3, fileSystem });
  readAll();
  const before = seen.blocking;
  readAll();
  expect([seen.blocking - before, seen.mostOpen]).toEqual([rows.length, 3]);
});

test('a merge of more sources than maxOpenFiles stays within it', () => {
  const { seen, fileSystem } = watchedFiles();
  const { rig, metas } = setUp({ maxOpenFiles: 3, fileSystem });
  expect(rig.iterate(rig.view(...metas.map((meta) => [meta])))).toHaveLength(SSTS * ROWS);
  expect(seen.mostOpen).toBe(3);
});

test('when the process runs out of descriptors, reads go on and half are given back', () => {
  const { seen, fileSystem } = watchedFiles();
  let limit = 10;
  const openForReading = (path) => {
    if (seen.open >= limit)
      throw ioError(Object.assign(new Error('too many open files'), { code: 'EMFILE' }), 'open', path);
    return fileSystem.openForReading(path);
  };
  const { readAll } = setUp({ fileSystem: { openForReading } });
  readAll();
  expect(seen.open).toBe(5);
  limit = 0;
  expect(errorOf(readAll)).toMatchObject({ code: 'IO', cause: { code: 'EMFILE' } });
});

test('an SST that is deleted while its file is closed is named in the error', () => {
  const { rig, metas, view, readAll } = setUp({ maxOpenFiles: 1 });
  readAll();
  fs.rmSync(rig.pathOf(metas[0]));
  const error = errorOf(() => numberIn(rig, view, 0));
  expect([error.code, error.message]).toEqual([
    'IO',
    `${rig.pathOf(metas[0])} was deleted while this handle needed it`,
  ]);
});

describe.for([false, true])('in a database whose readOnly is %s', (readOnly) => {
  /** Makes SSTs whose names and sizes do not depend on `letter`, and reads each once with one descriptor. */
  async function openMany(letter) {
    const writer = await openForTest({ autoCompaction: false });
    for (const key of 'abcd') await writer.put(key, letter).then(() => writer.flush());
    await writer.close();
    const db = await open(writer.path, { readOnly, maxOpenFiles: 1, blockCacheSize: 0 });
    onTestFinished(() => db.close().catch(() => undefined));
    const readAll = () => db.getMany([...'abcd']).join('');
    expect(readAll()).toBe(letter.repeat(4));
    return { db, readAll };
  }

  test('opening an SST again examines one file', async () => {
    const { readAll } = await openMany('x');
    const stat = vi.spyOn(fs, 'statSync');
    onTestFinished(() => stat.mockRestore());
    expect(readAll()).toBe('xxxx');
    expect(stat).toHaveBeenCalledTimes(4);
  });

  test("another database's SST of the same name is not taken for it", async () => {
    const [{ db, readAll }, other] = [await openMany('x'), await openMany('y')];
    await other.db.close();
    fs.rmSync(db.path, { recursive: true });
    fs.cpSync(other.db.path, db.path, { recursive: true });
    expect(errorOf(readAll)).toMatchObject({ code: 'IO', message: expect.stringContaining('moved or replaced') });
  });
});

const LIMIT = readProcessFigure('limits', /^Max open files +(\d+)/m) ?? 0;
// A lower limit leaves too little to borrow, and a higher one takes too long to use up.
const borrowingTest = test.skipIf(LIMIT < 5000 || LIMIT > 2 ** 21);

borrowingTest('databases borrow spare descriptors from one share, and give them back', () => {
  const share = Math.floor((LIMIT - 4096) / 8);
  const fileSystem = { openForReading: (path) => ({ path, close() {} }) };
  const filled = (mayBorrow) => {
    const files = new OpenFiles(fileSystem, '/db', 10, mayBorrow);
    for (let number = 1; number <= share + 20; number++) files.find(number);
    onTestFinished(() => files.closeAll());
    return files;
  };
  const [strict, first, second] = [false, true, true].map(filled);
  expect([strict.count, first.count, second.count]).toEqual([10, 10 + share, 10]);
  first.closeAll();
  expect(filled(true).count).toBe(10 + share);
});

borrowingTest('a worker borrows an eighth of what the main thread may', async () => {
  const share = Math.floor((LIMIT - 4096) / 64);
  const module = new URL('../../dist/sst/open-files.js', import.meta.url).href;
  const script = `import(${JSON.stringify(module)}).then(({ OpenFiles }) => {
    const files = new OpenFiles({ openForReading: (path) => ({ path, close() {} }) }, '/db', 10, true);
    for (let number = 1; number <= ${share + 20}; number++) files.find(number);
    require('node:worker_threads').parentPort.postMessage(files.count);
  });`;
  expect(await once(new Worker(script, { eval: true }), 'message')).toEqual([10 + share]);
});

test('only a database for which nobody has chosen maxOpenFiles borrows descriptors', async () => {
  const directory = temporaryDirectory();
  const borrows = async (options) => {
    const db = await open(directory, options);
    const { borrowsDescriptors } = contextOf(db).engine.store.settings;
    await db.close();
    return borrowsDescriptors;
  };
  const answers = [];
  for (const options of [{}, { maxOpenFiles: 1000 }, { maxOpenFiles: 50 }, {}]) answers.push(await borrows(options));
  expect(answers).toEqual([true, false, false, false]);
});
