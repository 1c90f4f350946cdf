// Remembers the results of long merges, so that a read of a hot key applies only the operands that are newer than the
// last result. It changes nothing that is stored, and a merge that is never read costs it nothing.
//
// A result is filed under the sequence of its newest operand. Every reader that reaches that operand would go on to the
// same older entries, so the result serves them all, at whatever snapshot, and no write has to invalidate it.
//
// Invariants:
//
// 1. A result serves only the read view in which it was made, since a compaction filter or a TTL may remove its base.
//    It goes when that view does.
// 2. Keys and values are kept as strings of one character for each byte, which neither a caller nor an operator can
//    change, and which keep no larger buffer alive.

import type { ValueRules } from '../options/value-rules.js';
import type { ReadView } from '../state/read-view.js';

/** A result is remembered if it took at least this many operands. */
const MANY_OPERANDS = 8;
/** The most bytes of each of the two generations. */
const GENERATION_SIZE = 4 << 20;
/** An estimate of the bytes that a result takes, besides its key and its value. */
const RESULT_OVERHEAD = 160;

interface Result {
  readonly key: string;
  readonly value: string;
}

/** The operands that a lookup has met, newest first. */
export class Operands {
  readonly values: Buffer[] = [];
  readonly sequences: number[] = [];
  /** The remembered result at which the lookup stopped, if any. */
  remembered: { readonly sequence: number; readonly value: Buffer } | undefined;
}

/** Results by view and sequence, with their total size. */
class Generation {
  readonly #views = new Map<ReadView, Map<number, Result>>();
  size = 0;

  get(view: ReadView, sequence: number): Result | undefined {
    return this.#views.get(view)?.get(sequence);
  }

  set(view: ReadView, sequence: number, result: Result): void {
    this.delete(view, sequence);
    this.#views.set(view, (this.#views.get(view) ?? new Map()).set(sequence, result));
    this.size += sizeOf(result);
  }

  delete(view: ReadView, sequence: number): void {
    const result = this.get(view, sequence);
    if (!result) return;
    this.#views.get(view)?.delete(sequence);
    this.size -= sizeOf(result);
  }

  deleteView(view: ReadView): void {
    for (const result of this.#views.get(view)?.values() ?? []) this.size -= sizeOf(result);
    this.#views.delete(view);
  }
}

/** One database's merged values. When the young generation is full, the old one goes, less what was used meanwhile. */
export class MergeCache {
  #young = new Generation();
  #old = new Generation();

  get memory(): number {
    return this.#young.size + this.#old.size;
  }

  /** Whether `find` is worth calling. This needs no copy of the key. */
  mayHave(view: ReadView, sequence: number): boolean {
    return (this.#young.get(view, sequence) ?? this.#old.get(view, sequence)) !== undefined;
  }

  /** Returns the value that a key had once its operand at `sequence` was applied, if that is remembered. */
  find(view: ReadView, key: Buffer, sequence: number): Buffer | undefined {
    const young = this.#young.get(view, sequence);
    const result = young ?? this.#old.get(view, sequence);
    // A sequence alone does not name an entry: all those of an ingested SST have the same.
    if (!result || result.key !== key.toString('latin1')) return undefined;
    if (!young) this.#keep(view, sequence, result);
    return Buffer.from(result.value, 'latin1');
  }

  /**
   * Applies the operands to the remembered result, or else to `stored`, which is the value under them.
   *
   * A reader at the last sequence replaces the result that it began with. A reader at a snapshot leaves that in place,
   * and also remembers the results 8, 16, 32 and so on operands back, so that reading many snapshots in any order
   * applies each operand only a logarithmic number of times.
   */
  merge(
    view: ReadView,
    { merge }: ValueRules,
    key: Buffer,
    stored: Buffer | undefined,
    { values, sequences, remembered }: Operands,
    isLatest: boolean,
  ): Buffer {
    let base = remembered?.value ?? stored;
    let left = values.length;
    if (left === 0) return base as Buffer;
    if (left < MANY_OPERANDS) return merge(key, base, values.reverse());
    for (let back = 2 ** (30 - Math.clz32(left)); !isLatest && back >= MANY_OPERANDS; back /= 2) {
      try {
        base = merge(key, base, values.slice(back, left).reverse());
      } catch {
        // The operator may accept all the operands together, and it is that answer which the reader must get.
        break;
      }
      left = back;
      this.#remember(view, key, sequences[back] as number, base);
    }
    const value = merge(key, base, values.slice(0, left).reverse());
    if (isLatest && remembered) this.#young.delete(view, remembered.sequence);
    this.#remember(view, key, sequences[0] as number, value);
    return value;
  }

  #remember(view: ReadView, key: Buffer, sequence: number, value: Buffer): void {
    if (key.length + value.length + RESULT_OVERHEAD > GENERATION_SIZE) return;
    view.onLastRelease ??= () => {
      this.#young.deleteView(view);
      this.#old.deleteView(view);
    };
    this.#keep(view, sequence, { key: key.toString('latin1'), value: value.toString('latin1') });
  }

  #keep(view: ReadView, sequence: number, result: Result): void {
    this.#old.delete(view, sequence);
    if (this.#young.size + sizeOf(result) > GENERATION_SIZE) [this.#old, this.#young] = [this.#young, new Generation()];
    this.#young.set(view, sequence, result);
  }
}

function sizeOf({ key, value }: Result): number {
  return key.length + value.length + RESULT_OVERHEAD;
}
