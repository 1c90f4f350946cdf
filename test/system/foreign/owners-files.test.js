// Where a RocksDB program keeps its logs and its tables, and what it expects of them.
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { open, repair, verify } from '#dist/index.js';
import { shale } from '../../support/command-line.js';
import { failureOf } from '../../support/databases.js';
import { temporaryDirectory } from '../../support/directories.js';
import { fingerprint, loseManifest, removeOptions, tablesIn } from '../../support/foreign/directories.js';
import { checkRefusal } from '../../support/foreign/round-trip.js';
import { ownedDirectory, visit, walsIn } from '../../support/foreign/visits.js';
import { OWNER_VERSIONS, owner } from '../../support/owner/owner.js';
import { runProgram } from '../../support/programs.js';

const READ_ONLY = { readOnly: true };
const readsNew = (db) => expect(`${db.get('k')}`).toBe('new');
const keysOf = (db) => Array.from(db.keys(), String);

async function checkRepairRefuses(directory, feature) {
  const before = fingerprint(directory);
  expect(await failureOf(() => repair(directory))).toMatchObject({
    code: 'NOT_SUPPORTED',
    message: expect.stringMatching(feature),
  });
  expect(fingerprint(directory)).toEqual(before);
}

describe('wal_dir', () => {
  function withLogsIn(context, walDir) {
    const { directory } = ownedDirectory(context);
    const cwd = path.dirname(directory);
    const rocks = owner('db', { options: `wal_dir=${walDir(cwd)}`, cwd });
    rocks('put k old', 'flush', 'put k new', 'die');
    return { directory, rocks, cwd };
  }

  test('that is relative, and beside the database, must be given', async (context) => {
    const { directory, rocks } = withLogsIn(context, () => 'db.wal');
    await checkRefusal(directory, /logs in .*db\.wal may be its own.*walDirectory/);
    await checkRefusal(directory, /walDirectory/, READ_ONLY);
    await checkRepairRefuses(directory, /walDirectory/);
    await visit(directory, readsNew, { walDirectory: `${directory}.wal` });
    await checkRefusal(directory, /walDirectory/);
    expect(rocks('get k')).toEqual(['new']);
  });

  test("that was the database's own directory is no obstacle once we have closed it and it has moved", async (context) => {
    const { directory, cwd } = withLogsIn(context, (parent) => `${parent}/db/wal`);
    await visit(directory);
    fs.renameSync(directory, `${cwd}/moved`);
    await visit(`${cwd}/moved`, readsNew);
  });

  test.for(['db.wal', 'db/wal'])('%s is not left to be replayed over a restored backup', async (place, context) => {
    const { directory, cwd, rocks } = withLogsIn(context, (parent) => `${parent}/${place}`);
    await visit(directory, (db) => db.backup(`${cwd}/backups`), { ...READ_ONLY, walDirectory: `${cwd}/${place}` });
    const before = fingerprint(directory);
    const { status, stderr } = shale(
      'ldb',
      `--db=${directory}`,
      'restore',
      `--backup_dir=${cwd}/backups`,
      `--wal_dir=${cwd}/${place}`,
    );
    expect([status, stderr]).toEqual([1, expect.stringContaining('move them away first')]);
    expect(fingerprint(directory)).toEqual(before);
    expect(rocks('get k')).toEqual(['new']);
  });

  test('that is relative, and inside the database, is found from any working directory', async (context) => {
    const { directory, rocks } = withLogsIn(context, () => './db/wal');
    await visit(directory, readsNew);
    await visit(directory, (db) => db.put('ours', 'v').then(() => expect(walsIn(`${directory}/wal`)).toHaveLength(1)));
    expect(rocks('get k', 'get ours')).toEqual(['new', 'v']);
  });

  test.for([
    ['absolute', (cwd) => `${cwd}/wal`],
    ['relative', () => 'wal'],
  ])('that is %s and out of sight, as on a disk that is not mounted, is refused', async ([, walDir], context) => {
    const { directory, rocks, cwd } = withLogsIn(context, walDir);
    fs.renameSync(`${cwd}/wal`, `${cwd}/away`);
    await checkRefusal(directory, /no log was found there or here/);
    fs.mkdirSync(`${cwd}/wal`);
    await checkRefusal(directory, /no log was found there or here/);
    fs.renameSync(`${cwd}/away`, `${cwd}/wal`);
    expect(rocks('get k')).toEqual(['new']);
  });
});

