import { Kind } from '../format/internal-key.js';
import type { Data } from '../format/text.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import type { Family } from '../state/family.js';
import { BATCH_HEADER_SIZE, MAX_ENTRY_OVERHEAD, putHeader, putLengthPrefixed, putTag } from '../wal/batch-format.js';

/**
 * The most bytes or characters that a key and its value may have together. Even at three bytes for each character, that
 * is below every size limit, and below 2^14, so each length takes one or two bytes.
 */
export const MAX_SINGLE_ENTRY_LENGTH = 4 << 10;

/**
 * A write batch of one small entry. It is encoded straight into the arena, so it need not be copied there or parsed
 * again. Each `encode` overwrites the last.
 */
export class SingleEntryRecord {
  readonly at: Pointer;
  size = 0;
  readonly #arena: Arena;
  #keyEnd: Pointer = 0;
  #keyLength = 0;
  #valueLength = 0;

  constructor(arena: Arena) {
    this.#arena = arena;
    this.at = arena.allocate(BATCH_HEADER_SIZE + MAX_ENTRY_OVERHEAD + 3 * MAX_SINGLE_ENTRY_LENGTH);
  }

  /** Encodes a put, a merge or a delete. */
  encode(sequence: number, family: number, kind: number, key: Data, value: Data): void {
    const { bytes, view } = this.#arena;
    putHeader(view, this.at, sequence, 1);
    const keyStart = putTag(bytes, this.at + BATCH_HEADER_SIZE, family, kind);
    const keyEnd = putLengthPrefixed(bytes, keyStart, key);
    const end = kind === Kind.Delete ? keyEnd : putLengthPrefixed(bytes, keyEnd, value);
    this.#keyEnd = keyEnd;
    this.#keyLength = lengthWithin(keyEnd - keyStart);
    this.#valueLength = kind === Kind.Delete ? 0 : lengthWithin(end - keyEnd);
    this.size = end - this.at;
  }

  /** Inserts the encoded entry into the family's active memtable, and returns how many bytes that grew. */
  apply(family: Family, wal: number, sequence: number, kind: number): number {
    const key = this.#keyEnd - this.#keyLength;
    const value = this.at + this.size - this.#valueLength;
    return family.add(wal, sequence, kind, key, this.#keyLength, value, this.#valueLength);
  }
}

/** Returns the length of the data in a length-prefixed field of this size. */
function lengthWithin(fieldSize: number): number {
  return fieldSize - (fieldSize <= 0x80 ? 1 : 2);
}
