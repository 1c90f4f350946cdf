// Users' merge operators, compaction filters and expiry, run by the real pool of workers.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { mergeOperators, SstReader } from '#dist/index.js';
import { textTable } from '../../support/databases.js';
import { temporaryDirectory } from '../../support/directories.js';
import { tablesIn } from '../../support/foreign/directories.js';
import { checkRefusal, withDatabase } from '../../support/foreign/round-trip.js';
import { ldb, needsRocksDbTools } from '../../support/rocksdb-tools.js';

function moduleOf(source) {
  const file = path.join(temporaryDirectory(), 'rule.mjs');
  fs.writeFileSync(file, `import { isMainThread } from 'node:worker_threads';\nexport default ${source};\n`);
  return pathToFileURL(file);
}

const rowsOf = (db) => Object.fromEntries(textTable(db).entries());

function storedKinds(directory) {
  return tablesIn(directory).flatMap((name) => {
    const reader = new SstReader(path.join(directory, name));
    const kinds = Array.from(reader.entries(), ({ kind }) => kind);
    reader.close();
    return kinds;
  });
}

test("a module's merges are made in reads and in workers, and ldb reads the result", async (context) => {
  const url = moduleOf(`(key, base, operands) => [base ?? key, ...operands].join(isMainThread ? '+' : '*')`);
  const directory = temporaryDirectory();
  await withDatabase(directory, { mergeOperator: mergeOperators.module('Join', url) }, async (db) => {
    await db.batch().put('a', '1').put('c', 'deleted').commit();
    await db.flush();
    await db.batch().merge('a', '2').merge('a', '3').merge('b', '1').delete('c').merge('c', '1').commit();
    expect(rowsOf(db)).toEqual({ a: '1+2+3', b: 'b+1', c: 'c+1' });
    await db.compactRange();
    expect(rowsOf(db)).toEqual({ a: '1*2*3', b: 'b*1', c: 'c*1' });
  });
  expect(storedKinds(directory)).toEqual(['put', 'put', 'put']);
  await checkRefusal(directory, /merge operator "Join"/);
  needsRocksDbTools(context);
  expect(ldb(directory, 'scan')).toBe('a : 1*2*3\nb : b*1\nc : c*1\n');
});

test('an operator that throws costs only its key, whose operands are kept', async () => {
  const url = moduleOf(`(key, base, operands) => String(operands.reduce((sum, text) => sum + JSON.parse(text), 0))`);
  const directory = temporaryDirectory();
  await withDatabase(directory, { mergeOperator: mergeOperators.module('Sum', url) }, async (db) => {
    await db.batch().merge('bad', '1').merge('bad', '{').merge('good', '1').merge('good', '2').commit();
    await db.compactRange();
    expect(db.get('good').toString()).toBe('3');
    expect(() => db.get('bad')).toThrow(expect.objectContaining({ cause: expect.any(SyntaxError) }));
  });
  expect(storedKinds(directory)).toEqual(['merge', 'merge', 'put']);
});

test('a filter drops and replaces values in a worker, but none that a snapshot sees', async () => {
  const compactionFilter = moduleOf(`(key, value) => ({ drop: null, where: String(isMainThread) })[value]`);
  await withDatabase(temporaryDirectory(), { compactionFilter }, async (db) => {
    await db.batch().put('a', 'older').put('seen', 'drop').commit();
    const snapshot = db.snapshot();
    await db.batch().put('a', 'drop').put('b', 'where').put('c', 'keep').commit();
    await db.compactRange();
    expect(rowsOf(db)).toEqual({ b: 'false', c: 'keep', seen: 'drop' });
    expect(db.get('a', { snapshot }).toString()).toBe('older');
    snapshot.release();
    await db.compactRange();
    expect(rowsOf(db)).toEqual({ b: 'false', c: 'keep' });
  });
});

test('a filter gets what compactRange spared, although there is always a snapshot', async () => {
  const compactionFilter = moduleOf(`(key, value) => (String(value) === 'drop' ? null : undefined)`);
  await withDatabase(temporaryDirectory(), { compactionFilter }, async (db) => {
    await db.put('a', 'drop');
    const first = db.snapshot();
    await db.put('b', 'keep');
    await db.compactRange();
    const snapshot = db.snapshot();
    first.release();
    await db.waitForCompaction();
    expect([rowsOf(db), String(db.get('a', { snapshot }))]).toEqual([{ b: 'keep' }, 'drop']);
  });
});

test('a filter that throws fails the compaction, and loses nothing', async () => {
  const compactionFilter = moduleOf(`() => { throw new Error('no verdict'); }`);
  await withDatabase(temporaryDirectory(), { compactionFilter }, async (db) => {
    await db.put('a', '1');
    await expect(db.compactRange()).rejects.toThrow('no verdict');
    expect(rowsOf(db)).toEqual({ a: '1' });
  });
});

describe('with ldb --ttl', () => {
  const seconds = () => Math.floor(Date.now() / 1000);

  /** ldb 7.8 carries out each command with --ttl, and then exits with the same complaint about column families. */
  function ldbTtl(directory, ...args) {
    const { stdout, stderr } = spawnSync('ldb', [`--db=${directory}`, '--ttl', ...args], { encoding: 'utf8' });
    expect(stderr).toMatch(/^(Failed: ldb doesn't support TTL DB with multiple column families\n)?$/);
    return stdout;
  }

  /** Writes a value as RocksDB's TTL wrapper would have at that time. */
  function putAsOf(directory, key, value, time) {
    const stored = Buffer.from(`${value}....`);
    stored.writeUInt32LE(time, value.length);
    const hex = [Buffer.from(key), stored].map((bytes) => `0x${bytes.toString('hex')}`);
    ldb(directory, '--create_if_missing', '--hex', 'put', ...hex);
  }

  test('we read its values, and expire the old ones when we compact', async (context) => {
    needsRocksDbTools(context);
    const directory = temporaryDirectory();
    putAsOf(directory, 'old', 'stale', seconds() - 5000);
    putAsOf(directory, 'recent', 'fresh', seconds() - 1000);
    ldbTtl(directory, 'put', 'new', 'theirs');
    await withDatabase(directory, { ttl: 3000 }, async (db) => {
      expect(rowsOf(db)).toEqual({ new: 'theirs', old: 'stale', recent: 'fresh' });
      await db.compactRange();
      expect(rowsOf(db)).toEqual({ new: 'theirs', recent: 'fresh' });
    });
    expect(ldbTtl(directory, 'scan')).toBe('new : theirs\nrecent : fresh\n');
  });

  test('it reads our values and merges, with their write times', async (context) => {
    needsRocksDbTools(context);
    const [directory, start] = [temporaryDirectory(), seconds()];
    await withDatabase(directory, { ttl: 3000, mergeOperator: mergeOperators.stringAppend(':') }, async (db) => {
      await db.batch().put('a', '1').merge('a', '2').put('b', '').commit();
      await db.compactRange();
      await db.merge('a', '3');
    });
    expect(ldbTtl(directory, 'scan', `--start_time=${start}`)).toBe('a : 1:2:3\nb : \n');
    expect(ldbTtl(directory, 'scan', `--end_time=${start}`)).toBe('');
  });
});
