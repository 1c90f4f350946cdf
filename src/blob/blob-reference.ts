import { ByteReader } from '../format/byte-reader.js';
import { notSupported, ShaleError } from '../util/errors.js';

const IN_FILE = 1;
/** Types 0 and 2 carry an expiry, and only RocksDB's older, stacked BlobDB writes them. */
const HIGHEST_TYPE = 2;

/** Where a value is. The offset and the size are those of the stored value, not of its record. */
export interface BlobReference {
  readonly fileNumber: number;
  readonly offset: number;
  readonly size: number;
  readonly compression: number;
}

export function decodeBlobReference(encoded: Uint8Array, directory: string): BlobReference {
  const malformed = (reason: string): Error =>
    new ShaleError('CORRUPTION', `a table in ${directory} has a damaged reference to a blob: ${reason}`);
  const reader = new ByteReader(Buffer.from(encoded.buffer, encoded.byteOffset, encoded.length), malformed);
  const type = reader.u8();
  if (type > HIGHEST_TYPE) throw malformed(`its type is ${type}`);
  if (type !== IN_FILE) throw notSupported(`${directory} has blobs that expire, as the stacked BlobDB writes them`);
  return { fileNumber: reader.varint(), offset: reader.varint(), size: reader.varint(), compression: reader.u8() };
}
