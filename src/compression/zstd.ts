// The reference zstd, as @bokuweb/zstd-wasm compiles it. That package's own loader is asynchronous and reads a file,
// so the build embeds its binary and we bind it here. The one-letter names belong to the exact version that we pin.

import { readFileSync } from 'node:fs';
import path from 'node:path';
import { resolveInstalled } from '../util/installed.js';
import { embeddedZstd } from './libraries.cjs';

const LEVEL = 3;
const MAGIC = [0x28, 0xb5, 0x2f, 0xfd];
/** No frame gives more than this many times its length. */
export const ZSTD_MAX_RATIO = 2 ** 15;
const PAGE = 1 << 16;
/** A memory never shrinks, so one that a very large block grew past this is dropped. */
const MAX_CACHED_MEMORY = 64 << 20;

/** Takes addresses and sizes. A negative size is an error. */
type Call = (...words: number[]) => number;

interface Library {
  readonly memory: WebAssembly.Memory;
  readonly malloc: Call;
  readonly free: Call;
  readonly compressBound: Call;
  /** Target, capacity, source, length, dictionary, and its length. */
  readonly compress: Call;
  readonly decompress: Call;
}

let compiled: WebAssembly.Module | undefined;
let cached: Library | undefined;

function readBinary(): Buffer {
  const main = resolveInstalled('@bokuweb/zstd-wasm');
  return main ? readFileSync(path.join(main, '../zstd.wasm')) : Buffer.from(embeddedZstd(), 'base64');
}

function instantiate(): Library {
  compiled ??= new WebAssembly.Module(readBinary());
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
  const library = cached ?? instantiate();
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
  if (!output) throw new Error(`zstd error ${-length}`);
  return output;
}

export function zstdCompress(bytes: Uint8Array): Uint8Array {
  return run('compress', bytes, bytes.length);
}

export const isZstdFrame = (bytes: Uint8Array): boolean => MAGIC.every((byte, at) => bytes[at] === byte);

/** The size that a frame's header gives for its content. Throws if it gives none, or more than the frame can hold. */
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
