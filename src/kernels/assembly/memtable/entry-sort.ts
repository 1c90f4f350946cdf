// Sorts memtable entries by key, and newest first within a key. It is a multikey quicksort over an array of items:
//
//   item:  u64 digit | u32 address of the entry | 4 unused bytes
//
// A digit is seven bytes of the key from the current depth, so partitioning reads no entry. Items with equal digits get
// their next digits and are sorted again. The sort never allocates, so a flush thread can run it in another thread's
// arena.

import { CHECKED } from '../boundary/checked';
import { Entry } from './entry';

export const ITEM_SIZE: u32 = 16;

const STEP: u32 = 7;
/** Stands in for a depth once the keys are known to be equal. The digit is then the inverted trailer. */
const BY_SEQUENCE: u32 = u32.MAX_VALUE;

let order: i32 = 1;
let random: u32 = 1;

// @inline
export function entryOfItem(item: usize): Entry {
  return load<Entry>(item, 8);
}

/** Makes an item for each address in the array `entries`. */
export function fillItems(items: usize, entries: usize, count: u32): void {
  for (let index: u32 = 0; index < count; index++)
    store<u32>(items + index * ITEM_SIZE, load<u32>(entries + (index << 2)), 8);
}

export function sortItems(keyOrder: i32, items: usize, count: u32): void {
  order = keyOrder;
  const end = items + count * ITEM_SIZE;
  loadDigits(items, end, 0);
  sortRange(items, end, 0);
  if (CHECKED) assert(isSorted(items, end), 'a sort must leave the entries in order');
}

/**
 * A digit is the key's next seven bytes and then how many bytes are left, up to 8, so that a shorter key sorts first.
 */
function loadDigits(start: usize, end: usize, depth: u32): void {
  for (let item = start; item < end; item += ITEM_SIZE) {
    const entry = entryOfItem(item);
    if (depth === BY_SEQUENCE) {
      store<u64>(item, ~entry.trailer);
      continue;
    }
    const left = min<u32>(entry.keyLength - depth, STEP + 1);
    const bytes = bswap<u64>(load<u64>(entry.key + depth)) & ~(~u64(0) >> (min(left, STEP) << 3));
    store<u64>(item, (bytes | left) ^ u64(i64(order >> 1)));
  }
}

/** Returns the depth at which to go on sorting the items that share this digit. */
// @inline
function deeper(digit: u64, depth: u32): u32 {
  return u8(digit ^ u64(i64(order >> 1))) > STEP ? depth + STEP : BY_SEQUENCE;
}

/** Moves the items whose digit is below the pivot to the front, with no branch on any, and returns where they end. */
// @inline
function partition(start: usize, end: usize, pivot: u64, orEqual: bool): usize {
  let front = start;
  for (let at = start; at < end; at += ITEM_SIZE) {
    const item = v128.load(at);
    const digit = load<u64>(at);
    v128.store(at, v128.load(front));
    v128.store(front, item);
    front += usize(orEqual ? digit <= pivot : digit < pivot) << 4;
  }
  return front;
}

/** Recurses only into parts of at most half the range and loops on the larger one, so the stack stays shallow. */
function sortRange(from: usize, to: usize, startDepth: u32): void {
  let start = from;
  let end = to;
  let depth = startDepth;
  while (end - start > ITEM_SIZE) {
    random = random * 1664525 + 1013904223;
    const count = u32(end - start) / ITEM_SIZE;
    const pivot = load<u64>(start + usize((u64(random) * count) >> 32) * ITEM_SIZE);
    const equalStart = partition(start, end, pivot, false);
    const equalEnd = partition(equalStart, end, pivot, true);
    const half = (end - start) >> 1;
    const hasTies = equalEnd - equalStart > ITEM_SIZE && depth !== BY_SEQUENCE;
    const tiesDepth = deeper(pivot, depth);
    if (hasTies) loadDigits(equalStart, equalEnd, tiesDepth);
    if (equalStart - start <= half) sortRange(start, equalStart, depth);
    if (end - equalEnd <= half) sortRange(equalEnd, end, depth);
    if (hasTies && equalEnd - equalStart <= half) sortRange(equalStart, equalEnd, tiesDepth);

    if (equalStart - start > half) end = equalStart;
    else if (end - equalEnd > half) start = equalEnd;
    else if (hasTies && equalEnd - equalStart > half) {
      start = equalStart;
      end = equalEnd;
      depth = tiesDepth;
    } else return;
  }
}

function isSorted(start: usize, end: usize): bool {
  for (let item = start + ITEM_SIZE; item < end; item += ITEM_SIZE) {
    if (!entryOfItem(item - ITEM_SIZE).precedes(order, entryOfItem(item))) return false;
  }
  return true;
}