describe('our own directory of logs', () => {
  function places() {
    const root = temporaryDirectory();
    return { directory: `${root}/db`, walDirectory: `${root}/disk/wal`, disk: `${root}/disk` };
  }

  test('that is out of sight after a crash refuses the open, until it is back', async () => {
    const { directory, walDirectory, disk } = places();
    const options = JSON.stringify({ walDirectory });
    runProgram(directory, `await (await shaledb.open(directory, ${options})).put('k', 'new', { sync: true });`);
    fs.renameSync(disk, `${disk}.away`);
    await checkRefusal(directory, /no log was found there or here/);
    await expect(open(directory, { walDirectory })).rejects.toMatchObject({
      code: 'NOT_FOUND',
      message: expect.stringContaining('mount it'),
    });
    fs.renameSync(`${disk}.away`, disk);
    await expect(open(directory, { walDirectory: `${disk}/typo` })).rejects.toThrow(`has its logs in ${walDirectory}`);
    await expect(open(`${directory}.new`, { walDirectory })).rejects.toThrow("is another database's");
    expect(fs.existsSync(`${directory}.new`)).toBe(false);
    const warnings = await visit(directory, undefined, { walDirectory: directory, readOnly: true });
    expect(warnings).toEqual([expect.stringContaining(`the logs in ${walDirectory} are not replayed`)]);
    await visit(directory, readsNew, { walDirectory });
  });

  test.for([true, false])('may be gone after a close, whether it is given again (%s) or not', async (isGiven) => {
    const { directory, walDirectory, disk } = places();
    await visit(directory, (db) => db.put('k', 'new'), { walDirectory });
    fs.rmSync(disk, { recursive: true });
    expect(await visit(directory, readsNew, isGiven ? { walDirectory } : {})).toEqual([]);
  });
});

