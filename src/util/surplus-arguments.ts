// JavaScript ignores the arguments that a function does not name. With the habits of another store, those are a second
// key, an expiry, a column family or a callback, which would be lost without a word. So a method names the parameters
// after its last in an overload that callers do not see, and has them checked here. That allocates nothing.

import { isMap, isSet } from 'node:util/types';
import { isPlainObject } from './check.js';
import { invalidArgument, typeName } from './errors.js';

/** `call` is the form that works, as in "batch.put(key, value)". What asks for nothing may follow its arguments. */
export function checkNoSurplus(call: string, surplus: unknown): void {
  if (asksNothing(surplus)) return;
  const advice = typeof surplus === 'function' ? '. It calls no callback' : '';
  throw invalidArgument(`${call} takes no more arguments, and would ignore this ${typeName(surplus)}${advice}`);
}

/**
 * For a method of one argument, which may be the callback of `forEach` or `map`. An iterator's helpers pass it a bare
 * index, which cannot be more than `earlierCalls`.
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

/** The index that an iterator would pass next, by the batch or transaction that it is calling. */
const nextIndexes = new WeakMap<object, number>();

/** As `checkOneArgument`, where a second key could be a number too. Indexes start at 0 and go up by one. */
export function checkOneKey(call: string, receiver: object, key: unknown, second: unknown, third: unknown): void {
  const isNext = typeof second === 'number' && (second === 0 || second === nextIndexes.get(receiver));
  if (isNext && third === undefined) nextIndexes.set(receiver, second + 1);
  else checkOneArgument(call, key, second, third, -1);
}

/** For a method that may be a listener or a hook, and so be passed anything. Only a function would be waiting in vain. */
export function checkNoCallback(call: string, ...surplus: unknown[]): void {
  for (const each of surplus) if (typeof each === 'function') checkNoSurplus(call, each);
}

/** For a method of two arguments, which may be the callback of `forEach` too. */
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

export function asksNothing(surplus: unknown): boolean {
  if (surplus === undefined || surplus === null) return true;
  if (!isPlainObject(surplus)) return false;
  return Object.entries(surplus).every(([name, value]) => value === undefined || (name === 'sync' && value === false));
}

function isIndex(value: unknown, max: number): boolean {
  return typeof value === 'number' && Number.isInteger(value) && value >= 0 && value <= max;
}

/** Whether these are what `forEach` passes: an item, its place, and the array, map or set that has it there. */
function comesFromCollection(item: unknown, place: unknown, collection: unknown): boolean {
  if (typeof collection !== 'object' || collection === null || !('forEach' in collection)) return false;
  if (isMap(collection)) return collection.get(place) === item;
  if (isSet(collection)) return place === item;
  return typeof place === 'number' && (collection as unknown[])[place] === item;
}
