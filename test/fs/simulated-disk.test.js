import { expect, test } from 'vitest';
import { readWholeFile, replaceFile, writeAll, writeSyncedFile } from '#dist/fs/files.js';
import { systemCode } from '#dist/util/errors.js';
import { Random } from '../support/random.js';
import { SimulatedDisk } from '../support/simulated-disk.js';

const bytes = (text) => Buffer.from(text);

/** The distinct results of `look` over many seeds. */
function outcomes(look) {
  return [...new Set(Array.from({ length: 300 }, (_, seed) => look(seed)))].sort();
}

function afterCrashes(disk, look) {
  return outcomes((seed) => look(disk.crash(new Random(seed))));
}

function withFile(options) {
  const disk = new SimulatedDisk(options);
  const file = disk.create('/a');
  disk.syncDirectory('/');
  return { disk, file };
}

const names = (disk) => disk.list('/').join('');
const content = (disk) => disk.readFile('/a').toString().replaceAll('\0', '0');

test('a crash keeps synced data, and cuts or blanks the rest', () => {
  const { disk, file } = withFile();
  writeAll(file, bytes('ab'));
  file.sync();
  writeAll(file, bytes('cd'));
  expect(afterCrashes(disk, content)).toEqual(['ab', 'ab0', 'ab00', 'abc', 'abcd']);
  expect(content(disk)).toBe('abcd');
});

test('a crash blanks whole sectors, and the seed decides which', () => {
  const { disk, file } = withFile();
  writeAll(file, Buffer.alloc(1536, 'x'));
  const sectors = (after) =>
    content(after)
      .replace(/x{512}/g, 'X')
      .replace(/0{512}/g, '_');
  const seen = afterCrashes(disk, sectors);
  expect(seen).toContain('X_X');
  for (const outcome of seen) expect(outcome).toMatch(/^[X_]*(x*|0*)$/);
  expect(afterCrashes(disk, sectors)).toEqual(seen);
});

test('unsynced creates, links and removes are kept or lost independently', () => {
  const { disk } = withFile();
  disk.link('/a', '/b');
  writeSyncedFile(disk, '/c', bytes('c'));
  disk.remove('/a');
  expect(afterCrashes(disk, names)).toEqual(['', 'a', 'ab', 'abc', 'ac', 'b', 'bc', 'c']);
  disk.syncDirectory('/');
  expect(afterCrashes(disk, names)).toEqual(['bc']);
});

test('a rename is atomic, and syncing one directory does not sync another', () => {
  const { disk } = withFile();
  disk.makeDirectory('/d');
  disk.rename('/a', '/b');
  disk.syncDirectory('/d');
  expect(afterCrashes(disk, names)).toEqual(['a', 'ad', 'b', 'bd']);
});

test('an older unsynced step cannot undo a synced rename', () => {
  const disk = new SimulatedDisk();
  disk.makeDirectory('/d');
  disk.syncDirectory('/');
  disk.create('/a');
  disk.rename('/a', '/d/a');
  disk.syncDirectory('/d');
  expect(afterCrashes(disk, (after) => `${names(after)} ${after.list('/d')}`)).toEqual(['d a']);
});

test('replaceFile leaves the old or the new file, wherever the disk halts', () => {
  const seen = [0, 1, 2, 3, 4, 5].map((step) => {
    const disk = new SimulatedDisk({ hook: (_name, _path, count) => (count === step ? 'crash' : undefined) });
    disk.writeFile('/a', 'old');
    expect(() => replaceFile(disk, '/a', '/tmp', bytes('new'))).toThrow('EIO');
    expect(() => disk.remove('/a')).toThrow('EIO');
    return afterCrashes(disk, content).join();
  });
  expect(seen).toEqual(['old', 'old', 'old', 'old', 'old', 'new,old']);
});

test('the death of the process keeps everything, frees the lock, and syncs nothing', async () => {
  const disk = new SimulatedDisk();
  await disk.lock('/');
  const file = disk.create('/a');
  writeAll(file, bytes('a'));
  const next = disk.kill();
  writeAll(file, bytes('late'));
  await next.lock('/');
  expect(content(next)).toBe('a');
  expect(afterCrashes(next, names)).toEqual(['', 'a']);
  next.syncDirectory('/');
  expect(afterCrashes(next, content)).toEqual(['', '0', 'a']);
  next.syncFile('/a');
  expect(afterCrashes(next, content)).toEqual(['a']);
});

test('syncAsync takes place when scheduled, and covers only what came before the call', () => {
  const tasks = [];
  const { disk, file } = withFile({ schedule: (task) => tasks.push(task) });
  const results = [];
  writeAll(file, bytes('a'));
  file.syncAsync((error) => results.push(error));
  writeAll(file, bytes('b'));
  expect(afterCrashes(disk, content)).toContain('');
  expect(() => file.close()).toThrow('during a syncAsync');
  tasks.pop()();
  expect(results).toEqual([undefined]);
  expect(afterCrashes(disk, content)).toEqual(['a', 'a0', 'ab']);
});

test('a failed write may be partial, and a write after it is flagged', () => {
  const written = outcomes((seed) => {
    const { disk, file } = withFile({ seed, hook: (name) => (name === 'write' ? 'ENOSPC' : undefined) });
    expect(() => writeAll(file, bytes('ab'))).toThrow('ENOSPC');
    const left = content(disk);
    expect(disk.appendedAfterFailure).toBe(false);
    disk.hook = undefined;
    writeAll(file, bytes('c'));
    expect(disk.appendedAfterFailure).toBe(true);
    return left;
  });
  expect(written).toEqual(['', 'a', 'ab']);
});

test('what a failed sync loses, no later sync brings back', () => {
  const seen = outcomes((seed) => {
    const { disk, file } = withFile({ seed, hook: (name) => (name === 'sync' ? 'EIO' : undefined) });
    writeAll(file, bytes('ab'));
    expect(() => file.sync()).toThrow('EIO');
    writeAll(file, bytes('c'));
    disk.syncFile('/a');
    return `${content(disk)} ${content(disk.crash(new Random(seed)))} ${disk.appendedAfterFailure}`;
  });
  expect(seen).toEqual(['abc 00c true', 'abc abc true']);
});

test('short reads and writes still add up, and are traced', () => {
  const disk = new SimulatedDisk({ hook: () => 'short' });
  const data = new Random(1).bytes(1000);
  writeSyncedFile(disk, '/a', data);
  expect(readWholeFile(disk, '/a')).toEqual(data);
  expect(disk.trace[1]).toEqual({ name: 'write', path: '/a', fault: 'short' });
  expect(disk.trace.map(({ name }) => name).join(' ')).toMatch(
    /^create (write ){2,}sync openForReading size( read){2,}$/,
  );
  expect(disk.openFiles).toEqual([]);
});

test('a full disk has room again once a file is both removed and closed', () => {
  const { disk, file } = withFile({ capacity: 4 });
  expect(file.write(bytes('abcdef'), 0, 6)).toBe(4);
  disk.remove('/a');
  expect(() => writeSyncedFile(disk, '/b', bytes('b'))).toThrow(
    expect.toSatisfy((error) => systemCode(error) === 'ENOSPC'),
  );
  expect(disk.openFiles).toEqual(['/a']);
  file.close();
  writeSyncedFile(disk, '/c', bytes('cccc'));
  expect(disk.usedBytes).toBe(4);
});
