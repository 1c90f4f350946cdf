// The shell commands that list and describe paths.

import type { ListOptions, PathStatus } from '../../../ozone/index.js';
import { matcherOf } from '../../../ozone/ofs/glob-pattern.js';
import { isDenied } from '../../../ozone/ofs/results.js';
import { escapeText } from '../../common/escape.js';
import { localTime, permissionOf, sizeFormat, utcTime } from './formats.js';
import type { Shell } from './shell.js';
import { type ShellCommand, UsageError, type Words } from './syntax.js';

/** A listing that is not sorted holds back at most this many rows at a time, to align their columns. */
const ALIGNED_ROWS = 1000;

/** Returns listing options that silently skip what the user may not list, and warn of anything else that is skipped. */
const warnings = (shell: Shell): ListOptions => ({ onSkipped: (error) => isDenied(error) || shell.warn(error) });

const isSorted = (options: Words['options']): boolean => ['t', 'S', 'r'].some((name) => options.has(name));

/** Prints the rows of a listing. Its columns widen to fit each row that it measures or prints, and never narrow. */
interface Printer {
  measure(row: PathStatus): void;
  print(rows: readonly PathStatus[]): void;
}

function printerOf(shell: Shell, options: Words['options']): Printer {
  const size = sizeFormat(options.has('h'));
  const width = { owner: 0, group: 0, size: 10 };
  const describe = (it: PathStatus) =>
    [
      `${it.isDirectory ? 'd' : '-'}${permissionOf(it)}`,
      String(it.isDirectory ? '-' : it.replication).padStart(3),
      it.owner.padEnd(width.owner),
      it.group.padEnd(width.group),
      size(it.size).padStart(width.size),
      localTime(it.modificationTime),
      it.path,
    ].join(' ');
  const measure = (row: PathStatus): void => {
    width.owner = Math.max(width.owner, row.owner.length);
    width.group = Math.max(width.group, row.group.length);
    width.size = Math.max(width.size, size(row.size).length);
  };
  const print = (rows: readonly PathStatus[]): void => {
    for (const row of rows) measure(row);
    for (const row of rows) {
      const line = options.has('C') ? row.path : describe(row);
      shell.print(options.has('q') ? line.replace(/\p{C}/gu, '?') : line);
    }
  };
  return { measure, print };
}

async function sortedChildren(shell: Shell, path: string, options: Words['options'], isTop: boolean) {
  const children: PathStatus[] = [];
  const listing = warnings(shell);
  try {
    for await (const child of shell.fs.list(path, listing)) children.push(child);
  } catch (error) {
    if (isTop) throw error;
    if (!isDenied(error)) shell.fail(error);
  }
  if (options.has('t')) children.sort((a, b) => b.modificationTime - a.modificationTime);
  else if (options.has('S')) children.sort((a, b) => b.size - a.size);
  return options.has('r') ? children.reverse() : children;
}

async function* sortedTree(shell: Shell, path: string, options: Words['options']): AsyncGenerator<PathStatus> {
  const levels = [(await sortedChildren(shell, path, options, true)).values()];
  for (let level = levels.at(-1); level; level = levels.at(-1)) {
    const { value: child } = level.next();
    if (!child) levels.pop();
    else {
      yield child;
      if (child.isDirectory) levels.push((await sortedChildren(shell, child.path, options, false)).values());
    }
  }
}

async function printAll(rows: AsyncIterable<PathStatus>, { print }: Printer): Promise<void> {
  const held: PathStatus[] = [];
  try {
    for await (const row of rows) if (held.push(row) === ALIGNED_ROWS) print(held.splice(0));
  } finally {
    print(held);
  }
}

/**
 * Prints a directory's children after their number. An unsorted directory that is too large to hold is listed twice:
 * once to count and measure its rows, and once to print them.
 */
async function printChildren(shell: Shell, path: string, options: Words['options'], printer: Printer): Promise<void> {
  const held = isSorted(options) ? await sortedChildren(shell, path, options, true) : [];
  let count = held.length;
  if (!isSorted(options)) {
    for await (const child of shell.fs.list(path, warnings(shell))) {
      printer.measure(child);
      if (++count <= ALIGNED_ROWS) held.push(child);
    }
  }
  if (count > 0 && !options.has('C')) shell.print(`Found ${count} items`);
  if (count === held.length) printer.print(held);
  else await printAll(shell.fs.list(path), printer);
}

