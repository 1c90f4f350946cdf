// The process's address space, which `ulimit -v` may limit.
//
// V8 surrounds each WebAssembly memory with guard regions, so that it reserves 10 GiB (8 GiB on Node 24) however small
// the memory is. With `--disable-wasm-trap-handler`, V8 checks bounds in code instead, and reserves only the memory's
// stated maximum. Recent releases of Node 24 do that by themselves under a low limit.

import { builtin } from '../util/builtin.js';
import { ShaleError, systemCode } from '../util/errors.js';

/** V8 aborts the process if it cannot reserve a new thread's code and heap, so no thread starts with less than this. */
const ROOM_FOR_THREAD = 256 << 20;

let limit: number | undefined;

function readProcessFigure(file: string, pattern: RegExp): number | undefined {
  try {
    const found = pattern.exec(builtin('node:fs').readFileSync(`/proc/self/${file}`, 'latin1'));
    return found ? Number(found[1]) : undefined;
  } catch {
    // Only Linux has these files, and a sandbox may hide them.
    return undefined;
  }
}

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

export function hasRoomForThread(): boolean {
  return freeAddressSpace() >= ROOM_FOR_THREAD;
}

/** Makes the error for a reservation that failed. Its `cause` has the code `ENOMEM`. */
export function outOfAddressSpace(purpose: string, cause: Error = new RangeError('out of address space')): ShaleError {
  const inGiB = (bytes: number): string => `${(bytes / 2 ** 30).toFixed(1)} GiB`;
  const state = isAddressSpaceLimited()
    ? `ulimit -v allows ${inGiB(addressSpaceLimit())}, of which ${inGiB(freeAddressSpace())} are free`
    : 'the system refused it';
  return new ShaleError(
    'IO',
    `there is no address space for ${purpose}: ${state}. Node reserves up to 10 GiB for each WebAssembly memory, and ` +
      'each open database and each running flush or compaction has one. Raise ulimit -v, run Node with ' +
      '--disable-wasm-trap-handler, which reserves far less, or let the databases share a MemoryBudget',
    { cause: Object.assign(cause, { code: 'ENOMEM' }) },
  );
}

export function isOutOfAddressSpace(error: unknown): boolean {
  return systemCode(error) === 'ENOMEM';
}

/** Runs `create`, which makes a WebAssembly memory, and explains its failure if it cannot reserve one. */
export function reserving<T>(purpose: string, create: () => T): T {
  try {
    return create();
  } catch (error) {
    throw error instanceof RangeError ? outOfAddressSpace(purpose, error) : error;
  }
}
