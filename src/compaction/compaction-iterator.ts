// Decides what becomes of each entry that the merging iterator yields. Entries come in key order, and for each user key
// from the newest to the oldest. `retention.ts` explains stripes, which are the spans between snapshots. An entry is:
//
// - dropped if a range tombstone of its own stripe covers it;
// - dropped if a newer entry of its key is in the same stripe, unless a single delete needs it;
// - dropped if it is a delete with nothing left to hide;
// - merged with the entries under it in its stripe, if it is a merge operand;
// - passed to the compaction filter, if it is its key's newest entry and a put, unless the job spares what snapshots see;
// - and otherwise kept.
//
// The invariant is that a reader at any live snapshot, or at the newest state, gets the same result from the outputs as
// from the inputs, except for what the filter removes or changes.
//
// Most entries are plain puts that need no decision, and a kernel copies whole runs of them. It stops at the edge,
// which is the next key where a range tombstone begins or ends, or a grandparent ends. Up to the edge, the covering
// tombstone stays the same.

import { Kind } from '../format/internal-key.js';
import type { KeyOrder } from '../format/key-order.js';
import { compareTombstoneBounds, type RangeTombstones, sideOf } from '../format/range-tombstones.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { Side } from '../kernels/generated/constants.js';
import { Scratch } from '../kernels/scratch.js';
import type { ValueRules } from '../options/value-rules.js';
import type { CompactionOutputs } from './compaction-outputs.js';
import type { Job } from './job.js';
import type { Retention } from './retention.js';

/** A step is one block of plain puts, or one other entry. */
const STEPS_PER_SLICE = 256;
const NOTHING = Buffer.alloc(0);

interface Operand {
  readonly sequence: number;
  readonly value: Buffer;
}

export class CompactionIterator {
  readonly #arena: Arena;
  readonly #order: KeyOrder;
  readonly #rules: ValueRules;
  readonly #filter: ValueRules['filter'];
  readonly #job: Job;
  readonly #retention: Retention;
  readonly #tombstones: RangeTombstones;
  readonly #outputs: CompactionOutputs;
  readonly #scratch: Scratch;
  readonly #oldestSnapshot: number;
  /**
   * Whether sequence numbers that no reader needs become 0, which compresses well. Level 0 needs them for its order.
   */
  readonly #zeroesSequences: boolean;
  #edge: Uint8Array | undefined;
  #hasEdge = false;
  /** The sequence number of the newest range tombstone over the keys up to the edge, or 0. */
  #coveringSequence = 0;
  /** The sequence number of the last single delete that was kept for the current key, or -1. */
  #keptSingleDelete = -1;

  constructor(
    arena: Arena,
    job: Job,
    rules: ValueRules,
    retention: Retention,
    tombstones: RangeTombstones,
    outputs: CompactionOutputs,
  ) {
    this.#arena = arena;
    this.#order = job.family.settings.order;
    this.#rules = rules;
    this.#filter = job.flush ? undefined : rules.filter;
    this.#job = job;
    this.#retention = retention;
    this.#tombstones = tombstones;
    this.#outputs = outputs;
    this.#scratch = new Scratch(arena);
    this.#oldestSnapshot = retention.highestSequenceOf(0);
    this.#zeroesSequences = job.olderRanges.length === 0 && Number.isFinite(job.targetSize);
  }

