// Transactions keep keys as latin1 strings, because those compare as the bytes do, and can be the keys of a `Map`. Their
// ranges are spans in that bytewise order, whatever the order of the column family is.

import type { Bound, KeyOrder } from '../format/key-order.js';
import { Side } from '../kernels/generated/constants.js';
import type { KeyRange } from '../read/key-range.js';

/** The keys from `start` up to, but not including, `end`. It is empty unless `start < end`. */
export interface Span {
  readonly start: string;
  readonly end: string;
}

/** A position above every key, since no latin1 character is this high. */
export const ABOVE_ALL = '\u0100';

/** Returns the span that holds one key and no other. */
export function spanOfKey(key: string): Span {
  return { start: key, end: `${key}\0` };
}

/** Returns the span that holds the keys of a range in a column family's order. */
export function spanOfRange(order: KeyOrder, { lower, upper }: KeyRange): Span {
  const [low, high] = order === 1 ? [lower, upper] : [upper, lower];
  return { start: low ? positionOf(order, low) : '', end: high ? positionOf(order, high) : ABOVE_ALL };
}

/** Returns the bound, in a column family's order, that lies at the start or the end of a span. */
export function boundAt(order: KeyOrder, position: string): Bound {
  return { key: Buffer.from(position, 'latin1'), side: sideBelow(order) };
}

function positionOf(order: KeyOrder, { key, side }: Bound): string {
  const text = Buffer.from(key).toString('latin1');
  return side === sideBelow(order) ? text : `${text}\0`;
}

/** Returns the side of a key on which the bytewise lower keys lie. */
function sideBelow(order: KeyOrder): Bound['side'] {
  return order === 1 ? Side.Before : Side.After;
}
