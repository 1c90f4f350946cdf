// Binds the reference implementation of zstd, as @bokuweb/zstd-wasm compiles it to WebAssembly. That package's own
// loader is asynchronous, and a read that meets its first zstd block cannot wait, so the binary is instantiated here.
// Its imports and exports have minified one-letter names, which hold only for the version that package.json pins.

import { readFileSync } from 'node:fs';
import path from 'node:path';
import { reserving } from '../kernels/address-space.js';
import { reclaim } from '../kernels/reclaim.js';
import { resolveInstalled } from '../util/installed.js';
import { embeddedZstd } from './libraries.cjs';

const LEVEL = 3;
const MAGIC = [0x28, 0xb5, 0x2f, 0xfd];
/** No frame decompresses to more than this many times its length. */
export const ZSTD_MAX_RATIO = 2 ** 15;
const PAGE = 1 << 16;
/** A WebAssembly memory never shrinks, so an instance whose memory has grown past this size is dropped. */
const MAX_CACHED_MEMORY = 32 << 20;

/** A function of zstd's C interface. It takes addresses and sizes, and a negative result is an error code. */
type Call = (...words: number[]) => number;

interface Library {
  readonly memory: WebAssembly.Memory;
  readonly malloc: Call;
  readonly free: Call;
  readonly compressBound: Call;
  /** The arguments of these two are the target, its capacity, the source, its length, the dictionary and its length. */
  readonly compress: Call;
  readonly decompress: Call;
}

let binary: Buffer | undefined;
let compiled: WebAssembly.Module | undefined;
let cached: Library | undefined;

/** Returns zstd's WebAssembly, which is read once on each thread. */
export function loadZstdBinary(): Buffer {
  if (!binary) {
    const main = resolveInstalled('@bokuweb/zstd-wasm');
    binary = main ? readFileSync(path.join(main, '../zstd.wasm')) : Buffer.from(embeddedZstd(), 'base64');
  }
  return binary;
}

function instantiate(): Library {
  compiled ??= new WebAssembly.Module(loadZstdBinary());
  const abort = (): never => {
    throw new Error('zstd aborted');
  };
  const growTo = (size: number): number => memory.grow(Math.ceil(((size >>> 0) - memory.buffer.byteLength) / PAGE));
  const { exports } = new WebAssembly.Instance(compiled, { a: { a: abort, b: abort, c: abort, d: abort, e: growTo } });
  const memory = (exports as { f: WebAssembly.Memory }).f;
  const calls = exports as Record<'g' | 'i' | 'j' | 'l' | 'n' | 'q' | 's' | 't', Call>;
  const { g: initialize, j: createCompressor, l: compress, n: createDecompressor, q: decompress } = calls;
  initialize();
  const [compressor, decompressor] = [createCompressor(), createDecompressor()];
  return {
    memory,
    malloc: calls.s,
    free: calls.t,
    compressBound: calls.i,
    compress: (...words) => compress(compressor, ...words, LEVEL),
    decompress: (...words) => decompress(decompressor, ...words),
  };
}

function run(
  operation: 'compress' | 'decompress',
  input: Uint8Array,
  size: number,
  dictionary?: Uint8Array,
): Uint8Array {
  const library = cached ?? reserving('zstd', instantiate);
  // If zstd traps, the instance may be in any state, so it is cached again only after the call has returned.
  cached = undefined;
  const capacity = operation === 'compress' ? library.compressBound(size) : size;
  const dictionaryLength = dictionary?.length ?? 0;
  const inputAt = library.malloc(input.length + dictionaryLength + capacity);
  if (inputAt === 0) throw new Error('zstd is out of memory');
  const dictionaryAt = inputAt + input.length;
  const outputAt = dictionaryAt + dictionaryLength;
  const bytes = new Uint8Array(library.memory.buffer);
  bytes.set(input, inputAt);
  if (dictionary) bytes.set(dictionary, dictionaryAt);
  const length = library[operation](outputAt, capacity, inputAt, input.length, dictionaryAt, dictionaryLength);
  const output = length < 0 ? undefined : new Uint8Array(library.memory.buffer).slice(outputAt, outputAt + length);
  library.free(inputAt);
  if (library.memory.buffer.byteLength <= MAX_CACHED_MEMORY) cached = library;
  else reclaim(library.memory);
  if (!output) throw new Error(`zstd error ${-length}`);
  return output;
}

/** Gives up this thread's instance, and with it the address space of its memory. The next use makes another. */
export function dropZstd(): void {
  if (cached) reclaim(cached.memory);
  cached = undefined;
}

export function zstdCompress(bytes: Uint8Array): Uint8Array {
  return run('compress', bytes, bytes.length);
}

export const isZstdFrame = (bytes: Uint8Array): boolean => MAGIC.every((byte, at) => bytes[at] === byte);

/** Returns the content size in a frame's header. Throws if there is none, or if it is more than the frame can hold. */
export function zstdContentSize(frame: Uint8Array): number {
  const descriptor = frame[MAGIC.length] ?? 0;
  const hasWindow = (descriptor & 0x20) === 0;
  const dictionaryIdWidth = (1 << (descriptor & 3)) >> 1;
  const width = descriptor >> 6 === 0 && hasWindow ? 0 : 1 << (descriptor >> 6);
  const at = MAGIC.length + 1 + Number(hasWindow) + dictionaryIdWidth;
  const stored = frame.subarray(at, at + width).reduceRight((sum, byte) => 256 * sum + byte, 0);
  const size = width === 2 ? stored + 256 : stored;
  if (width === 0 || size > frame.length * ZSTD_MAX_RATIO) throw new Error('the frame gives no size that it can hold');
  return size;
}

/** Throws if the frame is malformed or holds more than `size` bytes. */
export function zstdDecompress(frame: Uint8Array, size: number, dictionary: Uint8Array | undefined): Uint8Array {
  return run('decompress', frame, size, dictionary);
}
