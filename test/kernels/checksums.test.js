import { crc32, xxhash3 } from 'hash-wasm';
import { expect, test } from 'vitest';
import xxhash from 'xxhash-wasm';
import { maskCrc } from '#dist/format/crc.js';
import { crc32c } from '#dist/format/crc32c.js';
import { bindKernels } from '#dist/kernels/arena.js';
import { Scratch } from '#dist/kernels/scratch.js';
import { blockChecksum } from '#dist/sst/checksum.js';
import { Random } from '../support/random.js';
import { temporaryArena } from '../support/ssts.js';

const pattern = (length) => Buffer.from(Array.from({ length }, (_, index) => 7 * index + 3));

function setUp(bytes) {
  const arena = temporaryArena();
  return { arena, kernels: arena.kernels, at: new Scratch(arena).hold(bytes) };
}

test('checksums agree with the libraries at every length up to past two XXH3 blocks', async () => {
  const { h32Raw, h64Raw } = await xxhash();
  const bytes = new Random(1).bytes(2300);
  const { kernels, at } = setUp(bytes);
  for (let length = 0; length < 2200; length++) {
    const start = length % 17;
    const part = bytes.subarray(start, start + length);
    const ours = ['xxh32', 'xxh64', 'xxh3'].map((name) => kernels[name](at + start, length) >>> 0);
    expect([length, ...ours, kernels.crc32c(0, at + start, length) >>> 0]).toEqual([
      length,
      h32Raw(part),
      Number(h64Raw(part) & 0xffffffffn),
      Number.parseInt((await xxhash3(part)).slice(8), 16),
      Number.parseInt(await crc32(part, 0x82f63b78), 16),
    ]);
  }
});

test('a long CRC, which is folded, equals that of its short pieces', () => {
  const { kernels, at } = setUp(new Random(2).bytes(14_000));
  for (let length = 1000; length < 13_990; length += 3) {
    const start = at + (length % 7);
    let crc = length;
    for (let done = 0; done < length; done += 500)
      crc = kernels.crc32c(crc, start + done, Math.min(500, length - done));
    expect([length, kernels.crc32c(length, start, length)]).toEqual([length, crc]);
  }
});

test('a CRC extends an earlier one, and is masked as RocksDB masks it', () => {
  const { kernels, at } = setUp(Buffer.from('123456789'));
  const crc = kernels.crc32c(kernels.crc32c(0, at, 4), at + 4, 5);
  expect([crc >>> 0, maskCrc(crc), maskCrc(crc >>> 0)]).toEqual([0xe3069283, 0xc78ab0e5, 0xc78ab0e5]);
});

test.for([
  [0, '5342c3010fe1dd04'],
  [1, '81b78b21c2ce4f18'],
  [3, '6731a716813ee5f1'],
  [4, '3a5afd967acaf5c3'],
  [8, 'bcb56b6f8d4b12da'],
  [9, '03787b4eec57bf4b'],
  [16, '81720cc0702edd73'],
  [17, '0b515520f462e96f'],
  [33, 'd020587a3c72b988'],
  [65, 'd40143de1beadd46'],
  [97, '19e9c1871ecd39dc'],
  [128, '8ea76d838ce7563f'],
  [129, '3992d120c8c4677a'],
  [240, 'df41bc5fea3a61e8'],
  [241, '91d10f0682af4ac3'],
  [1024, '7d54b94e043675ba'],
  [1025, '90acdaaaaca675b0'],
  [2500, '8cb38c4e048f7627'],
])("the filter's hash of %i bytes is RocksDB's", ([length, hash]) => {
  const { kernels, at } = setUp(pattern(length));
  expect(BigInt.asUintN(64, kernels.xxph3(at, length))).toBe(BigInt(`0x${hash}`));
});

test.for([
  [0, ['00000000', 'cc764eeb', '37c63137', '54d18acd', '551abad6']],
  [4, ['00000000', '99ef7609', 'dbc6c7f9', '63fb4d03', '3115f878']],
])("the checksums of a block of compression type %i are RocksDB's", ([compression, stored]) => {
  const { arena, at } = setUp(Buffer.concat([pattern(32), Buffer.of(compression)]));
  expect(stored.map((_, type) => blockChecksum(arena, type, at, 32))).toEqual(
    stored.map((hex) => Buffer.from(hex, 'hex').readUInt32LE()),
  );
});

test("a checksum's context takes in both halves of an offset", () => {
  const { arena, at } = setUp(Buffer.of(0));
  expect(blockChecksum(arena, 0, at, 0, 0x10000000, 3 * 2 ** 32 + 0xffffffff)).toBe(0x10000002);
});

test('binding the kernels to a memory that is in use changes nothing in it', () => {
  const { arena, kernels, at } = setUp(Buffer.from('abc'));
  const builder = kernels.blockBuilderCreate(1);
  kernels.blockBuilderAdd(builder, at, 1, at, 3);
  kernels.blockBuilderFinish(builder);
  const before = Buffer.from(arena.bytes);
  bindKernels(arena.memory, {});
  expect(arena.bytes.equals(before)).toBe(true);
});

test("the CRC of bytes outside an arena equals the kernel's, from any start and with a seed", () => {
  const arena = temporaryArena();
  const bytes = Buffer.alloc(100, 'any bytes \xff\x80 will do', 'latin1').subarray(3);
  const at = arena.allocate(bytes.length);
  arena.bytes.set(bytes, at);
  for (let start = 0; start < 20; start++) {
    expect(crc32c(bytes, start, 4 * start, 0xfedcba98)).toBe(
      arena.kernels.crc32c(0xfedcba98, at + start, 3 * start) >>> 0,
    );
  }
});
