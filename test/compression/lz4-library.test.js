import lz4 from 'lz4-wasm-nodejs';
import { expect, test } from 'vitest';
import { decompressBlock } from '#dist/compression/decompress.js';
import { libraryDecodesTo } from '#dist/compression/lz4-library.js';
import { ByteWriter } from '#dist/format/byte-writer.js';
import { Arena } from '#dist/kernels/arena.js';
import { CompressionType } from '#dist/kernels/generated/constants.js';
import { Scratch } from '#dist/kernels/scratch.js';
import { Random } from '../support/random.js';

const compress = (bytes) => Buffer.from(lz4.compress(bytes).subarray(4));
const crossCheck = (reason) => new Error(`cross-check: ${reason}`);

/** Returns a function that gives a block's content in hex, or the message of the error. */
function decoder() {
  const arena = new Arena();
  const [input, output] = [new Scratch(arena), new Scratch(arena)];
  return (size, compressed, more) => {
    const stored = new ByteWriter().varint(size).raw(compressed).view();
    const block = { path: 'x.sst', type: CompressionType.lz4, tableFormat: 5, length: stored.length, ...more };
    let target;
    const allocate = () => {
      target = output.reserve(size);
      return target;
    };
    try {
      decompressBlock(arena, { ...block, at: input.hold(stored) }, allocate, (reason) => new Error(reason));
      return arena.slice(target, size).toString('hex');
    } catch ({ message }) {
      return `error: ${message}`;
    }
  };
}

test('a damaged block gives the same bytes or the same error whether or not it is cross-checked', () => {
  const random = new Random(1);
  const decode = decoder();
  const counts = { decoded: 0, refused: 0 };
  for (let round = 0; round < 20_000; round++) {
    const pieces = Array.from({ length: 1 + random.below(4) }, () => random.bytes(1 + random.below(20)));
    const bytes = Buffer.concat(Array.from({ length: random.below(30) }, () => random.pick(pieces)));
    const block = compress(bytes);
    block[random.below(block.length)] = random.pick([0, 255, random.below(256)]);
    const length = random.chance(0.1) ? random.below(block.length) : block.length;
    const size = random.chance(0.1) ? random.pick([0, bytes.length + 1, 2 ** 31, 2 ** 32 - 1]) : bytes.length;
    const alone = decode(size, block.subarray(0, length));
    expect(decode(size, block.subarray(0, length), { crossCheck })).toBe(alone);
    counts[alone.startsWith('error') ? 'refused' : 'decoded']++;
  }
  expect(Math.min(counts.decoded, counts.refused)).toBeGreaterThan(2000);
});

test('a match at distance 0 is refused, though the library alone accepts it', () => {
  const block = Buffer.concat([Buffer.of(0x10, 0x61, 0, 0, 0xf0, 25), Buffer.alloc(40, 0x62)]);
  expect(lz4.decompress(Buffer.concat([Buffer.of(45, 0, 0, 0), block]))).toHaveLength(45);
  expect(decoder()(45, block, { crossCheck })).toBe('error: the compressed bytes are malformed');
});

test('the library judges blocks of any size, and still works after refusing one', () => {
  for (const size of [0, 100, 33 << 20, 100]) {
    const bytes = Buffer.alloc(size, 'some text ');
    const block = compress(bytes);
    expect(libraryDecodesTo(Buffer.of(0xff), bytes)).toBe(false);
    expect(libraryDecodesTo(block, Buffer.concat([bytes, Buffer.of(0)]))).toBe(false);
    expect(libraryDecodesTo(block, bytes)).toBe(true);
  }
});
