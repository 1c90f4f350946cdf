// The link from a WAL to its predecessor. When one of our WALs is created while an older one is live, its first record
// is an empty write batch that names the older WAL:
//
//   u64       the next sequence
//   u32       0, the number of entries
//   u8        LOG_DATA_TAG
//   varint    length of the next three fields
//   bytes     "shaledb.follows:"
//   varint    the predecessor's file number
//   varint    the predecessor's final size in bytes
//
// We do not sync a WAL before starting the next, so a power cut can take whole records from the end of the older WAL
// and leave it looking complete. The link lets recovery notice that and stop, rather than replay later writes after a
// gap. RocksDB ignores log data.

import { ByteReader, type Malformed } from '../format/byte-reader.js';
import { ByteWriter } from '../format/byte-writer.js';
import { LOG_DATA_TAG } from './batch-format.js';

const SIGNATURE = Buffer.from('shaledb.follows:');
/** The most bytes that RocksDB writes before a WAL's first batch: a compression record and a predecessor record. */
const MAX_PREAMBLE_SIZE = 46;

/** A WAL's file number and its size in bytes. */
export interface WalLink {
  readonly number: number;
  readonly size: number;
}

/** Returns the whole batch that carries a link. */
export function encodeLink(sequence: number, { number, size }: WalLink): Buffer {
  const data = new ByteWriter().raw(SIGNATURE).varint(number).varint(size).view();
  return new ByteWriter().u64(sequence).u32(0).u8(LOG_DATA_TAG).lengthPrefixed(data).view();
}

/** Decodes the log data of a batch as a link. Returns undefined if it is some other program's log data. */
export function decodeLink(data: Buffer, malformed: Malformed): WalLink | undefined {
  if (!data.subarray(0, SIGNATURE.length).equals(SIGNATURE)) return undefined;
  const reader = new ByteReader(data, malformed, SIGNATURE.length);
  return { number: reader.varint(), size: reader.varint() };
}

/**
 * Returns whether writes are missing before a WAL that has RocksDB's own kind of link, a predecessor record.
 *
 * `read` is the WAL that was in fact replayed before it, with the offset at which its last whole batch ends. That
 * offset is 0 if it has no batch, while the size that RocksDB recorded then still counts the preamble.
 */
export function missesPredecessor(
  predecessor: WalLink | undefined,
  read: WalLink | undefined,
  minLogToKeep: number,
): boolean {
  if (!predecessor || predecessor.number < minLogToKeep) return false;
  return predecessor.number !== read?.number || predecessor.size > Math.max(read.size, MAX_PREAMBLE_SIZE);
}