export const ls: ShellCommand = {
  options: ['C', 'd', 'h', 'q', 'R', 't', 'S', 'r'],
  operands: '[<path> ...]',
  count: [0],
  summary:
    'Lists paths. -R recurses, -d does not enter, -C gives names only; -t, -S and -r sort by time, size, reverse.',
  onlyReads: true,
  run(shell, { options, operands }) {
    const printer = printerOf(shell, options);
    return shell.each(operands.length > 0 ? operands : ['.'], async (status) => {
      if (!status.isDirectory || options.has('d')) return printer.print([status]);
      if (!options.has('R')) return printChildren(shell, status.path, options, printer);
      const tree = isSorted(options)
        ? sortedTree(shell, status.path, options)
        : shell.fs.list(status.path, { recursive: true, ...warnings(shell) });
      await printAll(tree, printer);
    });
  },
};

/** Parses the expression of `-find` into terms that must all hold. A term that prints always holds. */
function parseExpression(shell: Shell, words: string[]): ((status: PathStatus) => unknown)[] {
  const terms: ((status: PathStatus) => unknown)[] = [];
  const printer = (ending: string) => (it: PathStatus) => shell.terminal.out.data(Buffer.from(it.path)).text(ending);
  let prints = false;
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word === '-name' || word === '-iname') {
      const fold = word === '-iname' ? (text: string) => text.toLowerCase() : String;
      const pattern = words.shift();
      if (pattern === undefined) throw new UsageError(`${word} needs a pattern`);
      const matches = matcherOf(fold(pattern));
      terms.push(({ name }) => matches(fold(name)));
    } else if (word === '-print' || word === '-print0') {
      terms.push(printer(word === '-print' ? '\n' : '\0'));
      prints = true;
    } else if (word !== '-a' && word !== '-and') throw new UsageError(`Unexpected argument: ${word}`);
  }
  return prints ? terms : [...terms, printer('\n')];
}

export const find: ShellCommand = {
  operands: '[<path> ...] [-name PATTERN] [-iname PATTERN] [-print | -print0]',
  count: [0],
  summary: 'Prints the paths in a tree whose last names match.',
  onlyReads: true,
  run(shell, { operands }) {
    const paths = [...operands];
    const start = paths.findIndex((word) => word.startsWith('-'));
    const terms = parseExpression(shell, start < 0 ? [] : paths.splice(start));
    const visit = (status: PathStatus) => terms.every((term) => term(status));
    return shell.each(paths.length > 0 ? paths : ['.'], async (status) => {
      visit(status);
      if (!status.isDirectory) return;
      for await (const it of shell.fs.list(status.path, { recursive: true, ...warnings(shell) })) visit(it);
    });
  },
};

const STAT_FIELDS: Record<string, (status: PathStatus) => string | number> = {
  a: (it) => it.permission.toString(8),
  A: permissionOf,
  b: (it) => it.size,
  F: (it) => (it.isDirectory ? 'directory' : 'regular file'),
  g: (it) => it.group,
  n: (it) => it.name,
  o: (it) => it.blockSize,
  r: (it) => it.replication,
  u: (it) => it.owner,
  x: (it) => utcTime(it.modificationTime),
  X: (it) => it.modificationTime,
  y: (it) => utcTime(it.modificationTime),
  Y: (it) => it.modificationTime,
};

export const stat: ShellCommand = {
  operands: '[format] <path> ...',
  count: [1],
  summary:
    'Prints %n name, %b size, %F type, %u owner, %g group, %a %A mode, %r replication, %o block size, %y %Y time.',
  onlyReads: true,
  run(shell, { operands }) {
    const [format = '', ...paths] = operands.length > 1 && operands[0]?.includes('%') ? operands : ['%y', ...operands];
    const { out } = shell.terminal;
    const shown = out.isTerminal ? escapeText : String;
    return shell.each(paths, (status) => {
      out.line(format.replace(/%(.)/gs, (_, letter) => shown(String(STAT_FIELDS[letter]?.(status) ?? letter))));
    });
  },
};

const TESTS: Record<string, (status: PathStatus) => boolean> = {
  d: (it) => it.isDirectory,
  e: () => true,
  f: (it) => !it.isDirectory,
  s: (it) => it.size > 0,
  z: (it) => it.size === 0,
};

export const test: ShellCommand = {
  options: Object.keys(TESTS),
  operands: '<path>',
  count: [1, 1],
  summary: 'Exits with 0 if the path is a directory, exists, is a file, has bytes, or has none; otherwise with 1.',
  onlyReads: true,
  run(shell, { options, operands }) {
    if (options.size !== 1) throw new UsageError(options.size ? 'Only one test flag is allowed' : 'No test flag given');
    const [letter = ''] = options.keys();
    const judge = (status?: PathStatus) => {
      if (!(status && TESTS[letter]?.(status))) shell.status = 1;
    };
    return shell.each(operands, judge, () => judge());
  },
};
