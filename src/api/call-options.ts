// The options of single calls, and their checks.

import { type KeyRange, keyRange } from '../read/key-range.js';
import type { Snapshot } from '../state/snapshots.js';
import { checkKeys, flag } from '../util/check.js';
import { invalidArgument, typeName } from '../util/errors.js';
import type { LongOperation } from '../util/long-operation.js';
import { checkNoSurplus } from '../util/surplus-arguments.js';
import type { TableContext } from './table-context.js';

/** The options of a read. With a snapshot, it sees the database as it was then. */
export interface ReadOptions {
  readonly snapshot?: Snapshot | undefined;
}

/** The options of a write. Without `sync`, an acknowledged write survives the death of the process. */
export interface WriteOptions {
  /** Makes this write, and every one before it, survive a loss of power. */
  readonly sync?: boolean | undefined;
}

/** Keys must meet every limit that is given. Limits are in the family's order. */
export interface CursorRange<Key> extends ReadOptions {
  readonly gt?: Key | undefined;
  readonly gte?: Key | undefined;
  readonly lt?: Key | undefined;
  readonly lte?: Key | undefined;
  /** Keys whose encoding starts with the encoding of this. */
  readonly prefix?: Key | undefined;
}

/** Which rows an iterator gives, and in which direction. */
export interface Range<Key> extends CursorRange<Key> {
  readonly reverse?: boolean | undefined;
  /** The most rows to give. */
  readonly limit?: number | undefined;
}

/** The options of `transaction`. */
export interface TransactionOptions extends WriteOptions {
  /** After this many conflicts it rejects with `CONFLICT`. The default is 20. */
  readonly maxAttempts?: number | undefined;
}

/** The options of `compactRange`. Without `start` and `end` it covers the family. */
export interface CompactRangeOptions<Key> extends LongOperation {
  readonly start?: Key | undefined;
  /** Whole tables are compacted, so keys on either side may be too. */
  readonly end?: Key | undefined;
}

const READ_KEYS = ['snapshot'];
const WRITE_KEYS = ['sync'];
export const WRITE_CALL = 'after its options, a write';
export const CURSOR_KEYS = ['gt', 'gte', 'lt', 'lte', 'prefix', ...READ_KEYS];
export const RANGE_KEYS = [...CURSOR_KEYS, 'reverse', 'limit'];

export function snapshotOption(options: ReadOptions | undefined): unknown {
  if (options === undefined) return undefined;
  checkKeys('the read options', options, READ_KEYS);
  return options.snapshot;
}

/** `surplus` is the argument after the options. */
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