  /** Does a few milliseconds of the work. Returns false once the inputs are exhausted. */
  advance(): boolean {
    const { kernels, registers } = this.#arena;
    for (let step = 0; step < STEPS_PER_SLICE; step++) {
      if (!kernels.iteratorCurrent()) return false;
      if (!registers.sameKey) this.#beginUserKey();
      if (
        !registers.sameKey &&
        registers.kind === Kind.Put &&
        registers.sequence >= this.#coveringSequence &&
        !this.#filter
      ) {
        const sst = this.#outputs.forPuts();
        if (
          kernels.compactionCopyPuts(sst.builder, this.#coveringSequence, this.#oldestSnapshot, this.#zeroesSequences)
        ) {
          sst.writeBlock();
        }
      } else {
        this.#decide();
      }
    }
    return true;
  }

  /** Moves the edge if this key is past it. Outputs end only here, so all entries of a user key are in one SST. */
  #beginUserKey(): void {
    const arena = this.#arena;
    const { key: at, keyLength } = arena.registers;
    const edge = this.#edge;
    this.#outputs.beginUserKey();
    this.#keptSingleDelete = -1;
    const isPastEdge = edge
      ? this.#order * arena.bytes.compare(edge, 0, edge.length, at, at + keyLength) >= sideOf(edge)
      : !this.#hasEdge;
    if (!isPastEdge && !this.#outputs.isFull) return;

    const key = new Uint8Array(arena.slice(at, keyLength));
    const grandparent = this.#outputs.advanceTo(key);
    const { end, sequence } = this.#tombstones.spanAt(key, Number.POSITIVE_INFINITY);
    const next = !end || (grandparent && compareTombstoneBounds(this.#order, grandparent, end) < 0) ? grandparent : end;
    this.#coveringSequence = sequence;
    this.#edge = next;
    this.#hasEdge = true;
    arena.kernels.iteratorSetEdge(
      this.#scratch.hold(next ?? NOTHING),
      next?.length ?? 0,
      next ? sideOf(next) : Side.None,
    );
    arena.kernels.iteratorCurrent();
  }

  /** Keeps, changes or drops the current entry, and moves past it. */
  #decide(): void {
    const arena = this.#arena;
    const { key, keyLength, value, valueLength, kind, sequence, sameKey, previousSequence } = arena.registers;
    const stripe = this.#retention.stripeOf(sequence);
    if (this.#isCovered(stripe)) {
      // The entry is dropped.
    } else if (kind === Kind.SingleDelete) {
      if (this.#delete(sequence, kind, arena.slice(key, keyLength))) this.#keptSingleDelete = sequence;
    } else if (sameKey && this.#retention.stripeOf(previousSequence) === stripe) {
      // A newer entry hides this one. It stays only for a single delete to cancel, and then no reader sees its value.
      const isPaired = previousSequence === this.#keptSingleDelete;
      if (isPaired) this.#add(sequence, kind, key, keyLength, value, kind === Kind.Put ? 0 : valueLength);
    } else if (kind === Kind.Merge) {
      this.#mergeOperands(stripe);
      return;
    } else if (kind === Kind.Delete) {
      this.#delete(sequence, kind, arena.slice(key, keyLength));
    } else if (kind === Kind.Put && this.#filter && !sameKey) {
      this.#put(sequence, Buffer.from(arena.slice(key, keyLength)), Buffer.from(arena.slice(value, valueLength)));
    } else {
      this.#add(sequence, kind, key, keyLength, value, valueLength);
    }
    arena.kernels.iteratorNext();
  }

  /** Whether a range tombstone of the current entry's own stripe deletes it. */
  #isCovered(stripe: number): boolean {
    const { key, keyLength, sequence } = this.#arena.registers;
    if (sequence >= this.#coveringSequence) return false;
    const top = this.#retention.highestSequenceOf(stripe);
    return (
      this.#coveringSequence <= top ||
      this.#tombstones.spanAt(this.#arena.slice(key, keyLength), top).sequence > sequence
    );
  }

  /** Keeps a delete of either kind if it is still needed, and returns whether it was. */
  #delete(sequence: number, kind: number, key: Buffer): boolean {
    if (this.#retention.isObsoleteDelete(sequence, key)) return false;
    this.#addBytes(sequence, kind, key, NOTHING);
    return true;
  }

  /** Keeps a put that is its key's newest entry, as the compaction filter decides. */
  #put(sequence: number, key: Buffer, value: Buffer): void {
    const isUnseen = this.#retention.highestSequenceOf(this.#retention.stripeOf(sequence)) === Number.POSITIVE_INFINITY;
    const { filtersUnderSnapshots, hasFiltered } = this.#job;
    const verdict = isUnseen || filtersUnderSnapshots ? this.#filter?.(key, value) : undefined;
    if (verdict !== undefined && hasFiltered) Atomics.store(hasFiltered, 0, 1);
    if (verdict === null) this.#delete(sequence, Kind.Delete, key);
    else this.#addBytes(sequence, Kind.Put, key, verdict ?? value);
  }

  /** Merges the current key's operands in one stripe, with the value under them if that is in the stripe too. */
  #mergeOperands(stripe: number): void {
    const arena = this.#arena;
    const { kernels, registers } = arena;
    const copyValue = (): Buffer => Buffer.from(arena.slice(registers.value, registers.valueLength));
    const key = Buffer.from(arena.slice(registers.key, registers.keyLength));
    const isNewest = !registers.sameKey;
    const operands: Operand[] = [];
    let hasMore: boolean;
    let isInStripe: boolean;
    do {
      operands.push({ sequence: registers.sequence, value: copyValue() });
      hasMore = kernels.iteratorNext() !== 0 && registers.sameKey;
      isInStripe = hasMore && this.#retention.stripeOf(registers.sequence) === stripe;
    } while (isInStripe && registers.kind === Kind.Merge && !this.#isCovered(stripe));

    // A covered entry is left for `#decide` to drop, and a single delete for it to keep.
    const hasBase = isInStripe && !this.#isCovered(stripe) && registers.kind !== Kind.SingleDelete;
    const base = hasBase ? { sequence: registers.sequence, kind: registers.kind, value: copyValue() } : undefined;
    if (base) kernels.iteratorNext();
    const isComplete = isInStripe || (!hasMore && !this.#retention.mayHaveOlder(key));
    const isDeleted = base?.kind === Kind.Delete;
    const isPlain = !base || base.kind === Kind.Put || isDeleted;
    const newest = (operands[0] as Operand).sequence;
    const values = operands.map(({ value }) => value).reverse();
    const { merge, combine } = this.#rules;

    if (isComplete && isPlain) {
      const merged = attempt(() => merge(key, base?.kind === Kind.Put ? base.value : undefined, values));
      if (merged)
        return void (isNewest ? this.#put(newest, key, merged) : this.#addBytes(newest, Kind.Put, key, merged));
    } else if (!base && combine && values.length > 1) {
      const combined = attempt(() => combine(key, values));
      if (combined) return void this.#addBytes(newest, Kind.Merge, key, combined);
    }
    for (const { sequence, value } of operands) this.#addBytes(sequence, Kind.Merge, key, value);
    // An obsolete delete that stayed would get its SST marked for compaction again and again.
    if (isDeleted) this.#delete(base.sequence, Kind.Delete, key);
    else if (base) this.#addBytes(base.sequence, base.kind, key, base.value);
  }

  #addBytes(sequence: number, kind: number, key: Uint8Array, value: Uint8Array): void {
    const at = this.#scratch.reserve(key.length + value.length);
    this.#arena.bytes.set(key, at);
    this.#arena.bytes.set(value, at + key.length);
    this.#add(sequence, kind, at, key.length, at + key.length, value.length);
  }

  #add(sequence: number, kind: number, key: Pointer, keyLength: number, value: Pointer, valueLength: number): void {
    const isZeroed = this.#zeroesSequences && kind === Kind.Put && sequence <= this.#oldestSnapshot;
    this.#outputs.add(isZeroed ? 0 : sequence, kind, key, keyLength, value, valueLength);
  }
}

/**
 * Returns undefined if the merge operator throws. The operands then stay as they are, so reading that key reports the
 * error and all other keys go on working.
 */
function attempt(merge: () => Buffer): Buffer | undefined {
  try {
    return merge();
  } catch {
    return undefined;
  }
}
