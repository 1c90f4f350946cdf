// Ozone's defaults: a block is cut into chunks of 4 MiB, and every 16 KiB of a chunk has a CRC32, stored big-endian.
import zlib from 'node:zlib';
import type { Block } from '../containers/blocks.js';
import type { BlockId } from './block-store.js';

const CHUNK_SIZE = 4 << 20;
const BYTES_PER_CHECKSUM = 16 << 10;

let table: Int32Array | undefined;

/** For Node before 20.15, whose zlib does not offer its own. */
export function portableCrc32(bytes: Uint8Array, seed = 0): number {
  table ??= Int32Array.from({ length: 256 }, (_, byte) => {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
    return crc;
  });
  let crc = ~seed;
  for (const byte of bytes) crc = (crc >>> 8) ^ (table[(crc ^ byte) & 0xff] as number);
  return ~crc >>> 0;
}

/** `seed` is the result for the bytes before. */
export const crc32: (bytes: Uint8Array, seed?: number) => number = zlib.crc32 ?? portableCrc32;

/** Sums a block's bytes as they pass, in pieces of any size. */
export class Checksummer {
  length = 0;
  /** The last is of fewer bytes, unless the length is a multiple. */
  readonly #sums: number[] = [];

  add(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length; ) {
      const begun = this.length % BYTES_PER_CHECKSUM;
      const piece = bytes.subarray(at, at + BYTES_PER_CHECKSUM - begun);
      this.#sums.push(crc32(piece, begun > 0 ? this.#sums.pop() : 0));
      at += piece.length;
      this.length += piece.length;
    }
  }

  record({ containerID, localID }: BlockId): Block {
    const chunks: Block['chunks'] = [];
    for (let offset = 0; offset < this.length; offset += CHUNK_SIZE) {
      const sums = this.#sums.slice(offset / BYTES_PER_CHECKSUM, (offset + CHUNK_SIZE) / BYTES_PER_CHECKSUM);
      chunks.push({
        chunkName: `${localID}_chunk_${chunks.length + 1}`,
        offset: BigInt(offset),
        len: BigInt(Math.min(CHUNK_SIZE, this.length - offset)),
        metadata: [],
        checksumData: { type: 'CRC32', bytesPerChecksum: BYTES_PER_CHECKSUM, checksums: sums.map(toStored) },
      });
    }
    return {
      blockID: { containerID, localID, blockCommitSequenceId: 0n },
      metadata: [{ key: 'TYPE', value: 'KEY' }],
      chunks,
      size: BigInt(this.length),
    };
  }
}

function toStored(sum: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32BE(sum);
  return bytes;
}
