import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { ensureDirectory, readWholeFile, replaceFile, writeAll, writeSyncedFile } from '#dist/fs/files.js';
import { nodeFileSystem } from '#dist/fs/node-file-system.js';
import { ShaleError, systemCode } from '#dist/util/errors.js';
import { temporaryDirectory } from '../support/directories.js';
import { SimulatedDisk } from '../support/simulated-disk.js';

function simulated() {
  const fs = new SimulatedDisk({ now: Date.now });
  fs.makeDirectory('/db');
  return [fs, '/db'];
}

function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  return undefined;
}

describe.each([
  ['the real file system', () => [nodeFileSystem, temporaryDirectory()]],
  ['the simulated disk', simulated],
])('%s', (_name, make) => {
  function setUp() {
    const [fs, root] = make();
    const at = (...names) => path.join(root, ...names);
    const put = (name, text) => writeSyncedFile(fs, at(name), Buffer.from(text));
    return { fs, root, at, put, get: (name) => readWholeFile(fs, at(name)).toString() };
  }

  test('appends and reads ranges, seeing what is written after the open', async () => {
    const { fs, at } = setUp();
    const writer = fs.create(at('a'));
    const reader = fs.openForReading(at('a'));
    expect(writer.write(Buffer.from('..hello..'), 2, 5)).toBe(5);
    writeAll(writer, Buffer.from(' world'));
    const into = Buffer.from('--------');
    expect([reader.path, writer.path, reader.size()]).toEqual([at('a'), at('a'), 11]);
    expect(reader.read(into, 1, 3, 4)).toBe(3);
    expect(await reader.readAsync(into, 5, 3, 9)).toBe(2);
    expect(into.toString()).toBe('-o w-ld-');
    expect([reader.read(into, 0, 8, 11), await reader.readAsync(into, 0, 8, 2 ** 33)]).toEqual([0, 0]);
    reader.close();
    writer.close();
  });

  test('never finishes a syncAsync at once', async () => {
    const { fs, at } = setUp();
    const file = fs.create(at('a'));
    let returned = false;
    const outcome = new Promise((resolve) => file.syncAsync((error) => resolve({ error, returned })));
    returned = true;
    expect(await outcome).toEqual({ error: undefined, returned: true });
    file.close();
  });

  test('lets reads under way finish after a close, and refuses later ones', async () => {
    const { fs, at, put } = setUp();
    put('a', 'a');
    put('b', 'b');
    const file = fs.openForReading(at('a'));
    const into = Buffer.alloc(50);
    const reads = Array.from(into, (_, index) => file.readAsync(into, index, 1, 0));
    file.close();
    const other = fs.openForReading(at('b'));
    file.close();
    await Promise.all(reads);
    expect(into.toString()).toBe('a'.repeat(50));
    expect(() => file.read(into, 0, 1, 0)).toThrow(ShaleError);
    await expect(file.readAsync(into, 0, 1, 0)).rejects.toMatchObject({ code: 'IO' });
    expect(other.size()).toBe(1);
    other.close();
  });

  test('keeps a file for its other links and its readers', () => {
    const { fs, root, at, put, get } = setUp();
    put('a', 'kept');
    fs.link(at('a'), at('b'));
    const reader = fs.openForReading(at('a'));
    fs.remove(at('a'));
    expect(get('b')).toBe('kept');
    fs.remove(at('b'));
    expect(reader.read(Buffer.alloc(9), 0, 9, 0)).toBe(4);
    reader.close();
    expect(fs.list(root)).toEqual([]);
  });

  test('renames over a file, and renames a directory with its content', () => {
    const { fs, root, at, put, get } = setUp();
    ensureDirectory(fs, at('x', 'y'));
    put('x/y/a', 'old');
    replaceFile(fs, at('x/y/a'), at('x/y/tmp'), Buffer.from('new'));
    fs.syncFile(at('x/y/a'));
    fs.rename(at('x'), at('z'));
    expect([fs.list(root), fs.list(at('z/y')), get('z/y/a')]).toEqual([['z'], ['a'], 'new']);
  });

  test('describes what is at a path', () => {
    const { fs, root, at, put } = setUp();
    put('a', 'abc');
    fs.makeDirectory(at('d'));
    expect(fs.status(at('a'))).toMatchObject({ size: 3, isDirectory: false });
    expect(fs.status(at('a')).modified).toBeGreaterThan(Date.UTC(2020));
    expect(fs.status(at('d')).isDirectory).toBe(true);
    expect(fs.realPath(`${at('d')}/..`)).toBe(fs.realPath(root));
    fs.removeDirectory(at('d'));
    expect([fs.status(at('d')), fs.status(at('a', 'below'))]).toEqual([undefined, undefined]);
  });

  test.each([
    ['openForReading', ['missing'], 'ENOENT'],
    ['create', ['file'], 'EEXIST'],
    ['create', ['missing/a'], 'ENOENT'],
    ['syncFile', ['missing'], 'ENOENT'],
    ['rename', ['missing', 'a'], 'ENOENT'],
    ['link', ['file', 'full/file'], 'EEXIST'],
    ['remove', ['missing'], 'ENOENT'],
    ['makeDirectory', ['full'], 'EEXIST'],
    ['makeDirectory', ['missing/a'], 'ENOENT'],
    ['removeDirectory', ['full'], 'ENOTEMPTY'],
    ['list', ['missing'], 'ENOENT'],
    ['list', ['file'], 'ENOTDIR'],
    ['realPath', ['missing'], 'ENOENT'],
  ])('fails %s of %j with %s, naming the file', (method, names, code) => {
    const { fs, at, put } = setUp();
    fs.makeDirectory(at('full'));
    put('file', '');
    put('full/file', '');
    const error = thrownBy(() => fs[method](...names.map((name) => at(name))));
    expect([error.code, systemCode(error)]).toEqual(['IO', code]);
    expect(error.message).toContain(at(names[0]));
  });

  test('locks a directory for one holder at a time', async () => {
    const { fs, root, at } = setUp();
    const first = await fs.lock(root);
    await expect(fs.lock(root)).rejects.toMatchObject({ code: 'LOCKED', message: expect.stringContaining(root) });
    await first.release();
    const second = await fs.lock(root);
    await first.release();
    await expect(fs.lock(root)).rejects.toMatchObject({ code: 'LOCKED' });
    await second.release();
    await expect(fs.lock(at('missing'))).rejects.toMatchObject({ code: 'IO' });
  });
});
