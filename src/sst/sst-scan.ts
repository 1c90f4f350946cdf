import type { InternalKey } from '../format/internal-key.js';
import { compareKeys } from '../format/key-order.js';
import type { RangeTombstone } from '../format/range-tombstones.js';
import type { Pointer } from '../kernels/arena.js';
import { MetaBlock } from './names.js';
import type { SstBounds } from './sst-bounds.js';
import type { StandaloneSst } from './standalone-sst.js';

/** A block with no entries and one restart point, which the kernels are given in place of an unreadable block. */
const EMPTY_BLOCK = Uint8Array.of(0, 0, 0, 0, 1, 0, 0, 0);

/**
 * Iterates once over an SST's point entries while verifying the SST: every block, the order of the entries, and that
 * the index and the filter lead to every key. Each fault is passed to `onDamage`. Unless that throws, the scan carries
 * on with the next readable block, which is how repair salvages a damaged SST.
 */
export class SstScan {
  readonly sst: StandaloneSst;
  readonly tombstones: RangeTombstone[];
  /** The current entry's user key. The buffer is reused by the next step. */
  key = Buffer.alloc(0);
  sequence = 0;
  kind = 0;
  count = 0;
  bytesRead = 0;
  readonly #onDamage: (error: unknown) => void;
  #isDamaged = false;
  #state: 'new' | 'iterating' | 'resuming' | 'ended' = 'new';
  #keyBuffer = Buffer.allocUnsafe(64);
  #first: InternalKey | undefined;
  #smallestSequence = Number.POSITIVE_INFINITY;
  #largestSequence = 0;
  /** The offset of the furthest block that has been reached. */
  #lastBlockOffset = -1;
  /** After an error the iterator starts again from the beginning, and the blocks up to this offset are skipped. */
  #skipThroughOffset = -1;
  #lastFaultyBlock = -1;

  constructor(sst: StandaloneSst, onDamage: (error: unknown) => void) {
    this.sst = sst;
    this.#onDamage = onDamage;
    const { arena, contents } = sst;
    for (const [name, { offset, size }] of contents.metaBlocks) {
      if (name !== MetaBlock.properties) this.#attempt(() => arena.free(contents.sstFile.readBlock(offset, size)));
    }
    this.tombstones = this.#attempt(() => contents.readTombstones()) ?? [];
    arena.host.loadBlock = (_id, offset, size) => this.#load(offset, size);
  }

  /** A view of the current entry's value, which is valid until the next step. */
  get value(): Buffer {
    const { arena } = this.sst;
    return arena.slice(arena.registers.value, arena.registers.valueLength);
  }

  /** The bounds of the entries so far, or undefined if there have been none. */
  get bounds(): SstBounds | undefined {
    const [smallestSequence, largestSequence] = [this.#smallestSequence, this.#largestSequence];
    return this.#first && { smallest: this.#first, largest: this.#copyKey(), smallestSequence, largestSequence };
  }

  /** Moves to the next entry, and returns false if there is none. Entries come in order, whatever the damage. */
  next(): boolean {
    while (this.#state !== 'ended') {
      let isAtEntry: boolean;
      try {
        isAtEntry = this.#step();
      } catch (error) {
        this.#state = this.#lastBlockOffset > this.#skipThroughOffset ? 'resuming' : 'ended';
        this.#skipThroughOffset = this.#lastBlockOffset;
        this.#report(error);
        continue;
      }
      if (!isAtEntry) this.#end();
      else if (this.#acceptEntry()) return true;
    }
    return false;
  }

  #step(): boolean {
    const { arena } = this.sst;
    if (this.#state === 'iterating') return arena.kernels.iteratorNext() !== 0;
    this.#state = 'iterating';
    this.sst.seek({}, (error) => this.#report(error));
    return arena.kernels.iteratorCurrent() !== 0;
  }

  #load(offset: number, size: number): Pointer {
    if (offset <= this.#skipThroughOffset) return this.#emptyBlock();
    this.#lastBlockOffset = Math.max(this.#lastBlockOffset, offset);
    this.bytesRead += size;
    return this.#attempt(() => this.sst.readBlock(offset, size)) ?? this.#emptyBlock();
  }

  #emptyBlock(): Pointer {
    const { arena } = this.sst;
    const block = arena.kernels.blockAllocate(EMPTY_BLOCK.length);
    arena.bytes.set(EMPTY_BLOCK, arena.kernels.blockData(block) >>> 0);
    arena.kernels.blockParseFooter(block);
    return block;
  }

  /**
   * Makes the entry in the registers the current one, or returns false if it is out of order. The kernels' iterator
   * checks the order of keys, but cannot do so across a restart, so after any damage they are compared here.
   */
  #acceptEntry(): boolean {
    const { arena } = this.sst;
    const { key, keyLength, sequence, kind, sameKey } = arena.registers;
    const isInDoubt = this.#isDamaged && this.count > 0;
    const comparison = isInDoubt
      ? compareKeys(this.sst.order, arena.slice(key, keyLength), this.key)
      : Number(!sameKey);
    if (comparison < 0 || (comparison === 0 && sequence > this.sequence)) {
      this.#reportInBlock('an entry is out of order');
      return false;
    }
    if (!sameKey && !this.sst.isFindable()) this.#reportInBlock('its index or its filter hides an entry');
    if (keyLength > this.#keyBuffer.length) this.#keyBuffer = Buffer.allocUnsafe(2 * keyLength);
    if (keyLength !== this.key.length || this.count === 0) this.key = this.#keyBuffer.subarray(0, keyLength);
    arena.bytes.copy(this.key, 0, key, key + keyLength);
    this.sequence = sequence;
    this.kind = kind;
    this.#first ??= this.#copyKey();
    this.#smallestSequence = Math.min(this.#smallestSequence, sequence);
    this.#largestSequence = Math.max(this.#largestSequence, sequence);
    this.count++;
    return true;
  }

  #end(): void {
    const { contents } = this.sst;
    this.#state = 'ended';
    // Early releases of RocksDB left range tombstones out of this total, and LevelDB records none.
    const { entries } = contents.properties;
    if (this.#isDamaged || [0, this.count, this.count + this.tombstones.length].includes(entries)) return;
    this.#report(
      contents.malformedAt(contents.index)(`it has ${this.count} entries where its properties say ${entries}`),
    );
  }

  #copyKey(): InternalKey {
    return { user: new Uint8Array(this.key), sequence: this.sequence, kind: this.kind };
  }

  #attempt<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      this.#report(error);
      return undefined;
    }
  }

  /** Reports damage in the current block, unless some has already been reported there. */
  #reportInBlock(reason: string): void {
    if (this.#lastFaultyBlock === this.#lastBlockOffset) return;
    this.#lastFaultyBlock = this.#lastBlockOffset;
    this.#report(this.sst.contents.malformedAt({ offset: this.#lastBlockOffset, size: 0 })(reason));
  }

  #report(error: unknown): void {
    this.#isDamaged = true;
    this.#onDamage(error);
  }
}
