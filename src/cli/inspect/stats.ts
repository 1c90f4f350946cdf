import { escapeText } from '../common/escape.js';
import { byteSize, countText } from '../common/numbers.js';
import type { Output } from '../common/output.js';
import { directoryTool } from './arguments.js';
import { allFiles, type DatabaseShape, readShape, type Totals, tombstoneText, totalsOf } from './shape.js';

const HELP = `Usage: shale stats DIR [--json]

Prints the tables of each column family by level: files, size, entries, and the share that are tombstones.
The level "log" is what only the write-ahead log holds, by its size in memory.

  --json  print one line of JSON for each family`;

const HEADINGS = ['Family', 'Level', 'Files', 'Size', 'Entries', 'Tombstones', 'Range deletes'];
const TEXT_COLUMNS = 2;

export const run = directoryTool({
  name: 'stats',
  help: HELP,
  options: { json: { type: 'boolean' } },
  async body(directory, { json }, { out }) {
    const shape = await readShape(directory);
    if (json) printRecords(out, shape);
    else printColumns(out, [HEADINGS, ...rowsOf(shape)]);
    return 0;
  },
});

function printRecords(out: Output, { families }: DatabaseShape): void {
  for (const { name, unflushedBytes, levels } of families) {
    const byLevel = levels.flatMap((files, level) => (files.length > 0 ? { level, ...totalsOf(files) } : []));
    out.json({ family: name, ...totalsOf(levels.flat()), unflushedBytes, levels: byLevel });
  }
}

function cells(totals: Totals): string[] {
  const { files, bytes, entries, rangeDeletions } = totals;
  return [countText(files), byteSize(bytes), countText(entries), tombstoneText(totals), countText(rangeDeletions)];
}

function rowsOf(shape: DatabaseShape): string[][] {
  const rows = shape.families.flatMap(({ name, unflushedBytes, levels }) => {
    const own = levels.flatMap((files, level) => (files.length > 0 ? [[`L${level}`, ...cells(totalsOf(files))]] : []));
    if (unflushedBytes > 0) own.unshift(['log', '-', byteSize(unflushedBytes)]);
    return (own.length > 0 ? own : [['empty']]).map((row) => [escapeText(name), ...row]);
  });
  return [...rows, ['All tables', '', ...cells(totalsOf(allFiles(shape)))]];
}

function printColumns(out: Output, rows: readonly string[][]): void {
  const widths = HEADINGS.map((_, column) => rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0));
  const pad = (cell: string, column: number): string =>
    cell[column < TEXT_COLUMNS ? 'padEnd' : 'padStart'](widths[column] ?? 0);
  for (const row of rows) out.line(row.map(pad).join('  ').trimEnd());
}
