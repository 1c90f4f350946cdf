// The shell commands that change the namespace without reading or writing file contents.

import { finished } from 'node:stream/promises';
import type { PathStatus } from '../../../ozone/index.js';
import { checkFileLevel } from '../../../ozone/ofs/path.js';
import { isNotEmpty } from '../../../ozone/ofs/results.js';
import { invalidArgument } from '../../../util/errors.js';
import { parseTimestamp } from './formats.js';
import { childOf, MISSING, pathError, type Shell } from './shell.js';
import type { ShellCommand } from './syntax.js';

export const mkdir: ShellCommand = {
  options: ['p'],
  operands: '<path> ...',
  count: [1],
  summary: 'Makes directories, buckets or volumes. -p makes the parents too, and accepts one that exists.',
  run(shell, { options, operands }) {
    const exists = ({ path, isDirectory }: PathStatus) => {
      if (!isDirectory) throw pathError(path, 'Is not a directory');
      if (!options.has('p')) throw pathError(path, 'File exists');
    };
    return shell.each(operands, exists, async (path) => {
      if (!options.has('p')) await shell.checkParent(path);
      await shell.fs.mkdirs(path);
    });
  },
};

async function createEmpty(shell: Shell, path: string): Promise<void> {
  checkFileLevel(shell.fs.resolve(path));
  await shell.checkParent(path);
  await finished((await shell.fs.create(path, { overwrite: false })).end());
}

export const touch: ShellCommand = {
  options: ['a', 'm', 't yyyyMMdd:HHmmss', 'c'],
  operands: '<path> ...',
  count: [1],
  summary: 'Sets the time of change, and makes a missing file unless -c is given. No time of access (-a) is kept.',
  run(shell, { options, operands }) {
    const stamp = options.get('t');
    const time = stamp === undefined ? Date.now() : parseTimestamp(stamp);
    const setTime = (path: string) => (options.has('m') || !options.has('a')) && shell.fs.setTime(path, time);
    return shell.each(
      operands,
      ({ path }) => setTime(path),
      async (path) => {
        if (options.has('c')) return;
        await createEmpty(shell, path);
        if (stamp !== undefined) await setTime(path);
      },
    );
  },
};

export const touchz: ShellCommand = {
  options: [],
  operands: '<path> ...',
  count: [1],
  summary: 'Makes empty files, and refuses one that has bytes.',
  run(shell, { operands }) {
    const exists = ({ path, isDirectory, size }: PathStatus) => {
      if (isDirectory || size > 0) throw pathError(path, isDirectory ? 'Is a directory' : 'Not a zero-length file');
      return shell.fs.setTime(path, Date.now());
    };
    return shell.each(operands, exists, (path) => createEmpty(shell, path));
  },
};

export const mv: ShellCommand = {
  options: [],
  operands: '<src> ... <dst>',
  count: [2],
  summary: 'Renames within a bucket. It never replaces a file.',
  async run(shell, { operands }) {
    const { fs } = shell;
    const destination = await shell.destination(operands.at(-1) as string);
    const sources = await shell.expand(operands.slice(0, -1));
    const existing = await fs.find(destination);
    if (!existing?.isDirectory && (sources.length > 1 || destination.endsWith('/'))) {
      throw pathError(destination, existing ? 'Is not a directory' : MISSING);
    }
    if (!existing) await shell.checkParent(destination);
    for (const { path, name } of sources) {
      await shell.attempt(async () => {
        const target = existing?.isDirectory ? childOf(destination, name) : destination;
        if (await fs.find(target)) throw pathError(target, 'File exists');
        if (fs.resolve(path).contains(fs.resolve(target))) {
          throw invalidArgument(`\`${path}' to \`${target}': is a subdirectory of itself`);
        }
        if (!(await fs.rename(path, target))) throw pathError(path, 'Input/output error');
      });
    }
  },
};

/** Deletes a volume's buckets and then the volume, which the file system deletes only when it is empty. */
async function removeVolume({ fs }: Shell, path: string): Promise<boolean> {
  for await (const bucket of fs.list(path)) await fs.delete(bucket.path, { recursive: true });
  return fs.delete(path);
}

export const rm: ShellCommand = {
  options: ['f', 'r', 'R', 'skipTrash'],
  operands: '<src> ...',
  count: [1],
  summary: 'Deletes, or with fs.trash.interval moves to the trash. -r takes directories; -f accepts a missing path.',
  run(shell, { options, operands }) {
    const { fs } = shell;
    const remove = async ({ path, isDirectory }: PathStatus) => {
      const { volume, bucket } = fs.resolve(path);
      if (isDirectory && !options.has('r') && !options.has('R')) throw pathError(path, 'Is a directory');
      if (!volume) throw pathError(path, 'The root cannot be deleted');
      // The path may have been deleted along with an earlier operand.
      if (options.has('f') && !(await fs.find(path))) return;
      const skipsTrash = options.has('skipTrash');
      const trashed = skipsTrash ? undefined : await fs.moveToTrash(path);
      if (trashed) return shell.report(`Moved: '${fs.qualify(path)}' to trash at: ${fs.qualify(trashed)}`);
      if (!bucket && !skipsTrash) throw pathError(path, 'A volume is deleted only with -skipTrash, or by -rmdir');
      const isGone = await (bucket ? fs.delete(path, { recursive: true }) : removeVolume(shell, path));
      if (!isGone) throw pathError(path, MISSING);
      shell.report(`Deleted ${path}`);
    };
    return shell.each(operands, remove, options.has('f') ? () => {} : undefined);
  },
};

export const rmdir: ShellCommand = {
  options: ['-ignore-fail-on-non-empty'],
  operands: '<dir> ...',
  count: [1],
  summary: 'Deletes empty directories, buckets or volumes.',
  run: (shell, { options, operands }) =>
    shell.each(operands, async ({ path, isDirectory }) => {
      if (!isDirectory) throw pathError(path, 'Is not a directory');
      try {
        if (!(await shell.fs.delete(path))) throw pathError(path, 'Cannot be deleted');
      } catch (error) {
        if (!isNotEmpty(error)) throw error;
        if (options.size === 0) throw pathError(path, 'Directory is not empty');
      }
    }),
};

export const expunge: ShellCommand = {
  options: ['immediate'],
  operands: '',
  count: [0, 0],
  summary:
    "Deletes the trash's checkpoints that are older than fs.trash.interval, and makes one. -immediate empties it.",
  run: ({ fs }, { options }) => fs.expunge({ immediate: options.has('immediate') }),
};

export const createSnapshot: ShellCommand = {
  operands: '<bucket> [<name>]',
  count: [1, 2],
  summary: 'Takes a snapshot, to be read under <bucket>/.snapshot/<name>.',
  run: (shell, { operands: [bucket = '', name] }) =>
    shell.each([bucket], async ({ path }) =>
      shell.report(`Created snapshot ${await shell.fs.createSnapshot(path, name)}`),
    ),
};

export const deleteSnapshot: ShellCommand = {
  operands: '<bucket> <name>',
  count: [2, 2],
  summary: 'Deletes a snapshot.',
  run: (shell, { operands: [bucket = '', name = ''] }) =>
    shell.each([bucket], ({ path }) => shell.fs.deleteSnapshot(path, name)),
};

export const renameSnapshot: ShellCommand = {
  operands: '<bucket> <oldName> <newName>',
  count: [3, 3],
  summary: 'Renames a snapshot.',
  run: (shell, { operands: [bucket = '', from = '', to = ''] }) =>
    shell.each([bucket], ({ path }) => shell.fs.renameSnapshot(path, from, to)),
};
