import lz4 from 'lz4-wasm-nodejs';
import { expect, test } from 'vitest';
import { BlockCompressor } from '#dist/compression/compress.js';
import { decompressBlock } from '#dist/compression/decompress.js';
import { ByteWriter } from '#dist/format/byte-writer.js';
import { CompressionType } from '#dist/kernels/generated/constants.js';
import { Scratch } from '#dist/kernels/scratch.js';
import { corruption } from '#dist/util/errors.js';
import { Random } from '../support/random.js';
import { errorOf, temporaryArena } from '../support/ssts.js';

/** What an allocation has to spare. */
const SLACK = 64;
const GUARD = Buffer.alloc(256, 0xa5);

/** Noise, and repeats of every period and reach. */
function sample(random, length) {
  const bytes = Buffer.alloc(length);
  for (let at = 0; at < length; ) {
    const end = Math.min(length, at + 1 + random.below(random.pick([8, 40, 700])));
    const distance = at > 0 && random.chance(0.7) ? 1 + random.below(random.pick([Math.min(at, 20), at])) : 0;
    for (; at < end; at++) bytes[at] = distance ? bytes[at - distance] : random.below(256);
  }
  return bytes;
}

class Codec {
  arena = temporaryArena();
  #input = new Scratch(this.arena);
  #output = new Scratch(this.arena);

  constructor(name) {
    this.compressor = new BlockCompressor(this.arena, name);
  }

  compress(bytes) {
    const size = this.compressor.compress(this.#input.hold(bytes), bytes.length);
    return size ? Buffer.from(this.arena.slice(this.compressor.output, size)) : undefined;
  }

  /** Fails the test if anything is written outside the room that was asked for. */
  decompress(packed, more = {}) {
    const { arena } = this;
    const block = { path: 'x.sst', type: this.compressor.type, tableFormat: 5, length: packed.length, ...more };
    let [target, size] = [0, 0];
    const guards = () => (target ? [target - GUARD.length, target + size + SLACK] : []);
    const allocate = (wanted) => {
      size = wanted;
      target = this.#output.reserve(size + SLACK + 2 * GUARD.length) + GUARD.length;
      for (const at of guards()) arena.bytes.set(GUARD, at);
      return target;
    };
    const malformed = (reason) => corruption('x.sst', 0, reason);
    const error = errorOf(() =>
      decompressBlock(arena, { ...block, at: this.#input.hold(packed) }, allocate, malformed),
    );
    for (const at of guards()) expect(arena.slice(at, GUARD.length).equals(GUARD)).toBe(true);
    if (error) throw error;
    return Buffer.from(arena.slice(target, size));
  }
}

const WRITTEN = ['lz4', 'snappy', 'zlib', 'zstd'];
const sized = (size, body) => new ByteWriter().varint(size).raw(body).view();

test.for(WRITTEN)('%s gives back what it compressed, and leaves noise alone', (name) => {
  const random = new Random(1);
  const codec = new Codec(name);
  let shrunk = 0;
  for (const length of [...Array(150).keys(), 4096, 65_535, 65_536, 300_000]) {
    const bytes = sample(random, length);
    const packed = codec.compress(bytes);
    if (!packed) continue;
    shrunk++;
    expect(codec.decompress(packed).equals(bytes)).toBe(true);
  }
  expect(shrunk).toBeGreaterThan(40);
  const zeros = Buffer.alloc(4 << 20);
  expect(codec.decompress(codec.compress(zeros)).equals(zeros)).toBe(true);
  expect(codec.compress(random.bytes(4096))).toBeUndefined();
});

test('our LZ4 and the library read each other, and ours packs about as well', () => {
  const random = new Random(2);
  const codec = new Codec('lz4');
  const totals = { ours: 0, theirs: 0 };
  for (let round = 0; round < 300; round++) {
    const bytes = sample(random, random.below(random.pick([100, 5000, 100_000])));
    // The library puts the size first, in 32 bits.
    const theirs = lz4.compress(bytes);
    const header = sized(bytes.length, []);
    expect(codec.decompress(Buffer.concat([header, theirs.subarray(4)])).equals(bytes)).toBe(true);
    const ours = codec.compress(bytes);
    if (!ours) continue;
    const back = lz4.decompress(Buffer.concat([theirs.subarray(0, 4), ours.subarray(header.length)]));
    expect(bytes.equals(back)).toBe(true);
    totals.ours += ours.length;
    totals.theirs += theirs.length;
  }
  expect(totals.ours).toBeLessThan(1.05 * totals.theirs);
});

test('an LZ4 match may start in the dictionary and run on into the output, but not start before it', () => {
  const codec = new Codec('lz4');
  const dictionary = codec.arena.slice(new Scratch(codec.arena).hold(Buffer.from('abcd')), 4);
  const block = (distance) => sized(11, [0x15, 0x78, distance, 0, 0x10, 0x79]);
  expect(codec.decompress(block(3), { dictionary }).toString()).toBe('xcdxcdxcdxy');
  expect(errorOf(() => codec.decompress(block(6), { dictionary })).code).toBe('CORRUPTION');
  expect(errorOf(() => codec.decompress(block(3))).code).toBe('CORRUPTION');
});

test.for(WRITTEN)('damaged %s is CORRUPTION or some bytes, and never writes outside its block', (name) => {
  const random = new Random(3);
  const codec = new Codec(name);
  const codes = new Set();
  for (let round = 0; round < 3000; round++) {
    const packed = codec.compress(sample(random, 200 + random.below(800)));
    if (!packed) continue;
    for (let left = 1 + random.below(3); left > 0; left--) {
      const at = random.below(packed.length);
      packed.fill(random.pick([0, 255, random.below(256)]), at, Math.min(packed.length, at + random.pick([1, 1, 6])));
    }
    const length = random.chance(0.2) ? random.below(packed.length) : packed.length;
    const error = errorOf(() => codec.decompress(packed.subarray(0, length)));
    if (error) codes.add(error.code ?? error.message);
  }
  expect([...codes]).toEqual(['CORRUPTION']);
});

test.for([...WRITTEN, 'bzip2'])('a few bytes of %s that claim a gigabyte get no memory', (name) => {
  const codec = new Codec('none');
  const before = codec.arena.bytes.length;
  const error = errorOf(() => codec.decompress(sized(1e9, [1, 2, 3, 4, 5, 6]), { type: CompressionType[name] }));
  expect([error.code, codec.arena.bytes.length]).toEqual(['CORRUPTION', before]);
});

test.for([
  [6, 'NOT_SUPPORTED', 'Xpress'],
  [0x81, 'NOT_SUPPORTED', 'custom codec 129'],
  [9, 'CORRUPTION', 'type 9'],
])('compression type %i is %s', ([type, code, words]) => {
  const error = errorOf(() => new Codec('none').decompress(Buffer.of(1, 0), { type }));
  expect(error).toMatchObject({ code, message: expect.stringContaining(words) });
});
