// A table ends in 53 bytes: the checksum type; the handles of the metaindex and the index, padded to 40 bytes; the
// table format, in 32 bits; and a magic number. Format 0 has only the handles and another magic number.

import { notSupported } from '../errors.js';
import { ByteReader, type Malformed } from '../format/byte-reader.js';
import { ByteWriter } from '../format/byte-writer.js';

export const FOOTER_SIZE = 53;
/** After every block: one byte of compression type, then the checksum. */
export const BLOCK_TRAILER_SIZE = 5;

const HANDLES_SIZE = 40;
const MAGIC = Buffer.from('f7cff485b741e288', 'hex');
const LEGACY_MAGIC = Buffer.from('57fb808b247547db', 'hex');
const LEGACY_CHECKSUM = 1;
const HIGHEST_FORMAT = 5;

/** Where a block is. The size leaves out the trailer. */
export interface BlockHandle {
  readonly offset: number;
  readonly size: number;
}

export interface Footer {
  readonly tableFormat: number;
  readonly checksumType: number;
  readonly metaindex: BlockHandle;
  readonly index: BlockHandle;
}

export function readHandle(reader: ByteReader): BlockHandle {
  return { offset: reader.varint(), size: reader.varint() };
}

export function encodeHandle({ offset, size }: BlockHandle): Buffer {
  return new ByteWriter(32).varint(offset).varint(size).view();
}

export function encodeFooter({ tableFormat, checksumType, metaindex, index }: Footer): Buffer {
  const handles = Buffer.concat([encodeHandle(metaindex), encodeHandle(index)], HANDLES_SIZE);
  return new ByteWriter().u8(checksumType).raw(handles).u32(tableFormat).raw(MAGIC).view();
}

/** `tail` is the last FOOTER_SIZE bytes of the file. */
export function decodeFooter(tail: Buffer, path: string, malformed: Malformed): Footer {
  const magic = tail.subarray(-MAGIC.length);
  const isLegacy = magic.equals(LEGACY_MAGIC);
  if (!isLegacy && !magic.equals(MAGIC)) throw malformed('it does not end like a block-based table');
  const tableFormat = isLegacy ? 0 : tail.readUInt32LE(1 + HANDLES_SIZE);
  if (tableFormat > HIGHEST_FORMAT) throw notSupported(`${path} has table format ${tableFormat}`);
  const reader = new ByteReader(tail, malformed, isLegacy ? FOOTER_SIZE - HANDLES_SIZE - MAGIC.length : 1);
  const checksumType = isLegacy ? LEGACY_CHECKSUM : (tail[0] as number);
  return { tableFormat, checksumType, metaindex: readHandle(reader), index: readHandle(reader) };
}
