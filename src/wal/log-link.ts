// A log that follows another begins with an empty batch whose log data names that log and its size. Without this,
// an older log that lost whole records to a power cut would look complete, and later writes would outlive earlier ones.

import { ByteReader, type Malformed } from '../format/byte-reader.js';
import { ByteWriter } from '../format/byte-writer.js';
import { LOG_DATA_TAG } from './batch-format.js';

const SIGNATURE = Buffer.from('shaledb.follows:');

export interface LogLink {
  readonly number: number;
  readonly size: number;
}

export function encodeLink(sequence: number, { number, size }: LogLink): Buffer {
  const data = new ByteWriter().raw(SIGNATURE).varint(number).varint(size).view();
  return new ByteWriter().u64(sequence).u32(0).u8(LOG_DATA_TAG).sized(data).view();
}

/** Undefined for log data that is someone else's. */
export function decodeLink(data: Buffer, malformed: Malformed): LogLink | undefined {
  if (!data.subarray(0, SIGNATURE.length).equals(SIGNATURE)) return undefined;
  const reader = new ByteReader(data, malformed, SIGNATURE.length);
  return { number: reader.varint(), size: reader.varint() };
}
