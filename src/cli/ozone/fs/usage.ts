// The commands that add up what a tree holds.

import type { ContentSummary, PathStatus } from '../../../ozone/index.js';
import { sizeFormat } from './formats.js';
import type { ShellCommand } from './syntax.js';

export const du: ShellCommand = {
  options: ['s', 'h', 'v', 'x'],
  operands: '[<path> ...]',
  count: [0],
  summary: 'Prints the bytes in each child, and what they count against a quota. -s sums them, -v adds a header.',
  onlyReads: true,
  usesRecon: true,
  async run(shell, { options, operands }) {
    const size = sizeFormat(options.has('h'));
    const rows = options.has('v') ? [['SIZE', 'DISK_SPACE_CONSUMED_WITH_ALL_REPLICAS', 'FULL_PATH_NAME']] : [];
    const add = async ({ path }: PathStatus) => {
      const { bytes, replicatedBytes } = await shell.fs.summary(path);
      rows.push([size(bytes), size(replicatedBytes), path]);
    };
    await shell.each(operands.length > 0 ? operands : ['.'], async (status) => {
      if (options.has('s') || !status.isDirectory) return add(status);
      const children = shell.fs.list(status.path, { onSkipped: (error) => shell.fail(error) });
      for await (const child of children) await shell.attempt(() => add(child));
    });
    const widths = [0, 1].map((at) => rows.reduce((most, row) => Math.max(most, row[at]?.length ?? 0), 0));
    for (const row of rows) shell.print(row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join('  '));
  },
};

type Column = readonly [title: string, width: number, cell: (summary: ContentSummary) => number | string];

const left = (quota: number | undefined, used: number) => (quota === undefined ? 'inf' : quota - used);

const QUOTA_COLUMNS: readonly Column[] = [
  ['QUOTA', 12, (it) => it.namespaceQuota ?? 'none'],
  ['REM_QUOTA', 15, (it) => left(it.namespaceQuota, it.usedNamespace)],
  ['SPACE_QUOTA', 15, (it) => it.spaceQuota ?? 'none'],
  ['REM_SPACE_QUOTA', 15, (it) => left(it.spaceQuota, it.usedSpace)],
];

const COUNT_COLUMNS: readonly Column[] = [
  ['DIR_COUNT', 12, (it) => it.directories],
  ['FILE_COUNT', 12, (it) => it.files],
  ['CONTENT_SIZE', 18, (it) => it.bytes],
];

export const count: ShellCommand = {
  options: ['q', 'u', 'h', 'v', 'x'],
  operands: '[<path> ...]',
  count: [0],
  summary: 'Counts directories, files and bytes. -q adds the quotas, -u gives only those, -v adds a header.',
  onlyReads: true,
  usesRecon: true,
  run(shell, { options, operands }) {
    const size = sizeFormat(options.has('h'));
    const columns = options.has('u') ? QUOTA_COLUMNS : [...(options.has('q') ? QUOTA_COLUMNS : []), ...COUNT_COLUMNS];
    if (options.has('v')) shell.print(`${columns.map(([title, width]) => title.padStart(width)).join(' ')} PATHNAME`);
    return shell.each(operands.length > 0 ? operands : ['.'], async ({ path }) => {
      const summary = await shell.fs.summary(path);
      const cells = columns.map(([, width, cell]) => {
        const value = cell(summary);
        return (typeof value === 'number' ? size(value) : value).padStart(width);
      });
      shell.print(`${cells.join(' ')} ${path}`);
    });
  },
};
