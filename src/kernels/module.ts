// Loads the kernels' WebAssembly module, and binds instances of it to memories.
//
// The package embeds the release build. The checked build is a file that only a checkout has, and it is loaded in place
// of the release build when the environment turns the checks on and names that file.

import { assert, CHECKED } from '../util/assert.js';
import { builtin } from '../util/builtin.js';
import { base64 } from './binary.js';
import { emptyHost, type Host, type Kernels, type Pointer } from './generated/bindings.js';
import { GENERATION } from './generated/constants.js';

/** A shared `WebAssembly.Memory`. Users' compilers may lack that name, so our declarations do not use it. */
export interface ArenaMemory {
  readonly buffer: SharedArrayBuffer;
  grow(pages: number): number;
}

const checkedFile = CHECKED ? process.env.SHALEDB_CHECKED_KERNELS : undefined;
const compiled = new WebAssembly.Module(
  checkedFile ? builtin('node:fs').readFileSync(checkedFile) : Buffer.from(base64, 'base64'),
);

function generationOf(memory: ArenaMemory): Uint32Array {
  return new Uint32Array(memory.buffer, GENERATION, 1);
}

/** Makes the checked kernels that are bound to a memory fail from now on. The release kernels have no such check. */
export function advanceGeneration(memory: ArenaMemory): void {
  if (checkedFile) Atomics.add(generationOf(memory), 0, 1);
}

/** AssemblyScript stores a string as UTF-16, after a word with its size in bytes. */
function readString({ buffer }: ArenaMemory, at: Pointer): string {
  const bytes = Buffer.from(buffer);
  return bytes.toString('utf16le', at, at + bytes.readUInt32LE(at - 4));
}

/** The allocator's own assertions have no message. */
function failAssertion(memory: ArenaMemory, message: Pointer, file: Pointer, line: number): void {
  const text = message ? readString(memory, message) : 'the heap must be intact';
  assert(false, `${text} (${readString(memory, file)}:${line})`);
}

/** Returns a host whose every function throws, for the arena's owner to fill in. */
export function missingHost(): Host {
  return emptyHost((name) => {
    throw new Error(`a kernel called the host's ${name}, which the arena's owner does not supply`);
  });
}

/**
 * Returns an instance of the kernels that works on `memory`. If another thread owns the memory, only the flush reader's
 * kernels may be called. A function that `host` lacks throws when a kernel calls it.
 */
export function bindKernels(memory: ArenaMemory, host: Partial<Host>): Kernels {
  // The two builds lay out their data differently, so binding one would overwrite the other's.
  const isCheckedMemory = generationOf(memory)[0] !== 0;
  assert(isCheckedMemory === Boolean(checkedFile), 'all threads must use the same build of the kernels');
  const env = { memory, abort: failAssertion.bind(undefined, memory) };
  const { exports } = new WebAssembly.Instance(compiled, { env, host: { ...missingHost(), ...host } });
  // Copies share one shape, so code that was compiled for one arena serves the next.
  return Object.fromEntries(Object.entries(exports as object)) as Kernels;
}
