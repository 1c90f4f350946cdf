// The direction and the bounds of the arena's one merging iterator. The host sets them before each seek, and their keys
// are copied.

import { CHECKED } from '../boundary/checked';
import { Side } from '../keys/internal-key';
import { Bytes, compare } from '../memory/bytes';
import { create, exists, none } from '../memory/heap';

/** A place just before or just after all entries of a user key, unless it is unset. */
@unmanaged
export class Bound {
  key: Bytes;
  side: Side;
  isSet: bool;

  static create(): Bound {
    const bound = create<Bound>();
    bound.key = Bytes.create();
    return bound;
  }

  /** `Side.None` unsets the bound. */
  set(key: usize, keyLength: u32, side: Side): void {
    if (CHECKED) assert(exists(this), 'the iterator must be prepared before a bound is set');
    this.isSet = side > Side.None;
    this.side = side;
    if (this.isSet) this.key.assign(key, keyLength);
  }

  /** Returns whether the iterator, in its direction, has crossed this bound by the time it reaches `key`. */
  @inline isCrossedAt(key: usize, keyLength: u32): bool {
    if (!this.isSet) return false;
    const isAfter = order * compare(key, keyLength, this.key.at, this.key.length) >= this.side;
    return isAfter !== reverse;
  }
}

export let order: i32 = 1;
export let reverse = false;
/** Where the iterator starts. A scan reuses it as the target of later seeks. */
export let start = none<Bound>();
/** Where the iterator may stop. No SST beyond it is opened. */
export let end = none<Bound>();
/** The next place where the host must be consulted, because a range tombstone or a grandparent SST begins or ends. */
export let edge = none<Bound>();
/** The prefix of every wanted key. An SST whose filter rules it out is skipped. */
export let prefix = none<Bytes>();

/** Sets the merging iterator's order and direction, and clears its bounds. Call it before setting any of them. */
export function iteratorPrepare(keyOrder: i32, isReverse: bool): void {
  if (!exists(prefix)) {
    start = Bound.create();
    end = Bound.create();
    edge = Bound.create();
    prefix = Bytes.create();
  }
  order = keyOrder;
  reverse = isReverse;
  start.isSet = false;
  end.isSet = false;
  edge.isSet = false;
  prefix.length = 0;
}

/** Sets where `iteratorSeek` starts. Without a start, it starts at the first entry, or in reverse at the last. */
export function iteratorSetStart(key: usize, keyLength: u32, side: Side): void {
  start.set(key, keyLength, side);
}

/**
 * Sets where a scan ends. `iteratorNext` may go past the end, but then leaves out the SSTs that lie wholly beyond it.
 */
export function iteratorSetEnd(key: usize, keyLength: u32, side: Side): void {
  end.set(key, keyLength, side);
}

/** Sets the bound at which a scan calls `locateTombstones` again, and at which `compactionCopyPuts` stops. */
export function iteratorSetEdge(key: usize, keyLength: u32, side: Side): void {
  edge.set(key, keyLength, side);
}

/** Promises that only keys with this prefix are wanted, so that SSTs whose filters rule it out can be skipped. */
export function iteratorSetPrefix(key: usize, keyLength: u32): void {
  prefix.assign(key, keyLength);
}
