// The commands that read rows: `get`, `scan` and `dump`.

import { invalidArgument, ShaleError } from '../../util/errors.js';
import type { Output } from '../common/output.js';
import type { Terminal } from '../common/tool.js';
import type { Arguments } from './arguments.js';
import { GroupCounts, TimeBuckets } from './counts.js';
import { Span, visitRows } from './entries.js';
import { ARROW, jsonField, printField, TOTAL } from './formatting.js';
import { Histogram } from './histogram.js';
import { type Opened, openStoredValues, within } from './opening.js';
import { formatTime, timeWindow, withoutWriteTime, writeTimeOf } from './write-times.js';

/** Prints or counts one row. `time` is its write time, which is undefined without `--ttl`. */
type Show = (key: Span, value: Span, time: number | undefined) => void;

export function get(args: Arguments, terminal: Terminal): Promise<void> {
  const { out } = terminal;
  const key = args.key(args.operand(0));
  return within(openStoredValues(args, terminal), ({ table }) => {
    const stored = table.get(key);
    if (!stored) throw new ShaleError('NOT_FOUND', `the column family "${table.name}" has no such key`);
    const [value, time] = args.isSet('ttl') ? [withoutWriteTime(stored), writeTimeOf(stored)] : [stored, undefined];
    if (args.isSet('json')) rowPrinter(args, out, '')(new Span().setBytes(key), new Span().setBytes(value), time);
    else printField(out, value, args.hexValues).line();
  });
}

export function scan(args: Arguments, terminal: Terminal): Promise<void> {
  return within(openStoredValues(args, terminal), (opened) => {
    printWindow(args, terminal.out, 'Scanning');
    // RocksDB's ldb checks the limit only after it has printed a row.
    showRows(args, terminal, opened, Math.max(1, args.maxKeys), rowPrinter(args, terminal.out, ' : '));
  });
}

export async function dump(args: Arguments, terminal: Terminal): Promise<void> {
  const file = args.text('path');
  if (file !== undefined && args.text('db') !== undefined) throw invalidArgument('dump takes --db or --path, not both');
  if (file !== undefined) return (await import('./file-dumps.js')).dumpFile(args, terminal, file);
  return within(openStoredValues(args, terminal), (opened) => dumpRows(args, terminal, opened));
}

function dumpRows(args: Arguments, terminal: Terminal, opened: Opened): void {
  const { out } = terminal;
  const isJson = args.isSet('json');
  const groups = GroupCounts.ifAsked(args, out, [0]);
  const sizes = args.isSet('count_only') ? new Histogram() : undefined;
  const buckets = TimeBuckets.ifAsked(args);
  const print = groups || sizes ? undefined : rowPrinter(args, out, ARROW);
  if (print) printWindow(args, out, 'Dumping');
  const count = showRows(args, terminal, opened, args.maxKeys, (key, value, time) => {
    print?.(key, value, time);
    groups?.add(key.bytes, key.length + value.length);
    sizes?.add(value.length);
    buckets?.add(time as number);
  });
  if (buckets) buckets.print(out, isJson);
  else if (groups) groups.finish();
  else if (!isJson) out.line(TOTAL + count);
  if (sizes && isJson) out.json({ count, valueSizes: sizes.summary() });
  else if (sizes) out.line('Value size distribution: ').line(sizes.format());
}

/** Passes up to `limit` rows of the requested range to `show`, and returns how many it passed. */
function showRows(args: Arguments, terminal: Terminal, opened: Opened, limit: number, show: Show): number {
  const [limits, window] = [args.limits(), timeWindow(args)];
  let count = 0;
  if (limit === 0) return 0;
  visitRows(opened, limits, terminal, ({ key, value }) => {
    if (window) {
      const time = writeTimeOf(value.bytes);
      if (time < window.start || time >= window.end) return true;
      show(key, value.setBytes(withoutWriteTime(value.bytes)), time);
    } else {
      show(key, value, undefined);
    }
    return ++count < limit;
  });
  return count;
}

function printWindow(args: Arguments, out: Output, doing: string): void {
  const window = timeWindow(args);
  if (!window || !args.isSet('timestamp') || args.isSet('json')) return;
  out.line(`${doing} key-values from ${formatTime(window.start)} to ${formatTime(window.end)}`);
}

function rowPrinter(args: Arguments, out: Output, separator: string): Show {
  const { hexKeys, hexValues } = args;
  const [hasValues, hasTimes] = [!args.isSet('no_value'), args.isSet('timestamp')];
  if (args.isSet('json')) {
    return (key, value, time) =>
      out.json({
        key: jsonField(key.bytes, hexKeys),
        value: hasValues ? jsonField(value.bytes, hexValues) : undefined,
        time,
      });
  }
  return (key, value, time) => {
    if (hasTimes && time !== undefined) out.text(`${formatTime(time)} `);
    printSpan(out, key, hexKeys);
    if (hasValues) printSpan(out.text(separator), value, hexValues);
    out.line();
  };
}

function printSpan(out: Output, { memory, start, length }: Span, isHex: boolean): void {
  if (isHex) out.text('0x').hexAt(memory, start, length);
  else out.dataAt(memory, start, length);
}
