// The heap of the checked build, which catches double frees, overruns and uses after free.
//
//   `Header` | the caller's bytes and their slack | u32 GUARD
//
// 1. A new allocation is filled with FRESH, so that code which counts on zeros fails.
// 2. A freed allocation is filled with POISON, so that a stale read gives wrong answers at once.
// 3. A small freed allocation then waits in quarantine, so that a stale pointer does not find it reused. Its poison must
//    still be intact when it leaves.

import { CHECKED } from '../boundary/checked';
import { GENERATION } from '../boundary/static-memory';
import { giveBlock, takeBlock } from './tlsf';

const LIVE: u32 = 0x4c495645;
const FREED: u32 = 0x46524545;
const GUARD: u32 = 0x47415244;
const FRESH: u8 = 0xcd;
const POISON: u8 = 0xdd;
/** Only this much of an allocation is filled, so that the untouched pages of a huge one still take no memory. */
const MAX_FRESH: u32 = 4 << 10;
const MAX_POISONED: u32 = 1 << 20;
const MAX_QUARANTINED: u32 = 16 << 10;
const QUARANTINE_SIZE: u32 = 128 << 10;

/** The allocator overwrites the first eight bytes of a free block, so `state` comes last. */
@unmanaged
class Header {
  nextInQuarantine: Header;
  padding: u32;
  size: u32;
  state: u32;

  @inline get bytes(): usize {
    return changetype<usize>(this) + offsetof<Header>();
  }
}

/** The generation of the arena that this instance of the kernels was bound to. */
const generation: u32 = CHECKED ? load<u32>(GENERATION) : 0;

let oldest = changetype<Header>(0);
let newest = changetype<Header>(0);
let quarantined: u32 = 0;

function headerOf(pointer: usize): Header {
  return changetype<Header>(pointer - offsetof<Header>());
}

function assertArenaIsHeld(): void {
  assert(load<u32>(GENERATION) === generation, 'an arena must not be used after its release');
}

/** Returns whether a struct or an address is the start of an allocation that has not been freed. */
export function isAllocated<T>(allocation: T): bool {
  assertArenaIsHeld();
  const pointer = changetype<usize>(allocation);
  const isInHeap = pointer > __heap_base && pointer >> 16 < usize(memory.size());
  return isInHeap && (pointer & 15) === 0 && headerOf(pointer).state === LIVE;
}

/** Returns whether an allocation is live and has at least `size` bytes, its slack included. */
export function hasRoom(pointer: usize, size: u32): bool {
  return isAllocated(pointer) && size <= headerOf(pointer).size;
}

/** Returns an allocation's size with its slack, or 0 if it is not live. */
export function checkedSize(pointer: usize): u32 {
  return isAllocated(pointer) ? headerOf(pointer).size : 0;
}

/** `size` includes the slack. */
export function checkedAllocate(size: u32): usize {
  assertArenaIsHeld();
  const header = changetype<Header>(takeBlock(offsetof<Header>() + size + sizeof<u32>()));
  header.size = size;
  header.state = LIVE;
  memory.fill(header.bytes, FRESH, min(size, MAX_FRESH));
  store<u32>(header.bytes + size, GUARD);
  return header.bytes;
}

export function checkedFree(pointer: usize): void {
  if (!pointer) return;
  assert(isAllocated(pointer), 'only a live allocation may be freed');
  const header = headerOf(pointer);
  assert(load<u32>(pointer + header.size) === GUARD, 'writes must stay within an allocation and its slack');
  header.state = FREED;
  memory.fill(pointer, POISON, min(header.size, MAX_POISONED));
  if (header.size > MAX_QUARANTINED) giveBlock(changetype<usize>(header));
  else quarantine(header);
}

function quarantine(header: Header): void {
  if (quarantined) newest.nextInQuarantine = header;
  else oldest = header;
  newest = header;
  quarantined += header.size;
  while (quarantined > QUARANTINE_SIZE) {
    const leaving = oldest;
    oldest = leaving.nextInQuarantine;
    quarantined -= leaving.size;
    assert(isPoisoned(leaving.bytes, leaving.size), 'freed memory must not be written to');
    giveBlock(changetype<usize>(leaving));
  }
}

/** `size` is at least one vector, because of the slack. */
function isPoisoned(start: usize, size: u32): bool {
  const poison = i8x16.splat(POISON);
  let changed = v128.xor(v128.load(start + size - 16), poison);
  for (let done: u32 = 0; done + 16 < size; done += 16) {
    changed = v128.or(changed, v128.xor(v128.load(start + done), poison));
  }
  return !v128.any_true(changed);
}
