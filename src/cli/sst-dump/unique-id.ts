// Computes RocksDB's unique ID of an SST: 128 bits derived from the database's identity, the session that wrote the
// file, and the file's original number.

import { createRequire } from 'node:module';

type Hash = (bytes: Uint8Array, seedLow: number, seedHigh: number) => Promise<string>;

const SESSION = /^([\da-z]{1,12})([\da-z]{12})$/i;
/** These offsets are added to the two halves before mixing, so that an ID of 0 stays 0. */
const [LOW_OFFSET, HIGH_OFFSET] = [6417269962128484497n, 17391078804906429400n];

const word = (value: bigint): bigint => BigInt.asUintN(64, value);
const base36 = (digits: string): bigint => [...digits].reduce((sum, d) => sum * 36n + BigInt(parseInt(d, 36)), 0n);

/**
 * Returns the XXH3-128 hash, high half first. Only that hash's file is loaded, since the library's main file holds all
 * its hashes.
 */
async function hash128(bytes: Uint8Array, seed: bigint): Promise<Buffer> {
  const { xxhash128 } = createRequire(import.meta.url)('hash-wasm/dist/xxhash128.umd.min.js') as { xxhash128: Hash };
  return Buffer.from(await xxhash128(bytes, Number(seed & 0xffffffffn), Number(seed >> 32n)), 'hex');
}

/**
 * Returns an SST's public unique ID, or undefined if its properties lack the database, the session or the file number.
 */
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

/**
 * Converts the internal ID that a MANIFEST stores to the public ID that tools show. The mixing is XXH3-128 of the 16
 * bytes, written out for that length.
 */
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
