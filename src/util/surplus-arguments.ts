// Refuses arguments that a method would otherwise ignore. Someone used to another store may pass a second key, an
// expiry, a column family or a callback, and JavaScript would silently drop it.
//
// So a public method declares extra parameters in its implementation signature, which callers do not see, and passes
// them to one of these checks. Unlike a rest parameter, that allocates nothing. The extra arguments that `forEach` and
// `map` pass to a callback are allowed, so that `keys.forEach(batch.delete, batch)` works.

import { isMap, isSet } from 'node:util/types';
import { isPlainObject } from './check.js';
import { invalidArgument, typeName } from './errors.js';

/** Throws unless the extra argument asks for nothing. `call` shows the right form, as in "batch.put(key, value)". */
export function checkNoSurplus(call: string, surplus: unknown): void {
  if (asksNothing(surplus)) return;
  const advice = typeof surplus === 'function' ? '. It calls no callback' : '';
  throw invalidArgument(`${call} takes no more arguments, and would ignore this ${typeName(surplus)}${advice}`);
}

/**
 * Checks a method of one argument, which may be used as the callback of `forEach` or `map`. An iterator's helpers pass
 * an index without a collection. That is allowed if it is no more than `earlierCalls`.
 */
export function checkOneArgument(
  call: string,
  first: unknown,
  second: unknown,
  third: unknown,
  earlierCalls = Number.POSITIVE_INFINITY,
): void {
  if (third === undefined && (second === undefined || isIndex(second, earlierCalls))) return;
  if (comesFromCollection(first, second, third)) return;
  checkNoSurplus(call, second);
  checkNoSurplus(call, third);
}

/** The index that an iterator helper would pass next, for each batch or transaction that one is calling. */
const nextIndexes = new WeakMap<object, number>();

/**
 * Checks a method of one key, where a number in second place may be a second key. It counts as an iterator's index only
 * if it is 0 or follows the last index that `receiver` was passed.
 */
export function checkOneKey(call: string, receiver: object, key: unknown, second: unknown, third: unknown): void {
  const isNext = typeof second === 'number' && (second === 0 || second === nextIndexes.get(receiver));
  if (isNext && third === undefined) nextIndexes.set(receiver, second + 1);
  else checkOneArgument(call, key, second, third, -1);
}

/**
 * Checks a method that may be used as a listener or a hook, and so be passed anything. Only a function is refused,
 * since its caller would wait in vain for it to be called.
 */
export function checkNoCallback(call: string, ...surplus: unknown[]): void {
  for (const each of surplus) if (typeof each === 'function') checkNoSurplus(call, each);
}

/** Checks a method of two arguments, which may also be used as the callback of `forEach`. */
export function checkTwoArguments(
  call: string,
  first: unknown,
  second: unknown,
  third: unknown,
  fourth: unknown,
): void {
  if (third !== undefined && !comesFromCollection(first, second, third)) checkNoSurplus(call, third);
  if (fourth !== undefined) checkNoSurplus(call, fourth);
}

/** Returns whether ignoring an argument loses nothing: it is undefined, null, empty options or `{ sync: false }`. */
export function asksNothing(surplus: unknown): boolean {
  if (surplus === undefined || surplus === null) return true;
  if (!isPlainObject(surplus)) return false;
  return Object.entries(surplus).every(([name, value]) => value === undefined || (name === 'sync' && value === false));
}

function isIndex(value: unknown, max: number): boolean {
  return typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= max;
}

/**
 * Returns whether the arguments are those of `forEach`: an item, its index or key, and the collection that has it
 * there.
 */
function comesFromCollection(item: unknown, place: unknown, collection: unknown): boolean {
  if (typeof collection !== 'object' || collection === null || !('forEach' in collection)) return false;
  if (isMap(collection)) return collection.get(place) === item;
  if (isSet(collection)) return place === item;
  return typeof place === 'number' && (collection as unknown[])[place] === item;
}
