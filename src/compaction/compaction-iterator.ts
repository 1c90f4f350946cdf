// Decides what becomes of each entry of a job's walk, by the rules in `retention.ts`. Runs of plain puts, which need
// no decision, are copied by a kernel that stops at the edge: the next key where a tombstone or a boundary begins or ends.

import { Kind } from '../format/internal-key.js';
import type { KeyOrder } from '../format/key-order.js';
import { biasOf, compareEdges, type RangeTombstones } from '../format/range-tombstones.js';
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
  readonly #retention: Retention;
  readonly #tombstones: RangeTombstones;
  readonly #outputs: CompactionOutputs;
  readonly #scratch: Scratch;
  readonly #oldestSnapshot: number;
  /** Sequences that no reader needs become 0, which compresses well. Level 0 is ordered by them, so not there. */
  readonly #zeroesSequences: boolean;
  #edge: Uint8Array | undefined;
  #hasEdge = false;
  /** The newest range tombstone over the keys up to the edge. */
  #cover = 0;
  /** The sequence of the last single delete of the current key that was kept, or -1. */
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
    this.#retention = retention;
    this.#tombstones = tombstones;
    this.#outputs = outputs;
    this.#scratch = new Scratch(arena);
    this.#oldestSnapshot = retention.highestSequenceOf(0);
    this.#zeroesSequences = job.olderRanges.length === 0 && Number.isFinite(job.targetSize);
  }

  /** Does a slice of the work. False at the end of the walk. */
  advance(): boolean {
    const { kernels, registers } = this.#arena;
    for (let step = 0; step < STEPS_PER_SLICE; step++) {
      if (!kernels.iteratorCurrent()) return false;
      if (!registers.sameKey) this.#beginUserKey();
      if (!registers.sameKey && registers.kind === Kind.Put && registers.sequence >= this.#cover && !this.#filter) {
        const sst = this.#outputs.forPuts();
        if (kernels.compactionCopyPuts(sst.builder, this.#cover, this.#oldestSnapshot, this.#zeroesSequences)) {
          sst.writeBlock();
        }
      } else {
        this.#decide();
      }
    }
    return true;
  }

  /** Outputs are cut only here, so all entries of a key are in one table. */
  #beginUserKey(): void {
    const arena = this.#arena;
    const { key: at, keyLength } = arena.registers;
    const edge = this.#edge;
    this.#outputs.beginUserKey();
    this.#keptSingleDelete = -1;
    const isPastEdge = edge
      ? this.#order * arena.bytes.compare(edge, 0, edge.length, at, at + keyLength) >= biasOf(edge)
      : !this.#hasEdge;
    if (!isPastEdge && !this.#outputs.isFull) return;

    const key = new Uint8Array(arena.slice(at, keyLength));
    const grandparent = this.#outputs.advanceTo(key);
    const { end, sequence } = this.#tombstones.spanAt(key, Number.POSITIVE_INFINITY);
    const next = !end || (grandparent && compareEdges(this.#order, grandparent, end) < 0) ? grandparent : end;
    this.#cover = sequence;
    this.#edge = next;
    this.#hasEdge = true;
    arena.kernels.iteratorSetEdge(
      this.#scratch.hold(next ?? NOTHING),
      next?.length ?? 0,
      next ? biasOf(next) : Side.None,
    );
    arena.kernels.iteratorCurrent();
  }

  #decide(): void {
    const arena = this.#arena;
    const { key, keyLength, value, valueLength, kind, sequence, sameKey, previousSequence } = arena.registers;
    const stripe = this.#retention.stripeOf(sequence);
    if (this.#isCovered(stripe)) {
      // Nothing of it is kept.
    } else if (kind === Kind.SingleDelete) {
      if (this.#delete(sequence, kind, arena.slice(key, keyLength))) this.#keptSingleDelete = sequence;
    } else if (sameKey && this.#retention.stripeOf(previousSequence) === stripe) {
      // It is hidden. No reader will see the value of a put that only waits to be cancelled.
      const isPaired = previousSequence === this.#keptSingleDelete;
      if (isPaired) this.#add(sequence, kind, key, keyLength, value, kind === Kind.Put ? 0 : valueLength);
    } else if (kind === Kind.Merge) {
      this.#mergeOperands(stripe);
      return;
    } else if (kind === Kind.Delete) {
      this.#delete(sequence, kind, arena.slice(key, keyLength));
    } else if (kind === Kind.Put && this.#filter) {
      this.#put(sequence, Buffer.from(arena.slice(key, keyLength)), Buffer.from(arena.slice(value, valueLength)));
    } else {
      this.#add(sequence, kind, key, keyLength, value, valueLength);
    }
    arena.kernels.iteratorNext();
  }

  /** Whether a range tombstone of the current entry's own stripe deletes it. */
  #isCovered(stripe: number): boolean {
    const { key, keyLength, sequence } = this.#arena.registers;
    if (sequence >= this.#cover) return false;
    const top = this.#retention.highestSequenceOf(stripe);
    return this.#cover <= top || this.#tombstones.spanAt(this.#arena.slice(key, keyLength), top).sequence > sequence;
  }

  /** Keeps a delete of either kind if it is still needed, and returns whether it was. */
  #delete(sequence: number, kind: number, key: Buffer): boolean {
    if (this.#retention.isObsoleteDelete(sequence, key)) return false;
    this.#addBytes(sequence, kind, key, NOTHING);
    return true;
  }

  /** The filter sees only what no snapshot does. */
  #put(sequence: number, key: Buffer, value: Buffer): void {
    const isUnseen = this.#retention.highestSequenceOf(this.#retention.stripeOf(sequence)) === Number.POSITIVE_INFINITY;
    const verdict = isUnseen ? this.#filter?.(key, value) : undefined;
    if (verdict === null) this.#delete(sequence, Kind.Delete, key);
    else this.#addBytes(sequence, Kind.Put, key, verdict ?? value);
  }

  /** Takes the operands of one stripe, and what they apply to if that is in the stripe too. */
  #mergeOperands(stripe: number): void {
    const arena = this.#arena;
    const { kernels, registers } = arena;
    const copyValue = (): Buffer => Buffer.from(arena.slice(registers.value, registers.valueLength));
    const key = Buffer.from(arena.slice(registers.key, registers.keyLength));
    const operands: Operand[] = [];
    let hasMore: boolean;
    let isInStripe: boolean;
    do {
      operands.push({ sequence: registers.sequence, value: copyValue() });
      hasMore = kernels.iteratorNext() !== 0 && registers.sameKey;
      isInStripe = hasMore && this.#retention.stripeOf(registers.sequence) === stripe;
    } while (isInStripe && registers.kind === Kind.Merge && !this.#isCovered(stripe));

    // What a range tombstone covers is left in the walk, to be dropped, and so is a single delete, to be kept.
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
      if (merged) return void this.#put(newest, key, merged);
    } else if (!base && combine && values.length > 1) {
      const combined = attempt(() => combine(key, values));
      if (combined) return void this.#addBytes(newest, Kind.Merge, key, combined);
    }
    for (const { sequence, value } of operands) this.#addBytes(sequence, Kind.Merge, key, value);
    // A needless delete that stayed would get its table marked for compaction again and again.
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

/** Operands that cannot be merged stay as they are. Reading that key reports why, and all other keys go on working. */
function attempt(merge: () => Buffer): Buffer | undefined {
  try {
    return merge();
  } catch {
    return undefined;
  }
}
