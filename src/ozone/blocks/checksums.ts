// The chunks and checksums in a block's record, which follow Ozone's defaults:
//
//   block     a run of chunks of 4 MiB each, of which the last may be shorter
//   chunk     its name `<local id>_chunk_<n>`, counted from 1, its offset and length, and its checksums
//   checksum  the CRC32 of 16 KiB of the chunk, or of its shorter end, as 4 big-endian bytes

import zlib from 'node:zlib';
import type { Block } from '../containers/blocks.js';
import type { BlockId } from './block-store.js';

const CHUNK_SIZE = 4 << 20;
const BYTES_PER_CHECKSUM = 16 << 10;

let table: Int32Array | undefined;

/** Computes a CRC32 in JavaScript, for Node before 20.15, which lacks `zlib.crc32`. */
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

/** Computes a CRC32. To continue an earlier computation, pass its result as `seed`. */
export const crc32: (bytes: Uint8Array, seed?: number) => number = zlib.crc32 ?? portableCrc32;

/** Computes a block's checksums as its bytes are written, in pieces of any size, and builds the block's record. */
export class Checksummer {
  length = 0;
  /** One CRC32 for every 16 KiB so far. The last may cover fewer bytes, and is then continued by the next `add`. */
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
