// What a RocksDB program expects of the levels and the tables that we leave.
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { openIn } from '#dist/api/open.js';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { repair, verify } from '#dist/index.js';
import { environmentOn } from '../../backup/support.js';
import { shale } from '../../support/command-line.js';
import { copyDatabase, loseManifest, removeOptions, tablesIn } from '../../support/foreign/directories.js';
import { checkRefusal } from '../../support/foreign/round-trip.js';
import { ownedDirectory, readTables, visit } from '../../support/foreign/visits.js';
import { OWNER_VERSIONS, owner } from '../../support/owner/owner.js';
import { ldb } from '../../support/rocksdb-tools.js';

const keysOf = (db, range) => Array.from(db.keys(range), String);

describe('in reverse order, a range delete ends where its table does', () => {
  const options =
    'comparator=rocksdb.ReverseBytewiseComparator;compression=kNoCompression;level0_file_num_compaction_trigger=2;' +
    'block_based_table_factory={block_size=64}';

  /** RocksDB cuts a table between two versions of x, and each piece stores the whole range delete. */
  function splitTombstone(context) {
    const { directory, rocks } = ownedDirectory(context, { options });
    const long = 'v'.repeat(300);
    owner(directory, { options: `${options};target_file_size_base=100` })(
      ...['put m old', 'flush', 'compact-newest 1 2', 'put x 0', 'snapshot', 'delete-range z a', `put x 1${long}`],
      ...['snapshot', `put x 2${long}`, 'snapshot', `put x 3${long}`, `put s ${long}`, 'flush', `put s ${long}`],
      ...[`put r ${long}`, 'put m kept', `put c ${long}`, 'flush', 'settle'],
    );
    rocks();
    ldb(directory, '--try_load_options', 'compact', '--from=m', '--to=c');
    return { directory, rocks };
  }

  test('for scans both ways, and through a compaction', async (context) => {
    const { directory, rocks } = splitTombstone(context);
    const use = async (db) => {
      expect(keysOf(db)).toEqual(['x', 's', 'r', 'm', 'c']);
      expect(keysOf(db, { reverse: true })).toEqual(['c', 'm', 'r', 's', 'x']);
      await db.batch().put('y', 'v').put('c', 'v').commit();
      await db.compactRange();
    };
    await visit(directory, use, { autoCompaction: false });
    expect(rocks('get m', 'count')).toEqual(['kept', 6]);
  });

  test("and covers the older versions of that SST's last key, also in a copy that repair makes", async (context) => {
    const { directory, rocks } = ownedDirectory(context, { options });
    const long = 'v'.repeat(300);
    owner(directory, { options: `${options};target_file_size_base=100` })(
      ...['put m old', 'flush', 'compact-newest 1 2', `put y ${long}`, 'snapshot', `put x 0${long}`, 'snapshot'],
      ...[`put x 1${long}`, 'snapshot', `put x 2${long}`, 'snapshot', 'delete-range z a', 'flush'],
      ...['put c 1', 'put z 1', 'flush', 'settle', 'die'],
    );
    const readsRight = (db) => {
      expect([keysOf(db), keysOf(db, { reverse: true }), db.get('x')]).toEqual([['z', 'c'], ['c', 'z'], undefined]);
    };
    const withX = readTables(directory, (table) =>
      [...table.entries()].some(({ key }) => `${key}` === 'x') ? table.path : [],
    ).flat();
    expect(withX.length).toBeGreaterThan(1);
    await visit(directory, readsRight, { readOnly: true });
    const compacted = copyDatabase(directory, `${directory}.copy`);
    await visit(compacted, (db) => db.compactRange().then(() => readsRight(db)));

    // The first block is y's, so that every version of x is copied.
    const bytes = fs.readFileSync(withX[0]);
    bytes[0] ^= 1;
    fs.writeFileSync(withX[0], bytes);
    await repair(directory);
    await visit(directory, (db) => expect(db.get('x')).toBeUndefined(), { autoCompaction: false });
    expect(rocks('get x')).toEqual([undefined]);
  });
});

