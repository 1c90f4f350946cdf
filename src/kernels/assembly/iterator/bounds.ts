// The direction and the bounds of the walk under way. An arena has one walk at a time.

import { Side } from '../keys/internal-key';
import { Bytes, compare } from '../memory/bytes';
import { create, exists, none } from '../memory/heap';

/** A place between user keys, as `cursor.ts` describes, or no place at all. */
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

  /** A negative bias unsets it. */
  set(key: usize, keyLength: u32, side: Side): void {
    this.isSet = side > Side.None;
    this.side = side;
    if (this.isSet) this.key.assign(key, keyLength);
  }

  /** Whether the walk has crossed this cut by the time it comes to `key`. */
  @inline isCrossedAt(key: usize, keyLength: u32): bool {
    if (!this.isSet) return false;
    const isAfter = order * compare(key, keyLength, this.key.at, this.key.length) >= this.side;
    return isAfter !== reverse;
  }
}

export let order: i32 = 1;
export let reverse = false;
/** Where the walk, or the latest seek within it, starts. */
export let start = none<Bound>();
export let end = none<Bound>();
/** Where the host next wants a say. */
export let edge = none<Bound>();
/** What every key of the walk starts with. */
export let prefix = none<Bytes>();

/** Begins to describe a walk, with no bounds so far. */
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

export function iteratorSetStart(key: usize, keyLength: u32, side: Side): void {
  start.set(key, keyLength, side);
}

export function iteratorSetEnd(key: usize, keyLength: u32, side: Side): void {
  end.set(key, keyLength, side);
}

export function iteratorSetEdge(key: usize, keyLength: u32, side: Side): void {
  edge.set(key, keyLength, side);
}

export function iteratorSetPrefix(key: usize, keyLength: u32): void {
  prefix.assign(key, keyLength);
}
