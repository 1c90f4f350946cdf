import { describe, expect, test, vi } from 'vitest';
import { ObsoleteFilePurger } from '#dist/background/obsolete-file-purger.js';
import { Version } from '#dist/manifest/version.js';
import { SimulatedDisk } from '../support/simulated-disk.js';
import { sst } from '../support/trees.js';

/** Makes files of 100 bytes in /db, one each second from second 1, and a purger whose clock stands at the last. */
function purgerOver(names, settings) {
  let time = 0;
  const disk = new SimulatedDisk({ now: () => time });
  disk.makeDirectory('/db');
  if (names.some((name) => name.startsWith('archive/'))) disk.makeDirectory('/db/archive');
  for (const name of names) {
    time += 1000;
    const file = disk.create(`/db/${name}`);
    file.write(Buffer.alloc(100), 0, 100);
    file.close();
  }
  const all = { directory: '/db', walDirectory: '/db', walTtlSeconds: 0, walSizeLimit: 0, ...settings };
  return { disk, purger: new ObsoleteFilePurger(disk, () => time, all) };
}

describe('among files of every kind', () => {
  const NAMES =
    '000001.sst 000002.ldb 000003.sst 000004.log 000005.blob 000006.dbtmp 000009.log MANIFEST-000007 MANIFEST-000008 OPTIONS-000007 OPTIONS-000008 CURRENT notes.txt'.split(
      ' ',
    );
  const version = Version.from([{ family: 0, added: [{ level: 0, sst: sst(3, 'a-z') }] }], false);

  test.each([
    ['an SST goes by its number', (purger) => purger.removeSst(1), ['000001.sst']],
    ["an SST goes under LevelDB's name too", (purger) => purger.removeSst(2), ['000002.ldb']],
    ['an SST that is already gone is no error', (purger) => purger.removeSst(4), []],
    ['every MANIFEST but the current one goes', (purger) => purger.removeManifestsBut(7), ['MANIFEST-000008']],
    ['every OPTIONS file but the current one goes', (purger) => purger.removeOptionsBut(8), ['OPTIONS-000007']],
    [
      'orphans are temporary files and unrecorded SSTs',
      (purger) => purger.removeOrphans(version),
      ['000001.sst', '000002.ldb', '000006.dbtmp'],
    ],
    ['WALs go below the oldest that is needed', (purger) => purger.retireWals(9), ['000004.log']],
    ['the last WAL goes like any other', (purger) => purger.retireWals(10), ['000004.log', '000009.log']],
  ])('%s', (_, purge, removed) => {
    const { disk, purger } = purgerOver(NAMES);
    purge(purger);
    expect(disk.list('/db')).toEqual(NAMES.filter((name) => !removed.includes(name)).sort());
  });
});

test('the last WAL stays for an owner that needs one', () => {
  const { disk, purger } = purgerOver(['000001.log', '000002.log', '000003.sst'], { keepsLastWal: true });
  purger.retireWals(9);
  expect(disk.list('/db')).toEqual(['000002.log', '000003.sst']);
});

test('a file that cannot be removed does not save the others, and a failed listing is no error', () => {
  const { disk, purger } = purgerOver(['000001.log', '000002.log', 'MANIFEST-000001', 'MANIFEST-000002']);
  const purge = () => [purger.retireWals(9), purger.removeManifestsBut(9)];
  disk.hook = () => 'EIO';
  purge();
  disk.hook = (name, path) => (name === 'remove' && path.includes('000001') ? 'EIO' : undefined);
  purge();
  expect(disk.list('/db')).toEqual(['000001.log', 'MANIFEST-000001']);
});

test.each([{}, { walTtlSeconds: 60 }])('with %j, only the first retirement lists a directory', (limits) => {
  const { disk, purger } = purgerOver(['000001.log', '000002.sst', '000004.log', '000007.log'], limits);
  purger.retireWals(4);
  const list = vi.spyOn(disk, 'list');
  purger.retireWals(7);
  expect(list).not.toHaveBeenCalled();
  expect(disk.list('/db').filter((name) => name !== 'archive')).toEqual(['000002.sst', '000007.log']);
});

test('WALs that were archived at different times count towards one limit', () => {
  const { disk, purger } = purgerOver(['000001.log', '000002.log', '000003.log'], { walSizeLimit: 200 });
  for (const number of [2, 3, 4]) purger.retireWals(number);
  expect(disk.list('/db/archive')).toEqual(['000002.log', '000003.log']);
});

describe('with an archive', () => {
  const WALS = ['000001.log', '000002.log', '000003.log', '000004.log'];

  test.each([
    [{ walTtlSeconds: 3 }, [1, 2, 3]],
    [{ walTtlSeconds: 2 }, [2, 3]],
    [{ walSizeLimit: 300 }, [1, 2, 3]],
    [{ walSizeLimit: 299 }, [2, 3]],
    [{ walSizeLimit: 1 }, []],
    [{ walTtlSeconds: 1, walSizeLimit: 300 }, [3]],
    [{ walTtlSeconds: 3, walSizeLimit: 100 }, [3]],
  ])('of the limits %j, the WALs %j stay there', (limits, numbers) => {
    const { disk, purger } = purgerOver(WALS, limits);
    purger.retireWals(4);
    expect(disk.list('/db')).toEqual(['000004.log', 'archive']);
    expect(disk.list('/db/archive')).toEqual(numbers.map((number) => WALS[number - 1]));
  });

  test('no gap is left among the WALs, and other files stay', () => {
    const names = ['archive/000007.sst', 'archive/000002.log', 'archive/000001.log', 'archive/000003.log'];
    const { disk, purger } = purgerOver(names, { walTtlSeconds: 1 });
    purger.retireWals(0);
    expect(disk.list('/db/archive')).toEqual(['000003.log', '000007.sst']);
  });

  test('no WAL is removed if it cannot be moved there', () => {
    const { disk, purger } = purgerOver(WALS, { walTtlSeconds: 60 });
    disk.hook = (name) => (name === 'rename' ? 'EIO' : undefined);
    purger.retireWals(4);
    expect(disk.list('/db')).toEqual([...WALS, 'archive']);
  });

  test('that no limit asks for, what it holds is left alone', () => {
    const { disk, purger } = purgerOver(['archive/000001.log', '000002.log']);
    purger.retireWals(3);
    expect([disk.list('/db'), disk.list('/db/archive')]).toEqual([['archive'], ['000001.log']]);
  });
});
