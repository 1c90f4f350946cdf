// The write times of `--ttl`. In a family with a TTL, each stored value ends in its write time: Unix seconds as a
// little-endian 32-bit number.

import type { Family } from '../../state/family.js';
import { invalidArgument } from '../../util/errors.js';
import type { Arguments } from './arguments.js';

const TIME_SIZE = 4;
/** The earliest valid write time, which is when RocksDB gained TTLs. */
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

/**
 * Returns a function that prepares a value for `put`. With `--ttl` it appends the write time, unless OPTIONS records a
 * TTL, in which case the engine appends it.
 */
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
  /** The end of the window, which is exclusive. */
  readonly end: number;
}

/** Returns the window of write times to show, or undefined without `--ttl`. */
export function timeWindow(args: Arguments): TimeWindow | undefined {
  const [start, end] = [args.integer('start_time') ?? FIRST_TIME, args.integer('end_time') ?? LAST_TIME];
  if (end < start) throw invalidArgument('--end_time is before --start_time');
  return args.isSet('ttl') ? { start, end } : undefined;
}

/** Formats a local time like C's `%c`: `Fri May  3 00:40:02 2013`. */
export function formatTime(seconds: number): string {
  const [weekday, month, day, year, time] = new Date(seconds * 1000).toString().split(' ');
  return `${weekday} ${month} ${String(Number(day)).padStart(2)} ${time} ${year}`;
}
