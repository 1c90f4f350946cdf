// Supplies this thread's arenas with their memories, and takes them back.
//
// A memory never shrinks, and is costly to reserve and to collect. So a small one is kept a short while for the next
// arena. A large one is kept only for the same database, which then reopens without touching new pages. Any other
// database might be small, and would hold all of it for life.
//
// Under a limit on address space (`address-space.ts`), a memory may get a smaller maximum, and arenas may share one.

import { freeAddressSpace, hasRoomFor, isAddressSpaceLimited, outOfAddressSpace, reserving } from './address-space.js';
import type { Kernels } from './generated/bindings.js';
import { INITIAL_PAGES, MAX_PAGES } from './generated/constants.js';
import { type ArenaMemory, advanceGeneration } from './module.js';
import { reclaim } from './reclaim.js';

export const PAGE_SIZE = 1 << 16;
const MAX_SPARE_SIZE = 32 << 20;
const MAX_SPARES = 2;
const SPARE_MILLISECONDS = 2000;
const REOPEN_MILLISECONDS = 1000;
/** A collection takes time from the application, so none is asked for until this many bytes have been dropped. */
const WORTH_COLLECTING = 8 << 20;
/** With this much address space free, a memory gets the full maximum. One with guard regions never fits in less. */
const AMPLE_ADDRESS_SPACE = 8 * 2 ** 30;
/** Otherwise it gets this share of what is free, which leaves room for jobs, threads and other databases. */
const SHARE_OF_ADDRESS_SPACE = 1 / 4;

/** The database that an arena is for. */
export interface ArenaOwner {
  readonly directory: string;
  /** The size that the database's options let its memory reach in any case. */
  readonly expectedSize: number;
}

/** A memory, and the arenas of this thread that lie in it. */
export interface MemoryLease {
  readonly memory: ArenaMemory;
  /** The size to which the memory can grow. */
  readonly maxPages: number;
  /** The kernels of the first arena, which sets this. They own the memory's heap, even after that arena's release. */
  heap: Kernels | undefined;
  /** How many arenas have not been released. */
  arenas: number;
  /** The directory of the database for which the memory was last leased, if it was for one. */
  directory?: string | undefined;
}

const spares = new Map<MemoryLease, NodeJS.Timeout>();
/** The large memory of the database that was closed last. */
let keptForReopen: { readonly lease: MemoryLease; readonly timer: NodeJS.Timeout } | undefined;
/** The memories in use that may take guests, least recently chosen first. There are none without a limit. */
let lenders = new Set<MemoryLease>();
let prefersSharing = false;
let droppedBytes = 0;

/** Returns a memory for a new arena, which is a guest if the memory already has a heap. Throws if there is none. */
export function leaseMemory(owner: ArenaOwner | undefined): MemoryLease {
  const [spare] = spares.keys();
  const [lender] = lenders;
  // A new memory must leave room for one more, and for the threads, or no flush could run.
  const mustShare = lender && !spare && (prefersSharing || !hasRoomFor({ threads: 2, memories: 2 }));
  const lease = (owner && takeKept(owner)) ?? (mustShare ? lender : spare ? removeSpare(spare) : reserve());
  lease.directory = owner?.directory;
  lease.arenas++;
  lenders.delete(lease);
  if (isAddressSpaceLimited()) lenders.add(lease);
  return lease;
}

/** Returns the kept memory if it is this database's and not too large for it, and otherwise lets that memory go. */
function takeKept({ directory, expectedSize }: ArenaOwner): MemoryLease | undefined {
  const lease = keptForReopen?.lease;
  if (lease?.directory === directory && lease.memory.buffer.byteLength <= expectedSize) return removeKept();
  dropKept();
  return undefined;
}

function removeKept(): MemoryLease | undefined {
  const kept = keptForReopen;
  keptForReopen = undefined;
  clearTimeout(kept?.timer);
  return kept?.lease;
}

function dropKept(): void {
  const lease = removeKept();
  if (lease) drop(lease);
}

function reserve(): MemoryLease {
  const purpose = 'a WebAssembly memory';
  const free = freeAddressSpace();
  if (!hasRoomFor({ memories: 1 })) throw outOfAddressSpace(purpose);
  const maxPages = free >= AMPLE_ADDRESS_SPACE ? MAX_PAGES : Math.floor((free * SHARE_OF_ADDRESS_SPACE) / PAGE_SIZE);
  const limits = { initial: INITIAL_PAGES, maximum: maxPages, shared: true };
  return { memory: reserving(purpose, () => new WebAssembly.Memory(limits)), maxPages, heap: undefined, arenas: 0 };
}

/** Ends one arena's use of a memory. After the last, no thread may use the memory any more. */
export function endLease(lease: MemoryLease): void {
  if (--lease.arenas > 0) return;
  lenders.delete(lease);
  lease.heap = undefined;
  advanceGeneration(lease.memory);
  if (isLarge(lease.memory) && lease.directory !== undefined && !isAddressSpaceLimited()) {
    dropKept();
    keptForReopen = { lease, timer: setTimeout(dropKept, REOPEN_MILLISECONDS).unref() };
  } else if (isLarge(lease.memory) || spares.size === MAX_SPARES) {
    drop(lease);
  } else {
    spares.set(lease, setTimeout(() => drop(removeSpare(lease)), SPARE_MILLISECONDS).unref());
  }
}

export function currentLenders(): Set<MemoryLease> {
  return lenders;
}

/** Lets the background program's copy of this module, when it runs on the caller's thread, use the caller's memories. */
export function shareLenders(shared: Set<MemoryLease>): void {
  lenders = shared;
  prefersSharing = true;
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

function removeSpare(spare: MemoryLease): MemoryLease {
  clearTimeout(spares.get(spare));
  spares.delete(spare);
  return spare;
}

function drop({ memory }: MemoryLease): void {
  droppedBytes += memory.buffer.byteLength;
  if (droppedBytes < WORTH_COLLECTING && !isAddressSpaceLimited()) return;
  droppedBytes = 0;
  reclaim(memory);
}
