// Tells what a crash leaves at the end of a log from damage to what was once safely written.
// A crash cuts the file short, or leaves sectors as they were before the write: zeros, from a record's start or the
// sector's start to the sector's end. A sync that failed may leave zeros for just its own records, with later ones
// behind them in the same sector. Neither changes a byte in any other way.

import { LOG_BLOCK_SIZE, LOG_HEADER_SIZE, RECYCLABLE_HEADER_SIZE, RecordType } from './log-format.js';
import { blockEnd, headerSize, isRecyclable, type LogWindow, plainType } from './log-window.js';

export interface LogDamage {
  /**
   * `torn`: a crash cut off the last record. `hole`: valid records follow zeros such as a power loss leaves of unsynced
   * data. `corrupt`: no crash explains it.
   */
  readonly kind: 'torn' | 'hole' | 'corrupt';
  /** Where the first record that cannot be read starts. */
  readonly offset: number;
  readonly reason: string;
}

export type Diagnosis = Omit<LogDamage, 'offset'>;

const DATA_TYPES = Object.values(RecordType).filter(isData);
const SECTOR_SIZE = 512;
const CHECKSUM_SIZE = 4;
const ZERO_BLOCK = Buffer.alloc(LOG_BLOCK_SIZE);
/** How many bytes a search may checksum at arbitrary positions. After that it tries only the starts of blocks. */
const SEARCH_BUDGET = 64 * 2 ** 20;

export const CUT_SHORT: Diagnosis = { kind: 'torn', reason: 'the log ends inside a record' };

/** Says why no fragment of this log starts at `header`. Undefined if the log simply ends there. */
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

  // A record that was really cut short may have log records in its payload, as a user's value. Those are not likely
  // to end just where the file does.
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

/** The checksum does not cover the length. Tries each length that is one byte off, and the one that fills the room. */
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

/** Whether any sector that the fragment touches is zeros from the fragment's part of it on. */
function hasBlankSector(log: LogWindow, header: number, end: number, limit: number): boolean {
  for (let start = header; start < end; ) {
    const boundary = start - (start % SECTOR_SIZE) + SECTOR_SIZE;
    if (isZero(log, start, Math.min(boundary, limit))) return true;
    start = boundary;
  }
  return false;
}

/** Whether zeros reach from the header up to another record, which is intact or was itself hit by the crash. */
function hasBlankRecords(log: LogWindow, header: number, recycled: boolean): boolean {
  const zeros = log.view(header, header + log.load(header)).findIndex((byte) => byte !== 0);
  // That record's checksum may begin with zeros too.
  for (let at = header + zeros; at >= header + Math.max(LOG_HEADER_SIZE, zeros - CHECKSUM_SIZE); at--) {
    if (log.isIntact(at, log.load(at))) return true;
  }
  return zeros >= LOG_HEADER_SIZE && diagnose(log, header + zeros, recycled)?.kind !== 'corrupt';
}

/** Searches the rest of the file for an intact fragment of this log that is `wanted`. */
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
