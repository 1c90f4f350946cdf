// What a loss of power could leave of a whole metadata directory, on the real disk. Each database's log and the block
// files lose what was not synced, each independently of the others. The databases' other files are the engine's concern.
import fs from 'node:fs';
import path from 'node:path';
import { vi } from 'vitest';

const NOTHING = Buffer.alloc(0);

export const PARTS = ['om.db', 'scm.db', 'container.db', 'blocks'];

/** By path from the top: a file's bytes or a directory's names, and its inode. */
function readTree(top, name = '.', tree = new Map()) {
  try {
    const file = path.join(top, name);
    const stats = fs.statSync(file);
    const contents = stats.isDirectory() ? fs.readdirSync(file) : stats.isFile() && fs.readFileSync(file);
    if (contents) tree.set(name, { inode: stats.ino, contents });
    if (stats.isDirectory()) for (const child of contents) readTree(top, path.join(name, child), tree);
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
  }
  return tree;
}

function partOf(name) {
  const [database] = /[a-z-]+\.db/.exec(name) ?? [];
  if (database) return name.endsWith('.log') ? database : undefined;
  return name.startsWith('hdds') ? 'blocks' : undefined;
}

function writeImage(now, synced, lost, top, name = '.') {
  const isDirectory = Array.isArray((now.get(name) ?? synced.get(name))?.contents);
  const contents = (lost.includes(partOf(name)) ? synced : now).get(name)?.contents;
  if (!isDirectory) return fs.writeFileSync(path.join(top, name), contents ?? NOTHING);
  fs.mkdirSync(path.join(top, name), { recursive: true });
  for (const child of contents ?? []) writeImage(now, synced, lost, top, path.join(name, child));
}

/**
 * Takes all that is in `top` as durable, and calls `atMoment` just before each later sync takes effect. It
 * gets a function that writes the directory as it would be with the given parts' unsynced changes lost.
 */
export async function watchSyncs(top, atMoment) {
  const synced = readTree(top);
  const moment = () => {
    const [now, durable] = [readTree(top), new Map(synced)];
    atMoment((lost, target) => writeImage(now, durable, lost, target));
  };
  /** A sync covers only what was written before it began. */
  const begin = (descriptor) => {
    const { ino } = fs.fstatSync(descriptor);
    const entry = [...readTree(top)].find(([, { inode }]) => inode === ino);
    return () => {
      moment();
      if (entry) synced.set(...entry);
    };
  };
  const probe = await fs.promises.open(path.join(top, 'om.db/CURRENT'));
  await probe.close();
  const handles = Object.getPrototypeOf(probe);
  const spies = [
    ...['fsyncSync', 'fdatasyncSync'].map((name) => vi.spyOn(fs, name).mockImplementation((it) => begin(it)())),
    vi.spyOn(fs, 'fdatasync').mockImplementation((descriptor, done) => {
      const end = begin(descriptor);
      setImmediate(() => done(end()));
    }),
    ...['sync', 'datasync'].map((name) =>
      vi.spyOn(handles, name).mockImplementation(function () {
        return new Promise(setImmediate).then(begin(this.fd));
      }),
    ),
  ];
  return () => {
    moment();
    for (const spy of spies) spy.mockRestore();
  };
}

/** Saves their time where no crash follows. Returns what undoes it. */
export function skipSyncs() {
  const spies = ['fsyncSync', 'fdatasyncSync'].map((name) => vi.spyOn(fs, name).mockImplementation(() => {}));
  return () => {
    for (const spy of spies) spy.mockRestore();
  };
}
