// Decides why a WAL or a MANIFEST cannot be read beyond some point: because of a crash, which recovery accepts, or
// because of damage to bytes that were once safely written, which it must report.
//
// The decision rests on what a crash can do to a file that is only appended to:
//
// 1. It can cut the file short.
// 2. It can leave a sector unwritten. The sector then reads as zeros from its own start, or a record's start, to its
//    end.
// 3. A failed sync can leave zeros in place of just its own records, with later records after them in the same sector.
//
// A crash changes bytes in no other way, so anything else is corruption.

import { LOG_BLOCK_SIZE, LOG_HEADER_SIZE, RECYCLABLE_HEADER_SIZE, RecordType } from './log-format.js';
import { blockEnd, headerSize, isRecyclable, type LogWindow, plainType } from './log-window.js';

/** Describes the point at which reading a log stopped short of a clean end. */
export interface LogDamage {
  /**
   * - `torn`: a crash cut off the last record.
   * - `hole`: valid records follow a run of zeros, as a power cut can leave in unsynced data.
   * - `corrupt`: no crash explains the damage.
   */
  readonly kind: 'torn' | 'hole' | 'corrupt';
  /** The offset of the first record that cannot be read. */
  readonly offset: number;
  readonly reason: string;
}

export type Diagnosis = Omit<LogDamage, 'offset'>;

const DATA_TYPES = Object.values(RecordType).filter(isData);
const SECTOR_SIZE = 512;
const CHECKSUM_SIZE = 4;
const ZERO_BLOCK = Buffer.alloc(LOG_BLOCK_SIZE);
/**
 * How many bytes `fragmentFollows` may checksum at arbitrary offsets. After that, it tries only the starts of blocks.
 */
const SEARCH_BUDGET = 64 * 2 ** 20;

export const CUT_SHORT: Diagnosis = { kind: 'torn', reason: 'the log ends inside a record' };

/**
 * Explains why no valid fragment of this log starts at the offset `header`, or returns undefined if the log ends
 * cleanly there. `recycled` says that the file is being reused, so leftovers of an older log may follow this log's end.
 */
export function diagnose(log: LogWindow, header: number, recycled: boolean): Diagnosis | undefined {
  if (onlyZerosFrom(log, header)) return undefined;
  const room = log.load(header);
  if (room < (recycled ? RECYCLABLE_HEADER_SIZE : LOG_HEADER_SIZE)) return CUT_SHORT;
  const types = recycled ? DATA_TYPES.filter(isRecyclable) : DATA_TYPES;
  if (types.some((type) => log.checksumHoldsAs(type, header, room))) {
    return { kind: 'corrupt', reason: "a record's type or file number is wrong" };
  }
  const leftover = recycled && !log.hasOwnNumber(header);
  if (!leftover && hasWrongLength(log, header, room)) return { kind: 'corrupt', reason: "a record's length is wrong" };

  const end = log.end(header);
  if (
    hasBlankSector(log, header, Math.min(end, header + room), header + room) ||
    hasBlankRecords(log, header, recycled)
  ) {
    if (fragmentFollows(log, header, recycled, (at) => plainType(log.type(at)) <= RecordType.First)) {
      return { kind: 'hole', reason: 'zeros stand where a record should be, and valid records follow' };
    }
    return leftover ? undefined : { kind: 'torn', reason: 'part of the last record is zeros' };
  }
  if (!leftover && end <= header + room) return { kind: 'corrupt', reason: "a record's checksum is wrong" };

  // The payload of a torn record can itself contain valid fragments, if a user stored a log as a value. Those are
  // unlikely to end exactly where the file does, so only a fragment that ends there counts as evidence of corruption.
  const mayBeCut = !leftover && end <= blockEnd(header) && isData(log.type(header));
  if (fragmentFollows(log, header, recycled, (at) => !mayBeCut || log.end(at) === log.fileEnd)) {
    return { kind: 'corrupt', reason: "a record's header is wrong, and valid records follow" };
  }
  return leftover ? undefined : CUT_SHORT;
}

function isData(type: number): boolean {
  return type >= RecordType.Full && type <= RecordType.RecyclableLast;
}

function isZero(log: LogWindow, start: number, end: number): boolean {
  return ZERO_BLOCK.compare(log.view(start, end), 0, end - start, 0, end - start) === 0;
}

function onlyZerosFrom(log: LogWindow, start: number): boolean {
  for (let at = start; log.load(at) > 0; at = blockEnd(at)) {
    if (!isZero(log, at, at + log.load(at))) return false;
  }
  return true;
}

/**
 * Returns whether the fragment's checksum holds with another length, which shows that only the length is damaged: the
 * checksum does not cover it. Tries every length that differs in one byte, and the length that fills `room`.
 */
function hasWrongLength(log: LogWindow, header: number, room: number): boolean {
  const size = headerSize(log.type(header));
  const stated = log.length(header);
  const holds = (length: number): boolean =>
    length >= 0 && size + length <= room && log.checksumHolds(header, header + size + length);
  for (let byte = 0; byte < 256; byte++) {
    if (holds((stated & 0xff00) | byte) || holds((byte << 8) | (stated & 0xff))) return true;
  }
  return holds(room - size);
}

/** Returns whether any sector that the fragment touches is all zeros, from the fragment's first byte in it onwards. */
function hasBlankSector(log: LogWindow, header: number, end: number, limit: number): boolean {
  for (let start = header; start < end; ) {
    const boundary = start - (start % SECTOR_SIZE) + SECTOR_SIZE;
    if (isZero(log, start, Math.min(boundary, limit))) return true;
    start = boundary;
  }
  return false;
}

/** Returns whether zeros reach from `header` to another record, which is either intact or itself damaged by a crash. */
function hasBlankRecords(log: LogWindow, header: number, recycled: boolean): boolean {
  const zeros = log.view(header, header + log.load(header)).findIndex((byte) => byte !== 0);
  // The next record may start before the zeros end, because its checksum can begin with zero bytes.
  for (let at = header + zeros; at >= header + Math.max(LOG_HEADER_SIZE, zeros - CHECKSUM_SIZE); at--) {
    if (log.isIntact(at, log.load(at))) return true;
  }
  return zeros >= LOG_HEADER_SIZE && diagnose(log, header + zeros, recycled)?.kind !== 'corrupt';
}

/** Returns whether the rest of the file has an intact fragment of this log at an offset that `wanted` accepts. */
function fragmentFollows(log: LogWindow, header: number, recycled: boolean, wanted: (at: number) => boolean): boolean {
  const size = recycled ? RECYCLABLE_HEADER_SIZE : LOG_HEADER_SIZE;
  let budget = SEARCH_BUDGET;
  for (let start = header + 1; log.load(start) > 0; start = blockEnd(start)) {
    const limit = start + log.load(start);
    for (let at = start; at + size <= limit && (budget > 0 || at === start); at++) {
      const type = log.type(at);
      if (!isData(type) || (recycled && !isRecyclable(type))) continue;
      const end = log.end(at);
      if (end > limit || (isRecyclable(type) && !log.hasOwnNumber(at)) || !wanted(at)) continue;
      if (log.checksumHolds(at, end)) return true;
      budget -= end - at;
    }
  }
  return false;
}