describe.for(OWNER_VERSIONS)('RocksDB %s', (version) => {
  const FIFO = 'compaction_style=kCompactionStyleFIFO;compression=kNoCompression';

  test("a FIFO tree's SSTs stay apart, so it drops only the oldest", async (context) => {
    const options = `${FIFO};compaction_options_fifo={max_table_files_size=1100000};ttl=0`;
    const { directory, rocks } = ownedDirectory(context, { version, options });
    rocks(...[...'0123456789'].flatMap((digit) => [`fill t${digit}- 100`, 'flush']));
    const before = tablesIn(directory);
    await visit(directory, (db) => db.compactRange(), { autoCompaction: true });
    expect(tablesIn(directory)).toEqual(before);
    expect(rocks('fill u- 100', 'flush', 'settle', 'count')).toEqual([1000]);
  });

  test("a FIFO tree's SSTs stay apart through the loss of the MANIFEST", async (context) => {
    const { directory, rocks } = ownedDirectory(context, { version, options: `${FIFO};ttl=0` });
    rocks('put a 1', 'put z 1', 'flush', 'put a 2', 'delete z', 'flush');
    loseManifest(directory);
    await repair(directory);
    const [levels, rows] = rocks('levels', 'scan');
    expect([levels[0], rows]).toEqual([2, [['a', '2']]]);
  });

  test("the owner's cache tells our SSTs apart when it verifies them", async (context) => {
    const options = 'compression=kNoCompression;block_based_table_factory={cache_index_and_filter_blocks=true}';
    const { directory, rocks } = ownedDirectory(context, { version, options });
    rocks();
    // Their indexes differ, and lie at the same offset.
    for (const [first, second] of [
      [100, 200],
      [200, 100],
    ]) {
      await visit(directory, (db) => db.batch().put('a', 'v'.repeat(first)).put('b', 'v'.repeat(second)).commit(), {
        blockSize: 16,
      });
    }
    expect(rocks('verify', 'count')).toEqual([2]);
  });

  test('a family that we add has all its levels', async (context) => {
    const { directory, rocks } = ownedDirectory(context, { version });
    rocks();
    const use = async (db) => {
      await db.columnFamily('added').put('k', 'v');
      await db.columnFamily('added').compactRange();
      expect(db.liveFiles()).toMatchObject([{ level: 6 }]);
    };
    expect(await visit(directory, use, { columnFamilies: { added: {} } })).toEqual([]);
  });

  test.runIf(version === '11')(
    'a MANIFEST that names no comparator leaves the order to the OPTIONS file',
    async (context) => {
      const options = 'comparator=rocksdb.ReverseBytewiseComparator;reuse_manifest_on_open=true';
      const { directory, rocks } = ownedDirectory(context, { version, options });
      rocks('put a 1', 'put b 1', 'flush', 'put c 1');
      expect(fs.readFileSync(path.join(directory, 'MANIFEST-000001'), 'latin1')).not.toContain('Comparator');
      expect((await verify(directory)).problems).toEqual([]);
      const withoutOptions = copyDatabase(directory, `${directory}.copy`);
      removeOptions(withoutOptions);
      await checkRefusal(withoutOptions, /names their comparator/);
      await visit(directory, (db) => expect(keysOf(db)).toEqual(['c', 'b', 'a']));
      expect(rocks('count')).toEqual([3]);
    },
  );

  test('a FIFO tree expires our SSTs by their age', async (context) => {
    const { directory, rocks } = ownedDirectory(context, { version, options: `${FIFO};ttl=3600;max_open_files=-1` });
    rocks();
    for (const [key, age] of [
      ['old', 7_200_000],
      ['recent', 0],
    ]) {
      await withClock(
        directory,
        () => Date.now() - age,
        (db) => db.put(key, 'v'),
      );
    }
    expect(rocks('put new v', 'flush', 'settle', 'get old', 'get recent')).toEqual([undefined, 'v']);
  });

  describe.for([
    'allow_ingest_behind=true;compaction_style=kCompactionStyleUniversal',
    'allow_ingest_behind=true;compaction_style=kCompactionStyleUniversal;num_levels=3',
    ...(version === '11' ? ['cf_allow_ingest_behind=true;compaction_style=kCompactionStyleUniversal'] : []),
  ])('with %s', (options) => {
    test('what is ingested behind later lies under our writes and deletes', async (context) => {
      const { directory, rocks } = ownedDirectory(context, {
        version,
        options: `${options};merge_operator=stringappend`,
      });
      rocks('put a mine', 'flush', 'single-delete s');
      await visit(directory, async (db) => {
        await db.batch().put('b', 'mine').delete('c').deleteRange('d', 'e').merge('m', 'later').commit();
        await db.compactRange();
      });
      const behind = [...'abcdmsz'].map((key) => `${key} behind`).join(' ');
      const expected = [
        ['a', 'mine'],
        ['b', 'mine'],
        ['m', 'behind,later'],
        ['z', 'behind'],
      ];
      expect(rocks(`ingest-behind ${behind}`, 'scan')).toEqual([expected]);
      const last = tablesIn(directory).at(-1);
      await visit(directory, async (db) => {
        await db.compactRange();
        expect(Array.from(db.entries(), (row) => row.map(String))).toEqual(expected);
      });
      expect(tablesIn(directory)).toContain(last);
      loseManifest(directory);
      await expect(repair(directory)).rejects.toMatchObject({
        code: 'NOT_SUPPORTED',
        message: expect.stringContaining('behind'),
      });
    });
  });

  test("without an OPTIONS file, the owner's text log shows its FIFO tree", async (context) => {
    const { directory, rocks } = ownedDirectory(context, { version, options: FIFO });
    rocks('put a 1', 'flush', 'put a 2', 'flush');
    removeOptions(directory);
    for (let visits = 0; visits < 2; visits++) expect(await visit(directory, (db) => db.compactRange())).toEqual([]);
    expect(tablesIn(directory)).toHaveLength(2);
  });

  test('and that it ingests behind', async (context) => {
    const options = 'allow_ingest_behind=true;compaction_style=kCompactionStyleUniversal';
    const { directory, rocks } = ownedDirectory(context, { version, options });
    rocks('put a 1', 'delete b', 'flush');
    removeOptions(directory);
    await visit(directory);
    await visit(directory, (db) => db.compactRange());
    expect(rocks('ingest-behind b 0', 'get b')).toEqual([undefined]);
  });

  test("a family that the command adds has the owner's levels and order", async (context) => {
    const options = 'num_levels=3;comparator=rocksdb.ReverseBytewiseComparator';
    const { directory, rocks } = ownedDirectory(context, { version, options });
    rocks();
    for (const words of ['create_column_family b', '--column_family=b put k v', '--column_family=b compact']) {
      expect(shale('ldb', `--db=${directory}`, ...words.split(' ')).status).toBe(0);
    }
    expect(owner(directory, { version, options, families: ['b'] })('use b', 'levels')).toEqual([[0, 0, 1]]);
    expect(await visit(directory, undefined, { levelCount: 5 })).toContainEqual(
      expect.stringContaining('raise num_levels to 5'),
    );
  });

  test('without an OPTIONS file or a text log, no SST goes deeper than those that are there', async (context) => {
    const { directory, rocks } = ownedDirectory(context, { version, options: 'num_levels=3' });
    rocks('put a 1', 'flush', 'compact-newest 1 2');
    removeOptions(directory);
    fs.rmSync(path.join(directory, 'LOG'));
    const warnings = await visit(directory, (db) => db.put('b', '2').then(() => db.compactRange()));
    expect(warnings).toEqual([expect.stringContaining('keeps to the 3 in use')]);
    expect(rocks('levels', 'count')).toEqual([[0, 0, 2], 2]);
  });
});

/** Jobs run on this thread, where they see this clock. */
async function withClock(directory, now, use) {
  const db = await openIn(environmentOn(nodeFileSystem, now), directory, {});
  await use(db);
  await db.close();
}

test('deletes that can never be dropped are not compacted for ever', async (context) => {
  const { directory, rocks } = ownedDirectory(context, { options: 'allow_ingest_behind=true' });
  rocks();
  await visit(directory, async (db) => {
    const batch = db.batch();
    for (let key = 0; key < 2000; key++) batch.delete(`k${key}`);
    await batch.commit();
    await db.compactRange();
    await db.waitForCompaction();
  });
  expect(readTables(directory, (table) => table.properties.deletions)).toEqual([2000]);
});
