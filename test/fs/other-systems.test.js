// What src/fs asks of Windows and macOS. It runs on this system, with their answers played by stubs.

import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { failureOf } from '../support/databases.js';
import { temporaryDirectory } from '../support/directories.js';

const { openSync, renameSync } = fs;
const O_EXLOCK = 0x20;

/** Returns an empty directory, which is also the current one: here, a pipe's name is that of a socket in it. */
function pretend(platform) {
  const [directory, before] = [temporaryDirectory(), process.cwd()];
  vi.spyOn(process, 'platform', 'get').mockReturnValue(platform);
  process.chdir(directory);
  onTestFinished(() => {
    vi.restoreAllMocks();
    process.chdir(before);
  });
  return directory;
}

const refusing = (code) => () => {
  throw Object.assign(new Error(code), { code });
};

test('Windows: a rename is tried again while the target is in use, but not for ever', async () => {
  pretend('win32');
  const wait = vi.spyOn(Atomics, 'wait').mockReturnValue('timed-out');
  fs.writeFileSync('new', 'new');
  const rename = vi.spyOn(fs, 'renameSync').mockImplementation(refusing('EPERM'));
  expect((await failureOf(() => nodeFileSystem.rename('new', 'CURRENT'))).cause.code).toBe('EPERM');
  expect(wait.mock.calls.reduce((sum, call) => sum + call[3], 0)).toBe(1888);

  rename
    .mockImplementation(renameSync)
    .mockImplementationOnce(refusing('EPERM'))
    .mockImplementationOnce(refusing('EBUSY'));
  nodeFileSystem.rename('new', 'CURRENT');
  expect(fs.readFileSync('CURRENT', 'utf8')).toBe('new');

  wait.mockClear();
  expect((await failureOf(() => nodeFileSystem.rename('new', 'CURRENT'))).cause.code).toBe('ENOENT');
  expect(wait).not.toHaveBeenCalled();
});

test('Windows: a file is synced under its new name', () => {
  pretend('win32');
  fs.writeFileSync('new', '');
  const synced = [];
  vi.spyOn(fs, 'fsyncSync').mockImplementation((descriptor) => synced.push(fs.fstatSync(descriptor).ino));
  nodeFileSystem.rename('new', 'CURRENT');
  expect(synced).toEqual([fs.statSync('CURRENT').ino]);
});

test('Windows: only what is open for writing is synced, and a directory may refuse but not fail', async () => {
  const directory = pretend('win32');
  fs.writeFileSync('file', '');
  const open = vi.spyOn(fs, 'openSync').mockImplementation((file) => openSync(file, 'r'));
  const sync = vi.spyOn(fs, 'fsyncSync');
  nodeFileSystem.syncFile('file');
  nodeFileSystem.syncDirectory(directory);
  expect(open.mock.calls.map(([, flags]) => flags)).toEqual(['r+', 'r+']);
  expect(sync).toHaveBeenCalledOnce();

  sync.mockImplementation(refusing('EPERM'));
  nodeFileSystem.syncDirectory(directory);
  sync.mockImplementation(refusing('EIO'));
  expect((await failureOf(() => nodeFileSystem.syncDirectory(directory))).cause.code).toBe('EIO');
});

test('Windows: the lock keeps LOCK open, and is refused while RocksDB or another writer has it', async () => {
  const directory = pretend('win32');
  const open = vi.spyOn(fs, 'openSync');
  open.mockImplementation((file, ...rest) =>
    String(file).endsWith('LOCK') ? refusing('EBUSY')() : openSync(file, ...rest),
  );
  await expect(nodeFileSystem.lock(directory)).rejects.toMatchObject({ code: 'LOCKED' });

  open.mockImplementation(openSync);
  const lock = await nodeFileSystem.lock(directory);
  const { value: descriptor } = open.mock.results.at(-1);
  expect(fs.fstatSync(descriptor).ino).toBe(fs.statSync(path.join(directory, 'LOCK')).ino);
  await expect(nodeFileSystem.lock(directory)).rejects.toMatchObject({ code: 'LOCKED' });
  await lock.release();
  expect(() => fs.fstatSync(descriptor)).toThrow('EBADF');
  await (await nodeFileSystem.lock(directory)).release();
});

test('macOS: the lock is an open with O_EXLOCK, however long the path', async () => {
  const directory = path.join(pretend('darwin'), 'long'.repeat(50));
  fs.mkdirSync(directory);
  let holder;
  vi.spyOn(fs, 'openSync').mockImplementation((file, flags) => {
    if (file === directory) return openSync(file, flags);
    if (flags & O_EXLOCK && holder) refusing('EAGAIN')();
    holder = openSync(file, flags & ~O_EXLOCK);
    return holder;
  });
  const lock = await nodeFileSystem.lock(directory);
  await expect(nodeFileSystem.lock(directory)).rejects.toMatchObject({ code: 'LOCKED' });
  expect(fs.readdirSync(directory)).toEqual(['LOCK']);
  expect(nodeFileSystem.checkLock(lock.token, false)).toBeUndefined();
  fs.unlinkSync(path.join(directory, 'LOCK'));
  expect(nodeFileSystem.checkLock(lock.token, false)).toBe('removed');
  await lock.release();
  expect(() => fs.fstatSync(holder)).toThrow('EBADF');
});

test('macOS: a lock that locks nothing is refused', async () => {
  const directory = pretend('darwin');
  const open = vi
    .spyOn(fs, 'openSync')
    .mockImplementation((file, flags) => openSync(file, file === directory ? flags : flags & ~O_EXLOCK));
  await expect(nodeFileSystem.lock(directory)).rejects.toMatchObject({ code: 'NOT_SUPPORTED' });
  expect(open.mock.calls.map(([file]) => path.relative(directory, file))).toEqual(['', 'LOCK', 'LOCK']);
  for (const { value } of open.mock.results) expect(() => fs.fstatSync(value)).toThrow('EBADF');
});
