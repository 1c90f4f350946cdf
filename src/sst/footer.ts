// The footer that ends an SST, and from which a reader finds everything else. Its layout depends on the SST's format
// version, which our options call `tableFormat`. Integers are little-endian, and a block handle is a varint offset and
// a varint size.
//
// Version 0, which is LevelDB's (48 bytes; checksums are always CRC32C):
//
//   40 bytes   metaindex handle, index handle, and zeros
//   u64        magic number 0xdb4775248b80fb57
//
// Versions 1 to 5 (53 bytes):
//
//   u8         checksum type
//   40 bytes   metaindex handle, index handle, and zeros
//   u32        format version
//   u64        magic number 0x88e241b785f4cff7
//
// Versions 6 and 7, which we read but do not write, replace those 40 bytes with:
//
//   u32        second magic number 0x007a003e
//   u32        checksum of the footer, computed with this field as zero
//   u32        salt for all of the file's checksums
//   u32        size of the metaindex, which lies just before the footer and names the index
//   16 bytes   reserved, and ignored
//   u64        reserved; anything but 0 means a feature that we do not know

import { ByteReader, type Malformed } from '../format/byte-reader.js';
import { ByteWriter } from '../format/byte-writer.js';
import { BLOCK_TRAILER_SIZE, ChecksumType } from '../kernels/generated/constants.js';
import { notSupported } from '../util/errors.js';

export { BLOCK_TRAILER_SIZE };

export const FOOTER_SIZE = 53;
/** The offset of the footer's own checksum, from format version 6. */
export const FOOTER_CHECKSUM_AT = 5;

const HANDLES_SIZE = 40;
/** The magic numbers are spelled as their bytes appear in the file. */
const MAGIC = 'f7cff485b741e288';
const LEGACY_MAGIC = '57fb808b247547db';
export const PEBBLE_MAGIC = 'f09faab3f09faab3';
const SECOND_MAGIC = 0x7a003e;
/** The magic numbers of the kinds of SST that we recognize only to refuse them by name. */
const OTHER_KINDS: Readonly<Record<string, string>> = {
  '6495bf6396224282': 'plain',
  b8138f7aeb18344f: 'plain',
  '7378f1c5d0896792': 'cuckoo',
  [PEBBLE_MAGIC]: 'Pebble',
};
const LEGACY_CHECKSUM = ChecksumType.crc32c;
const FIRST_SALTED_FORMAT = 6;
const HIGHEST_FORMAT = 7;

/** The place of a block in its file. The size is that of the stored block, without its trailer. */
export interface BlockHandle {
  readonly offset: number;
  readonly size: number;
}

export interface Footer {
  readonly tableFormat: number;
  readonly checksumType: number;
  readonly metaindex: BlockHandle;
  /** The index's handle, before format version 6. Later versions keep it in the metaindex. */
  readonly index?: BlockHandle;
  /** The salt of the file's checksums, from format version 6. */
  readonly salt?: number;
}

export function readHandle(reader: ByteReader): BlockHandle {
  return { offset: reader.varint(), size: reader.varint() };
}

export function encodeHandle({ offset, size }: BlockHandle): Buffer {
  return new ByteWriter(32).varint(offset).varint(size).view();
}

/** Encodes a footer of format version 0 to 5. */
export function encodeFooter({ tableFormat, checksumType, metaindex, index }: Footer & { index: BlockHandle }): Buffer {
  const handles = Buffer.concat([encodeHandle(metaindex), encodeHandle(index)], HANDLES_SIZE);
  if (tableFormat === 0) return Buffer.concat([handles, Buffer.from(LEGACY_MAGIC, 'hex')]);
  return new ByteWriter().u8(checksumType).raw(handles).u32(tableFormat).raw(Buffer.from(MAGIC, 'hex')).view();
}

/**
 * Decodes a footer from `tail`, the file's last FOOTER_SIZE bytes, which begin at `offset`. It verifies no checksum.
 */
export function decodeFooter(tail: Buffer, offset: number, path: string, malformed: Malformed): Footer {
  const magic = tail.toString('hex', FOOTER_SIZE - 8);
  if (OTHER_KINDS[magic]) throw notSupported(`${path} is a ${OTHER_KINDS[magic]} table`);
  const isLegacy = magic === LEGACY_MAGIC;
  if (!isLegacy && magic !== MAGIC) throw malformed('it does not end like a block-based table');
  const tableFormat = isLegacy ? 0 : tail.readUInt32LE(1 + HANDLES_SIZE);
  const reader = new ByteReader(tail, malformed, isLegacy ? FOOTER_SIZE - HANDLES_SIZE - 8 : 1);
  const checksumType = isLegacy ? LEGACY_CHECKSUM : (tail[0] as number);
  if (tableFormat < FIRST_SALTED_FORMAT) {
    return { tableFormat, checksumType, metaindex: readHandle(reader), index: readHandle(reader) };
  }
  if (reader.u32() !== SECOND_MAGIC) throw malformed(`its footer is not one of table format ${tableFormat}`);
  if (tableFormat > HIGHEST_FORMAT) throw notSupported(`${path} has table format ${tableFormat}`);
  reader.skip(4);
  const [salt, size] = [reader.u32(), reader.u32()];
  reader.skip(16);
  if (reader.u64() !== 0) throw notSupported(`${path} has a footer with a feature of a later RocksDB`);
  return { tableFormat, checksumType, salt, metaindex: { offset: offset - BLOCK_TRAILER_SIZE - size, size } };
}
