// The shell commands that read or write file contents.

import type { PathStatus, ReadRange } from '../../../ozone/index.js';
import { printContents } from '../common/print-contents.js';
import { Copier, type CopyOptions, type CopySource } from './copier.js';
import { LocalTarget, localSource, standardInput } from './local-files.js';
import { pathError, type Shell } from './shell.js';
import { checkApart, StoredTarget, storedSource } from './stored-files.js';
import { type ShellCommand, UsageError, type Words } from './syntax.js';

const KILOBYTE = 1024;
/**
 * The options of the copying commands. Hadoop's `-d`, which skips its temporary name, has no effect: a stored file
 * appears only when it is complete.
 */
const COPY_OPTIONS = ['f', 'p', 'd', 't FILES'];

function copyOptionsOf(options: Words['options']): CopyOptions {
  const files = options.get('t');
  if (files !== undefined && !/^[1-9]\d{0,2}$/.test(files)) throw new UsageError('-t takes a number from 1 to 999');
  return { overwrite: options.has('f'), keepsTimes: options.has('p'), filesAtOnce: files ? Number(files) : undefined };
}

const localPath = (operand: string) => operand.replace(/^file:(\/\/)?(?=\/)/, '');

const storedSources = async (shell: Shell, patterns: readonly string[]) =>
  (await shell.expand(patterns)).map((status) => storedSource(shell, status));

export const put: ShellCommand = {
  options: COPY_OPTIONS,
  operands: '<localsrc> ... <dst>',
  count: [2],
  summary: 'Copies local files and trees in; - is standard input. -f overwrites, -p keeps the times of files.',
  async run(shell, { options, operands }) {
    const copier = new Copier(shell, copyOptionsOf(options));
    const destination = new StoredTarget(shell, await shell.destination(operands.at(-1) as string));
    const sources: CopySource[] = [];
    if (operands.length === 2 && operands[0] === '-') {
      if ((await destination.kind()) === 'directory') throw pathError(destination.path, 'Is a directory');
      sources.push(standardInput(shell.terminal.input));
    } else {
      for (const file of operands.slice(0, -1)) {
        await shell.attempt(async () => sources.push(localSource(localPath(file), (error) => shell.fail(error))));
      }
    }
    await copier.copy(sources, destination);
  },
};

export const get: ShellCommand = {
  options: COPY_OPTIONS,
  operands: '<src> ... [<localdst>]',
  count: [1],
  summary: 'Copies files and trees out, by default to the working directory. It never writes outside the destination.',
  onlyReads: true,
  async run(shell, { options, operands }) {
    const copier = new Copier(shell, copyOptionsOf(options));
    const patterns = [...operands];
    const destination = patterns.length > 1 ? localPath(patterns.pop() as string) : '.';
    if (destination === '') throw new UsageError('The destination cannot be empty');
    await copier.copy(await storedSources(shell, patterns), new LocalTarget(destination));
  },
};

export const cp: ShellCommand = {
  options: COPY_OPTIONS,
  operands: '<src> ... <dst>',
  count: [2],
  summary: 'Copies files and trees, also between buckets.',
  async run(shell, { options, operands }) {
    const copier = new Copier(shell, { ...copyOptionsOf(options), checkApart: checkApart.bind(undefined, shell) });
    const destination = new StoredTarget(shell, await shell.destination(operands.at(-1) as string));
    await copier.copy(await storedSources(shell, operands.slice(0, -1)), destination);
  },
};

function printing(summary: string, rangeOf: (status: PathStatus) => ReadRange): ShellCommand {
  return {
    options: [],
    operands: '<src> ...',
    count: [1],
    summary,
    onlyReads: true,
    run: (shell, { operands }) =>
      shell.each(operands, async (status) => {
        if (status.isDirectory) throw pathError(status.path, 'Is a directory');
        await printContents(shell.terminal.out, shell.fs.read(status.path, rangeOf(status)));
      }),
  };
}

export const cat = printing('Prints files.', () => ({}));
export const head = printing('Prints the first kilobyte of files.', () => ({ end: KILOBYTE }));
export const tail = printing('Prints the last kilobyte of files.', (it) => ({
  start: Math.max(0, it.size - KILOBYTE),
}));
