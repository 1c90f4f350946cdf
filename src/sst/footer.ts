// A table ends in 53 bytes: the checksum type, 40 bytes that say where to start, the table format, and a magic number.
//
// Formats 1 to 5: the 40 bytes are the handles of the metaindex and the index, padded.
// Format 0: the same, but with no checksum type or format, and with another magic number.
// From format 6: a second magic number, the footer's checksum, a salt for all checksums, the size of the metaindex,
// which lies just before the footer, 16 bytes to ignore, and 8 that a later feature may set.

import { ByteReader, type Malformed } from '../format/byte-reader.js';
import { ByteWriter } from '../format/byte-writer.js';
import { BLOCK_TRAILER_SIZE, ChecksumType } from '../kernels/generated/constants.js';
import { notSupported } from '../util/errors.js';

export { BLOCK_TRAILER_SIZE };

export const FOOTER_SIZE = 53;
/** Where, from format 6, the footer has its own checksum. */
export const FOOTER_CHECKSUM_AT = 5;

const HANDLES_SIZE = 40;
const MAGIC = 'f7cff485b741e288';
const LEGACY_MAGIC = '57fb808b247547db';
export const PEBBLE_MAGIC = 'f09faab3f09faab3';
const SECOND_MAGIC = 0x7a003e;
const OTHER_KINDS: Readonly<Record<string, string>> = {
  '6495bf6396224282': 'plain',
  b8138f7aeb18344f: 'plain',
  '7378f1c5d0896792': 'cuckoo',
  [PEBBLE_MAGIC]: 'Pebble',
};
const LEGACY_CHECKSUM = ChecksumType.crc32c;
const FIRST_SALTED_FORMAT = 6;
const HIGHEST_FORMAT = 7;

/** Where a block is. The size leaves out the trailer. */
export interface BlockHandle {
  readonly offset: number;
  readonly size: number;
}

export interface Footer {
  readonly tableFormat: number;
  readonly checksumType: number;
  readonly metaindex: BlockHandle;
  /** Before format 6. From then on the metaindex names it. */
  readonly index?: BlockHandle;
  /** From format 6. */
  readonly salt?: number;
}

export function readHandle(reader: ByteReader): BlockHandle {
  return { offset: reader.varint(), size: reader.varint() };
}

export function encodeHandle({ offset, size }: BlockHandle): Buffer {
  return new ByteWriter(32).varint(offset).varint(size).view();
}

/** For formats 0 to 5. */
export function encodeFooter({ tableFormat, checksumType, metaindex, index }: Footer & { index: BlockHandle }): Buffer {
  const handles = Buffer.concat([encodeHandle(metaindex), encodeHandle(index)], HANDLES_SIZE);
  if (tableFormat === 0) return Buffer.concat([handles, Buffer.from(LEGACY_MAGIC, 'hex')]);
  return new ByteWriter().u8(checksumType).raw(handles).u32(tableFormat).raw(Buffer.from(MAGIC, 'hex')).view();
}

/** `tail` is the last FOOTER_SIZE bytes of the file, which begin at `offset`. */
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
