// A log that follows another begins with an empty batch whose log data names that log and its size. Without this,
// an older log that lost whole records to a power cut would look complete, and later writes would outlive earlier ones.

import { ByteReader, type Malformed } from '../format/byte-reader.js';
import { ByteWriter } from '../format/byte-writer.js';
import { LOG_DATA_TAG } from './batch-format.js';

const SIGNATURE = Buffer.from('shaledb.follows:');
/** Of the records that give a log's compression and its predecessor. */
const MAX_PREAMBLE_SIZE = 46;

export interface WalLink {
  readonly number: number;
  readonly size: number;
}

export function encodeLink(sequence: number, { number, size }: WalLink): Buffer {
  const data = new ByteWriter().raw(SIGNATURE).varint(number).varint(size).view();
  return new ByteWriter().u64(sequence).u32(0).u8(LOG_DATA_TAG).lengthPrefixed(data).view();
}

/** Undefined for log data that is someone else's. */
export function decodeLink(data: Buffer, malformed: Malformed): WalLink | undefined {
  if (!data.subarray(0, SIGNATURE.length).equals(SIGNATURE)) return undefined;
  const reader = new ByteReader(data, malformed, SIGNATURE.length);
  return { number: reader.varint(), size: reader.varint() };
}

/**
 * Whether writes are missing before a log that names its predecessor in RocksDB's way. `read` is the log before it, with
 * the size of its whole batches. That is 0 for one without a batch, whose recorded size counts only its preamble.
 */
export function missesPredecessor(
  predecessor: WalLink | undefined,
  read: WalLink | undefined,
  minLogToKeep: number,
): boolean {
  if (!predecessor || predecessor.number < minLogToKeep) return false;
  return predecessor.number !== read?.number || predecessor.size > Math.max(read.size, MAX_PREAMBLE_SIZE);
}
