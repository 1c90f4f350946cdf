// An arena is one shared WebAssembly memory, with a heap in it and an instance of the kernels that work on it. Each
// database or shared budget has one, and so has each flush or compaction.
//
// 1. An arena belongs to the thread that made it. Only that thread allocates and frees.
// 2. Nothing in an arena is garbage-collected. Whoever allocates frees, or else releases the whole arena.
// 3. The memory grows but never moves or shrinks, so a pointer is valid until it is freed.
// 4. A released arena no longer refers to its memory, so a program that keeps a closed database does not keep that.
//    For the same reason, other objects must not store an arena's kernels or views.
//
// Where the address space has no room for another memory, a new arena is a guest in one that its thread already has. A
// guest has its own kernels and registers, and takes its blocks from that memory's heap. Its users see no difference.

import { assert } from '../util/assert.js';
import { ShaleError } from '../util/errors.js';
import { isAddressSpaceLimited, outOfAddressSpace } from './address-space.js';
import { forwardTo, type Host, type Kernels, type Pointer, Registers } from './generated/bindings.js';
import { INITIAL_PAGES, MAX_ALLOCATION, MAX_PAGES, MODULE_DATA, REGISTERS } from './generated/constants.js';
import { type ArenaOwner, endLease, leaseMemory, type MemoryLease, PAGE_SIZE } from './memories.js';
import { type ArenaMemory, advanceGeneration, bindKernels, missingHost } from './module.js';

export type { ArenaMemory, Pointer };
export { bindKernels };

/** The room in which a guest keeps its registers. */
const REGISTERS_ROOM = 1024;

type Parts = Pick<Arena, 'memory' | 'kernels' | 'registers' | 'buffer' | 'bytes' | 'view'>;

/** The parts that every released arena has in place of its own. */
let releasedParts: Parts | undefined;

function makeReleasedParts(kernels: Kernels): Parts {
  const refuse = (): never => assert(false, 'an arena must not be used after its release') as never;
  const buffer = new SharedArrayBuffer(MODULE_DATA);
  return {
    memory: { buffer, grow: refuse },
    kernels: Object.fromEntries(Object.keys(kernels).map((name) => [name, refuse])) as unknown as Kernels,
    registers: new Registers(buffer),
    buffer,
    bytes: Buffer.from(buffer, 0, 0),
    view: new DataView(buffer, 0, 0),
  };
}

/**
 * Returns a view of a whole memory. On Node 24, V8's Maglev compiler cuts a typed array's `length` to a signed 32-bit
 * number, so from 2 GiB a function that has become hot sees a negative length. Node's own methods of `Buffer` check
 * their arguments against that length too. So such a view gets `length` as a plain property, which is read correctly.
 */
function bytesOf(buffer: SharedArrayBuffer): Buffer {
  const bytes = Buffer.from(buffer);
  return buffer.byteLength < 2 ** 31 ? bytes : Object.defineProperty(bytes, 'length', { value: buffer.byteLength });
}

export class Arena {
  memory: ArenaMemory;
  kernels: Kernels;
  registers: Registers;
  /** The kernels' callbacks. Each part of the engine installs those that concern it, and the others throw. */
  readonly host: Host = missingHost();
  /** The memory's current buffer. Any allocation may replace it with a longer one, so do not keep it across one. */
  buffer: SharedArrayBuffer;
  /** A view of all of `buffer`, which is replaced along with it. */
  bytes: Buffer;
  /** A second view of all of `buffer`, which is replaced along with it. */
  view: DataView;
  /** This is undefined once the arena has been released. */
  #lease: MemoryLease | undefined;
  /** The blocks that a guest has taken from the heap, which its release gives back. Only a guest has this. */
  readonly #guestBlocks: Set<Pointer> | undefined;

  constructor(owner?: ArenaOwner) {
    const lease = leaseMemory(owner);
    const isGuest = lease.heap !== undefined;
    this.#lease = lease;
    this.#guestBlocks = isGuest ? new Set() : undefined;
    this.memory = lease.memory;
    this.buffer = this.memory.buffer;
    this.bytes = bytesOf(this.buffer);
    this.view = new DataView(this.buffer);
    this.host.memoryGrew = () => {
      this.buffer = this.memory.buffer;
      this.bytes = bytesOf(this.buffer);
      this.view = new DataView(this.buffer);
    };
    this.host.takeThroughHost = (size) => this.#takeBlock(size >>> 0);
    this.host.giveThroughHost = (block) => {
      this.#guestBlocks?.delete(block);
      this.#lease?.heap?.heapGive(block);
    };
    if (!isGuest) advanceGeneration(this.memory);
    this.kernels = bindKernels(this.memory, forwardTo(this.host));
    // If V8's first reservation fails, it may silently give a smaller maximum. So under a limit, none is counted on.
    const surePages = isAddressSpaceLimited() ? INITIAL_PAGES : lease.maxPages;
    this.kernels.heapSetLimit(isGuest ? 0 : surePages);
    this.kernels.initializeCodecs();
    lease.heap ??= this.kernels;
    const registers = isGuest ? this.allocate(REGISTERS_ROOM) : REGISTERS;
    this.kernels.registersMove(registers);
    this.registers = new Registers(this.buffer, registers);
  }

  /** Returns `size` bytes, not zeroed, that the caller must free. Kernels may use the slack that follows them. */
  allocate(size: number): Pointer {
    // A larger size would wrap around in 32 bits. This one is refused all the same.
    return this.kernels.allocate(Math.min(size, 2 ** 31)) >>> 0;
  }

  /** Freeing 0 does nothing. */
  free(pointer: Pointer): void {
    if (pointer !== 0) this.kernels.free(pointer);
  }

  /** Returns a view, not a copy, which is valid until those bytes are freed. */
  slice(at: Pointer, length: number): Buffer {
    return this.bytes.subarray(at, at + length);
  }

  /** Frees everything in the arena at once. No thread may use the arena, or read its memory, afterwards. */
  release(): void {
    const lease = this.#lease;
    if (!lease) return;
    this.#lease = undefined;
    for (const block of this.#guestBlocks ?? []) lease.heap?.heapGive(block);
    this.#guestBlocks?.clear();
    releasedParts ??= makeReleasedParts(this.kernels);
    Object.assign(this, releasedParts);
    endLease(lease);
  }

  #takeBlock(size: number): Pointer {
    const { heap, maxPages } = this.#lease as MemoryLease;
    try {
      const block = (heap as Kernels).heapTake(size) >>> 0;
      this.#guestBlocks?.add(block);
      return block;
    } catch (cause) {
      const wasWithinMaximum = size < MAX_ALLOCATION && this.buffer.byteLength + 2 * size < (maxPages - 2) * PAGE_SIZE;
      if (wasWithinMaximum && isAddressSpaceLimited()) throw outOfAddressSpace('a WebAssembly memory to grow in');
      const most = `it holds at most ${Math.round((maxPages * PAGE_SIZE) / 2 ** 20)} MiB`;
      const limited = maxPages < MAX_PAGES ? ' under this ulimit -v' : '';
      const advice = 'Close iterators that are no longer needed, or lower blockCacheSize and dbWriteBufferSize';
      const message = `there is no room for ${size} more bytes in the database's memory: ${most}${limited}. ${advice}`;
      throw new ShaleError('IO', message, { cause });
    }
  }
}