describe.for(OWNER_VERSIONS)('RocksDB %s', (version) => {
  test('a family on another disk is refused, and is not repaired away', async (context) => {
    const { directory } = ownedDirectory(context, { version });
    const rocks = owner(directory, { version, families: ['cold'], familyPath: `${directory}.cold` });
    rocks('put hot 1', 'flush', 'use cold', 'fill c 100', 'flush');
    await checkRefusal(directory, /"cold".*cf_paths/);
    await checkRefusal(directory, /cf_paths/, READ_ONLY);
    await checkRepairRefuses(directory, /cf_paths/);
    expect((await failureOf(() => verify(directory))).code).toBe('NOT_SUPPORTED');
    expect(rocks('use cold', 'count')).toEqual([100]);
  });

  test('db_paths is refused for writing before the first SST, and altogether after it', async (context) => {
    const { directory } = ownedDirectory(context, { version });
    const rocks = owner(directory, { version, dbPath: `${directory}.tables` });
    rocks('put k new');
    await checkRefusal(directory, /db_paths/);
    await visit(directory, readsNew, READ_ONLY);
    rocks('flush');
    await checkRefusal(directory, /db_paths/, READ_ONLY);
    await checkRepairRefuses(directory, /db_paths/);
  });

  test("db_paths that only spells the database's own directory in full is no obstacle", async (context) => {
    const { directory } = ownedDirectory(context, { version });
    owner('db', { version, dbPath: directory, cwd: path.dirname(directory) })('put k new');
    await visit(directory, readsNew);
  });

  test('a database that was moved is not taken for one with db_paths', async (context) => {
    const { directory } = ownedDirectory(context, { version });
    owner(`${directory}.before/`, { version })('put k new');
    fs.renameSync(`${directory}.before`, directory);
    await visit(directory, readsNew);
  });

  test("a family's only SST that is really lost can be given up, as the refusal says", async (context) => {
    const { directory, rocks } = ownedDirectory(context, { version });
    rocks('put lost 1', 'flush', 'put k new');
    const table = path.join(directory, tablesIn(directory)[0]);
    fs.rmSync(table);
    await checkRefusal(directory, /If they are lost instead/);
    await checkRepairRefuses(directory, new RegExp(`put an empty file in the place of ${table}`));
    fs.writeFileSync(table, '');
    expect((await repair(directory)).losses).toMatchObject([{ file: table }]);
    expect(rocks('scan')).toEqual([[['k', 'new']]]);
  });

  test.for([
    ['the owner', (_, rocks) => rocks()],
    ['we', (directory) => visit(directory)],
  ])('a table that %s saw in the directory is simply missing', async ([, see], context) => {
    const { directory, rocks } = ownedDirectory(context, { version, families: ['small'] });
    rocks('use small', 'put lost 1', 'flush');
    await see(directory, rocks);
    const table = path.join(directory, tablesIn(directory)[0]);
    fs.rmSync(table);
    expect((await failureOf(() => open(directory))).code).toBe('CORRUPTION');
    expect((await repair(directory)).losses).toMatchObject([{ file: table }]);
  });

  test('a family on another disk is not repaired away when the MANIFEST is lost', async (context) => {
    const { directory } = ownedDirectory(context, { version });
    owner(directory, { version, families: ['cold'], familyPath: `${directory}.cold` })(
      'put hot 1',
      'flush',
      'use cold',
      'fill c 100',
      'flush',
    );
    loseManifest(directory);
    await checkRepairRefuses(directory, /"cold".*cf_paths/);
  });

  test.for([
    // A quiet log of later versions says nothing of it.
    ...(version === '7.8' ? [['is quiet', () => 'info_log_level=WARN_LEVEL']] : []),
    ['is elsewhere', (directory) => `db_log_dir=${directory}.logs`],
  ])("db_paths is seen though the owner's text log %s", async ([, options], context) => {
    const { directory } = ownedDirectory(context, { version });
    owner(directory, { version, options: options(directory), dbPath: `${directory}.tables` })('put k new');
    await checkRefusal(directory, /db_paths/);
    fs.rmSync(directory, { recursive: true });
    owner(directory, { version, options: options(directory) })('put k new');
    await visit(directory, readsNew);
  });

  test('a prepared transaction outlasts a repair, and is seen without an OPTIONS file', async (context) => {
    const { directory, rocks } = ownedDirectory(context, { version, writePolicy: 'committed' });
    rocks('begin-transaction t', 'put k new', 'prepare', 'sync', 'die');
    rocks('put other 1', 'flush', 'die');
    fs.rmSync(path.join(directory, 'CURRENT'));
    await repair(directory);
    removeOptions(directory);
    await checkRefusal(directory, /prepared transactions/);
    expect(rocks('begin-transaction t', 'commit', 'get k')).toEqual(['new']);
  });

  /** Leaves the three writes in three logs. */
  function threeLogs(context, options) {
    const { directory, rocks } = ownedDirectory(context, { version, options, families: ['b'] });
    const roll = ['use b', 'put x 1', 'flush', 'use default'];
    rocks('put first 1', ...roll, 'put second 2', ...roll, 'put third 3', 'sync', 'die');
    return { directory, rocks, middle: walsIn(directory).at(-2) };
  }

  test.for([
    ['missing', (file) => fs.rmSync(file)],
    ['emptied', (file) => fs.truncateSync(file, 0)],
  ])('a log that the MANIFEST tracks and is %s is damage', async ([, harm], context) => {
    const { directory, rocks, middle } = threeLogs(context, 'track_and_verify_wals_in_manifest=true');
    expect((await verify(directory)).problems).toEqual([]);
    harm(middle);
    expect((await verify(directory)).problems).toContainEqual(expect.objectContaining({ file: middle }));
    for (const options of [{}, READ_ONLY]) {
      expect(await failureOf(() => open(directory, options))).toMatchObject({
        code: 'CORRUPTION',
        message: expect.stringContaining(middle),
      });
    }
    expect((await repair(directory)).losses.map(({ file }) => file)).toContain(middle);
    expect(rocks('scan')).toEqual([[['first', '1']]]);
  });

  test.for(['prepared', 'unprepared'])(
    'a write-%s database is read, and is not written',
    async (writePolicy, context) => {
      const { directory, rocks } = ownedDirectory(context, { version, writePolicy });
      rocks('fill p 3', 'fill q 3', 'put p1002 later', 'delete q1002');
      expect((await verify(directory)).problems).toEqual([]);
      const use = (db) => {
        expect(keysOf(db)).toEqual(['p1000', 'p1001', 'p1002', 'q1000', 'q1001']);
        expect(`${db.get('p1002')}`).toBe('later');
      };
      await visit(directory, use, READ_ONLY);
      await checkRefusal(directory, /LOG shows .* write-prepared/);
      fs.rmSync(path.join(directory, 'LOG'));
      await checkRefusal(directory, /\.log shows .* write-prepared/);
    },
  );

  test('a write-committed database whose transactions are flushed is written', async (context) => {
    const { directory, rocks } = ownedDirectory(context, { version, writePolicy: 'committed' });
    rocks('fill p 3', 'put k v');
    await visit(directory, (db) => db.put('ours', 'v'));
    expect(rocks('count')).toEqual([5]);
  });

  describe.runIf(version === '11')('track_and_verify_wals', () => {
    const options = 'track_and_verify_wals=true';

    test('finds a log after we closed, and in our checkpoint', async (context) => {
      const { directory, rocks } = ownedDirectory(context, { version, options });
      rocks('put k 1');
      await visit(directory);
      await visit(directory, async (db) => {
        await db.put('ours', 'v');
        await db.checkpoint(`${directory}.copy`);
      });
      expect(rocks('count')).toEqual([2]);
      await visit(`${directory}.copy`);
      expect(owner(`${directory}.copy`, { version, options })('count')).toEqual([2]);
    });

    test('stops the replay at a missing log, as the owner does', async (context) => {
      const { directory, middle } = threeLogs(context, options);
      expect((await verify(directory)).problems).toEqual([]);
      fs.rmSync(middle);
      expect((await verify(directory)).problems).not.toEqual([]);
      const warnings = await visit(directory, (db) => expect(keysOf(db)).toEqual(['first']), READ_ONLY);
      expect(warnings).toEqual([expect.stringContaining('are missing')]);
    });

    test('takes the loss of every log for damage, as the owner does', async (context) => {
      const { directory, rocks } = ownedDirectory(context, { version, options });
      rocks('put a 1', 'flush', 'put k 1');
      for (const log of walsIn(directory)) fs.rmSync(log);
      expect(await failureOf(() => open(directory))).toMatchObject({
        code: 'CORRUPTION',
        message: expect.stringContaining('track_and_verify_wals'),
      });
      expect((await repair(directory)).losses).not.toEqual([]);
      expect(rocks('count')).toEqual([1]);
    });
  });
});
