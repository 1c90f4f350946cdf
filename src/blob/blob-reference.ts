// A blob reference, RocksDB's `BlobIndex`, is the value of an SST entry whose real value lies in a blob file.
//
//   u8       type, 1
//   varint   blob file's number
//   varint   offset of the value in that file
//   varint   size of the value, as stored
//   u8       compression type

import { ByteReader } from '../format/byte-reader.js';
import { notSupported, ShaleError } from '../util/errors.js';

const IN_FILE = 1;
/** Types 0 and 2 have an expiry. Only RocksDB's older, stacked BlobDB writes them, and we do not support them. */
const HIGHEST_TYPE = 2;

/** A decoded reference. The offset and the size are those of the stored value, not of its whole record. */
export interface BlobReference {
  readonly fileNumber: number;
  readonly offset: number;
  readonly size: number;
  readonly compression: number;
}

/** Decodes a reference. `directory` serves only to name the database in errors. */
export function decodeBlobReference(encoded: Uint8Array, directory: string): BlobReference {
  const malformed = (reason: string): Error =>
    new ShaleError('CORRUPTION', `a table in ${directory} has a damaged reference to a blob: ${reason}`);
  const reader = new ByteReader(Buffer.from(encoded.buffer, encoded.byteOffset, encoded.length), malformed);
  const type = reader.u8();
  if (type > HIGHEST_TYPE) throw malformed(`its type is ${type}`);
  if (type !== IN_FILE) throw notSupported(`${directory} has blobs that expire, as the stacked BlobDB writes them`);
  return { fileNumber: reader.varint(), offset: reader.varint(), size: reader.varint(), compression: reader.u8() };
}
