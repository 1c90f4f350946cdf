// The options that single reads and writes take, and the functions that check them.

import { type KeyRange, keyRange } from '../read/key-range.js';
import type { Snapshot } from '../state/snapshots.js';
import { checkKeys, flag } from '../util/check.js';
import { invalidArgument, typeName } from '../util/errors.js';
import type { LongOperation } from '../util/long-operation.js';
import { checkNoSurplus } from '../util/surplus-arguments.js';
import type { TableContext } from './table-context.js';

/** The options of a read. */
export interface ReadOptions {
  /**
   * A snapshot from `db.snapshot()`. The read then sees the database as it was when the snapshot was taken. By default
   * it sees the latest writes.
   */
  readonly snapshot?: Snapshot | undefined;
}

/** The options of a write. */
export interface WriteOptions {
  /**
   * If true, the write is synced to disk before it is acknowledged, so that it and every earlier write survive a loss
   * of power. The default is false: the write then survives the death of the process, but not of the machine.
   */
  readonly sync?: boolean | undefined;
}

/**
 * A range of keys. A key must meet every bound that is given, and with no bound the range is the whole table. Bounds
 * are compared as encoded bytes, in the order of the column family's `comparator`.
 */
export interface CursorRange<Key> extends ReadOptions {
  /** The range has only keys that come after this key. */
  readonly gt?: Key | undefined;
  /** The range has only keys that equal this key or come after it. */
  readonly gte?: Key | undefined;
  /** The range has only keys that come before this key. */
  readonly lt?: Key | undefined;
  /** The range has only keys that equal this key or come before it. */
  readonly lte?: Key | undefined;
  /** The range has only keys whose encoding starts with the encoding of this prefix. */
  readonly prefix?: Key | undefined;
}

/** A range of keys, with the direction in which an iterator goes through it and the number of rows that it gives. */
export interface Range<Key> extends CursorRange<Key> {
  /** If true, the iterator starts at the end of the range and goes backwards. The default is false. */
  readonly reverse?: boolean | undefined;
  /** The greatest number of rows that the iterator gives. By default there is no limit. */
  readonly limit?: number | undefined;
}

/** The options of `table.transaction`. */
export interface TransactionOptions extends WriteOptions {
  /** How many times the transaction may run into a conflict before it rejects with `CONFLICT`. The default is 20. */
  readonly maxAttempts?: number | undefined;
}

/** The options of `table.compactRange`. Without `start` and `end`, the whole column family is compacted. */
export interface CompactRangeOptions<Key> extends LongOperation {
  /** The key at which the compaction starts. The default is the first key. */
  readonly start?: Key | undefined;
  /**
   * The key at which the compaction ends. The default is the last key. Whole SST files are compacted, so keys on either
   * side of the range may be compacted too.
   */
  readonly end?: Key | undefined;
}

const READ_KEYS = ['snapshot'];
const WRITE_KEYS = ['sync'];
export const WRITE_CALL = 'after its options, a write';
export const CURSOR_KEYS = ['gt', 'gte', 'lt', 'lte', 'prefix', ...READ_KEYS];
export const RANGE_KEYS = [...CURSOR_KEYS, 'reverse', 'limit'];

export function snapshotOption(options: ReadOptions | undefined): ReadOptions['snapshot'] {
  if (options === undefined) return undefined;
  checkKeys('the read options', options, READ_KEYS);
  return options.snapshot;
}

/** Checks a write's options and returns whether it asks for a sync. `surplus` is the argument after the options. */
export function syncOption(options: WriteOptions | undefined, surplus?: unknown): boolean {
  if (surplus !== undefined) checkNoSurplus(WRITE_CALL, surplus);
  if (options === undefined) return false;
  checkKeys('the write options', options, WRITE_KEYS);
  return flag('sync', options.sync);
}

export function limitOption(limit: unknown): number {
  if (limit === undefined || limit === Number.POSITIVE_INFINITY) return Number.POSITIVE_INFINITY;
  if (Number.isInteger(limit) && (limit as number) >= 0) return limit as number;
  throw invalidArgument(
    `limit must be a whole number from 0 up, not ${typeof limit === 'number' ? limit : typeName(limit)}`,
  );
}

export function rangeOption<Key>(
  context: TableContext<Key, never, unknown, unknown>,
  range: CursorRange<Key>,
): KeyRange {
  const copy = (key: Key | undefined): Buffer | undefined => (key === undefined ? undefined : context.copyKey(key));
  const { gt, gte, lt, lte, prefix } = range;
  const limits = { gt: copy(gt), gte: copy(gte), lt: copy(lt), lte: copy(lte), prefix: copy(prefix) };
  return keyRange(context.family.settings.order, limits);
}
