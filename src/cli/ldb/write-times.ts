// With a TTL, each stored value ends in its write time: Unix seconds in 32 bits.

import type { Family } from '../../state/family.js';
import { invalidArgument } from '../../util/errors.js';
import type { Arguments } from './arguments.js';

const TIME_SIZE = 4;
/** No write time is earlier, since RocksDB had no TTL before. */
const FIRST_TIME = 1368146402;
const LAST_TIME = 2 ** 31 - 1;

export function writeTimeOf(stored: Buffer): number {
  const time = stored.length < TIME_SIZE ? 0 : stored.readInt32LE(stored.length - TIME_SIZE);
  if (time < FIRST_TIME) throw invalidArgument('a value does not end in a write time, so --ttl does not fit it');
  return time;
}

export function withoutWriteTime(stored: Buffer): Buffer {
  writeTimeOf(stored);
  return stored.subarray(0, -TIME_SIZE);
}

/** Turns a value into what the table's `put` takes. The engine adds the time itself where OPTIONS records a TTL. */
export function valueWriter(args: Arguments, family: Family): (value: Buffer) => Buffer {
  const [isAsked, isRecorded] = [args.isSet('ttl'), family.settings.ttl !== undefined];
  if (isRecorded && !isAsked) throw invalidArgument(`the column family "${family.name}" has a TTL: give --ttl`);
  if (isRecorded || !isAsked) return (value) => value;
  return (value) => {
    const stored = Buffer.concat([value], value.length + TIME_SIZE);
    stored.writeUInt32LE(Math.floor(Date.now() / 1000), value.length);
    return stored;
  };
}

export interface TimeWindow {
  readonly start: number;
  /** Exclusive. */
  readonly end: number;
}

/** The write times to show, or nothing without `--ttl`. */
export function timeWindow(args: Arguments): TimeWindow | undefined {
  const [start, end] = [args.integer('start_time') ?? FIRST_TIME, args.integer('end_time') ?? LAST_TIME];
  if (end < start) throw invalidArgument('--end_time is before --start_time');
  return args.isSet('ttl') ? { start, end } : undefined;
}

/** Local time as C's `%c` gives it: `Fri May  3 00:40:02 2013`. */
export function formatTime(seconds: number): string {
  const [weekday, month, day, year, time] = new Date(seconds * 1000).toString().split(' ');
  return `${weekday} ${month} ${String(Number(day)).padStart(2)} ${time} ${year}`;
}
