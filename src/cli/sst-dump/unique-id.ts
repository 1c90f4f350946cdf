// RocksDB names a table by 128 bits made from its database, the session that wrote it, and its first file number.

import { createRequire } from 'node:module';

type Hash = (bytes: Uint8Array, seedLow: number, seedHigh: number) => Promise<string>;

const SESSION = /^([\da-z]{1,12})([\da-z]{12})$/i;
/** Added to the two halves, so that the identifier 0 stays 0 when it is mixed. */
const [LOW_OFFSET, HIGH_OFFSET] = [6417269962128484497n, 17391078804906429400n];

const word = (value: bigint): bigint => BigInt.asUintN(64, value);
const base36 = (digits: string): bigint => [...digits].reduce((sum, d) => sum * 36n + BigInt(parseInt(d, 36)), 0n);

/** XXH3-128, with the high half first. The library's main file has every hash that it offers. */
async function hash128(bytes: Uint8Array, seed: bigint): Promise<Buffer> {
  const { xxhash128 } = createRequire(import.meta.url)('hash-wasm/dist/xxhash128.umd.min.js') as { xxhash128: Hash };
  return Buffer.from(await xxhash128(bytes, Number(seed & 0xffffffffn), Number(seed >> 32n)), 'hex');
}

/** Undefined for a table that lacks one of the three. */
export async function uniqueId(database: Buffer, session: string, fileNumber: number): Promise<string | undefined> {
  const [, head, tail] = SESSION.exec(session) ?? [];
  if (!head || !tail || database.length === 0 || fileNumber === 0) return undefined;
  const sessionBits = (base36(head) << 62n) | BigInt.asUintN(62, base36(tail));
  const databaseBits = (await hash128(database, sessionBits >> 64n)).readBigUInt64BE(0);
  return publicUniqueId(sessionBits, databaseBits ^ BigInt(fileNumber));
}

function bytesOf(value: bigint): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(value);
  return bytes;
}

function avalanche(value: bigint): bigint {
  const product = word((value ^ (value >> 37n)) * 0x165667919e3779f9n);
  return product ^ (product >> 32n);
}

/** A MANIFEST has the identifier before its bits are mixed, by XXH3-128 of those 16 bytes. Tools show it after. */
export function publicUniqueId(internalLow: bigint, internalHigh: bigint): string {
  const [low, high] = [word(internalLow + LOW_OFFSET), word(internalHigh + HIGH_OFFSET)];
  const first = (low ^ high ^ 0x59973f0033362349n) * 0x9e3779b185ebca87n;
  const keyed = high ^ 0xc202797692d63d58n;
  const upper = word((first >> 64n) + keyed + (keyed & 0xffffffffn) * 0x85ebca76n);
  const lower = word(first + (15n << 54n)) ^ bytesOf(upper).readBigUInt64BE();
  const second = ((upper << 64n) | lower) * 0xc2b2ae3d27d4eb4fn;
  return [second, second >> 64n]
    .map((half) =>
      bytesOf(avalanche(word(half)))
        .toString('hex')
        .toUpperCase(),
    )
    .join('-');
}
