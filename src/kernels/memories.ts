// Supplies this thread's arenas with their memories, and takes them back.
//
// A memory never shrinks, and is costly to reserve and to collect. So a small one is kept a short while for the next
// arena. A large one is never reused, because a small database that inherited it would hold all of it for life.

import { freeAddressSpace, isAddressSpaceLimited, outOfAddressSpace, reserving } from './address-space.js';
import { INITIAL_PAGES, MAX_PAGES } from './generated/constants.js';
import type { ArenaMemory } from './module.js';
import { reclaim } from './reclaim.js';

export const PAGE_SIZE = 1 << 16;
const MAX_SPARE_SIZE = 32 << 20;
const MAX_SPARES = 2;
const SPARE_MILLISECONDS = 2000;
/** A collection takes time from the application, so none is asked for until this many bytes have been dropped. */
const WORTH_COLLECTING = 8 << 20;
/** With this much address space free, a memory gets the full maximum. One with guard regions never fits in less. */
const AMPLE_ADDRESS_SPACE = 8 * 2 ** 30;
/** Otherwise it gets this share of what is free, which leaves room for jobs, threads and other databases. */
const SHARE_OF_ADDRESS_SPACE = 1 / 4;
const LEAST_MAXIMUM = 64 << 20;

export interface Reservation {
  readonly memory: ArenaMemory;
  /** The size to which the memory can grow. */
  readonly maxPages: number;
}

const spares = new Map<Reservation, NodeJS.Timeout>();
let droppedBytes = 0;

/** Returns a memory whose contents are undefined. Throws if there is no address space for one. */
export function takeMemory(): Reservation {
  const [spare] = spares.keys();
  if (spare) return removeSpare(spare);
  const purpose = 'a WebAssembly memory';
  const free = freeAddressSpace();
  const share = free * SHARE_OF_ADDRESS_SPACE;
  if (share < LEAST_MAXIMUM) throw outOfAddressSpace(purpose);
  const maxPages = free >= AMPLE_ADDRESS_SPACE ? MAX_PAGES : Math.floor(share / PAGE_SIZE);
  const limits = { initial: INITIAL_PAGES, maximum: maxPages, shared: true };
  return { memory: reserving(purpose, () => new WebAssembly.Memory(limits)), maxPages };
}

/** Takes back a memory that no thread uses any more. */
export function returnMemory(reservation: Reservation): void {
  if (isLarge(reservation.memory) || spares.size === MAX_SPARES) drop(reservation);
  else spares.set(reservation, setTimeout(() => drop(removeSpare(reservation)), SPARE_MILLISECONDS).unref());
}

export function dropSpareMemories(): void {
  for (const spare of spares.keys()) drop(removeSpare(spare));
}

/** Has this thread let go of a memory that another thread sent it, and that the caller no longer refers to. */
export function forgetBorrowedMemory(memory: ArenaMemory): void {
  // The owner keeps a small memory as a spare for this long anyway.
  reclaim(memory, isLarge(memory) || isAddressSpaceLimited() ? 0 : SPARE_MILLISECONDS);
}

function isLarge(memory: ArenaMemory): boolean {
  return memory.grow(0) * PAGE_SIZE > MAX_SPARE_SIZE;
}

function removeSpare(spare: Reservation): Reservation {
  clearTimeout(spares.get(spare));
  spares.delete(spare);
  return spare;
}

function drop({ memory }: Reservation): void {
  droppedBytes += memory.buffer.byteLength;
  if (droppedBytes < WORTH_COLLECTING && !isAddressSpaceLimited()) return;
  droppedBytes = 0;
  reclaim(memory);
}
