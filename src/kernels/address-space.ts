// The process's address space, which `ulimit -v` may limit.
//
// V8 surrounds each WebAssembly memory with guard regions, so that it reserves 10 GiB (8 GiB on Node 24) however small
// the memory is. With `--disable-wasm-trap-handler`, V8 checks bounds in code instead, and reserves only the memory's
// stated maximum. Recent releases of Node 24 do that by themselves under a low limit.

import { ShaleError, systemCode } from '../util/errors.js';
import { readProcessFigure } from '../util/process-figures.js';

/** V8 aborts the process if it cannot reserve a new thread's code and heap, so no thread starts with less than this. */
const ROOM_FOR_THREAD = 256 << 20;

/** A memory that reserves this much has guard regions, since the largest maximum is 4 GiB. */
const LEAST_GUARDED_SIZE = 6 * 2 ** 30;
const MOST_GUARDED_SIZE = 10 * 2 ** 30;
/** Without guard regions, a memory's maximum is chosen to fit, and this is enough room for a useful one. */
const ROOM_FOR_UNGUARDED_MEMORY = 256 << 20;

let limit: number | undefined;
/** The address space that one more memory needs. The first reservation shows whether there are guard regions. */
let roomForMemory = ROOM_FOR_UNGUARDED_MEMORY;

function addressSpaceLimit(): number {
  limit ??= readProcessFigure('limits', /^Max address space +(\d+)/m) ?? Number.POSITIVE_INFINITY;
  return limit;
}

export function isAddressSpaceLimited(): boolean {
  return Number.isFinite(addressSpaceLimit());
}

/** Returns how many more bytes the process may reserve, or infinity if no limit is known. */
export function freeAddressSpace(): number {
  if (!isAddressSpaceLimited()) return Number.POSITIVE_INFINITY;
  return addressSpaceLimit() - 1024 * (readProcessFigure('status', /^VmSize:\s+(\d+)/m) ?? 0);
}

/** Returns whether this many more threads and memories would fit. */
export function hasRoomFor({ threads = 0, memories = 0 }): boolean {
  return freeAddressSpace() >= threads * ROOM_FOR_THREAD + memories * roomForMemory;
}

/** Makes the error for a reservation that failed. Its `cause` has the code `ENOMEM`. */
export function outOfAddressSpace(purpose: string, cause: Error = new RangeError('out of address space')): ShaleError {
  const inGiB = (bytes: number): string => `${(bytes / 2 ** 30).toFixed(1)} GiB`;
  const state = isAddressSpaceLimited()
    ? `ulimit -v allows ${inGiB(addressSpaceLimit())}, of which ${inGiB(freeAddressSpace())} are free`
    : 'the system refused it';
  return new ShaleError(
    'IO',
    `there is no address space for ${purpose}: ${state}. Node reserves up to 10 GiB for each WebAssembly memory. ` +
      'Raise ulimit -v, or run Node with --disable-wasm-trap-handler, which reserves far less',
    { cause: Object.assign(cause, { code: 'ENOMEM' }) },
  );
}

export function isOutOfAddressSpace(error: unknown): boolean {
  return systemCode(error) === 'ENOMEM';
}

/** Runs `create`, which makes a WebAssembly memory, and explains its failure if it cannot reserve one. */
export function reserving<T>(purpose: string, create: () => T): T {
  try {
    const before = freeAddressSpace();
    const created = create();
    const reserved = before - freeAddressSpace();
    // The difference may include what another thread has reserved meanwhile.
    if (reserved >= LEAST_GUARDED_SIZE) roomForMemory = Math.min(reserved, MOST_GUARDED_SIZE);
    return created;
  } catch (error) {
    throw error instanceof RangeError ? outOfAddressSpace(purpose, error) : error;
  }
}
