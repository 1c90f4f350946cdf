import { BufferView } from '../format/buffer-view.js';
import { readAscii, readUtf8 } from '../format/text.js';
import type { Pointer } from '../kernels/arena.js';
import { NEEDS_LOOKUP, ScanRow } from '../kernels/generated/constants.js';
import type { Family } from '../state/family.js';
import { type Found, type Reader, type ValueForm, visibleLength } from './reader.js';

/** The forms in which a scan returns its keys and its values. */
export interface RowShape {
  readonly keysAsText: boolean;
  readonly values: ValueForm;
}

/** Stands in for a value that the kernel could not produce, such as a merge's or a blob's. The scan looks `key` up. */
export class UnresolvedValue {
  readonly key: Buffer;

  constructor(key: Buffer) {
    this.key = key;
  }
}

const ROW_SIZE = ScanRow.size;
const { keyLength: KEY_LENGTH, valueLength: VALUE_LENGTH } = ScanRow.offsets;

/**
 * A batch of rows from the scan kernel, copied out of the arena. All the keys are copied in one call, and so are all
 * the values, into one buffer or one ASCII string of which each row is a slice. Only text that is not ASCII is decoded
 * row by row.
 */
export class RowBatch {
  readonly keys: Found[] = [];
  readonly values: (Found | UnresolvedValue)[] = [];
  count = 0;
  readonly #reader: Reader;
  readonly #family: Family;
  readonly #shape: RowShape;

  constructor(reader: Reader, family: Family, shape: RowShape) {
    this.#reader = reader;
    this.#family = family;
    this.#shape = shape;
  }

  /** Replaces the rows with the batch that `scanResult` has just described in the registers. */
  load(): void {
    const { rows, rowCount, key, keyLength, value, valueLength } = this.#reader.store.arena.registers;
    const { keysAsText, values } = this.#shape;
    this.count = 0;
    if (rowCount === 0) return;
    this.#sliceRows(this.keys, keysAsText ? 'text' : 'bytes', key, keyLength, rows + KEY_LENGTH, rowCount, false);
    const hasTtl = values !== 'none' && this.#family.settings.ttl !== undefined;
    if (this.#sliceRows(this.values, values, value, valueLength, rows + VALUE_LENGTH, rowCount, hasTtl))
      this.#markUnresolved(key, rows, rowCount);
    this.count = rowCount;
  }

  /**
   * Returns a copy of the last row's key. Call it straight after `load`, while the registers still describe the batch.
   */
  lastKey(): Buffer {
    const { registers, view } = this.#reader.store.arena;
    const length = view.getUint32(registers.rows + (this.count - 1) * ROW_SIZE + KEY_LENGTH, true);
    return this.#reader.results.copy(registers.key + registers.keyLength - length, length);
  }

  /**
   * Splits the keys or the values, which lie back to back at `area`, into `into`. `lengths` is the address of the first
   * row's length. Returns whether any length is NEEDS_LOOKUP.
   */
  #sliceRows(
    into: unknown[],
    form: ValueForm,
    area: Pointer,
    size: number,
    lengths: Pointer,
    count: number,
    hasTtl: boolean,
  ): boolean {
    const { store, results } = this.#reader;
    const { view, bytes, kernels } = store.arena;
    const text = form !== 'bytes' && kernels.isAscii(area, size) ? readAscii(bytes, area, area + size) : undefined;
    if (form === 'bytes') results.copy(area, size);
    const { memory, offset } = results;
    let hasUnresolved = false;
    for (let row = 0, at = 0; row < count; row++) {
      const stored = view.getInt32(lengths + row * ROW_SIZE, true);
      if (stored === NEEDS_LOOKUP) {
        hasUnresolved = true;
        into[row] = '';
        continue;
      }
      const length = hasTtl ? visibleLength(this.#family, stored) : stored;
      if (text !== undefined) into[row] = text.slice(at, at + length);
      else if (form === 'bytes') into[row] = new BufferView(memory, offset + at, length);
      else into[row] = readUtf8(bytes, area + at, area + at + length);
      at += stored;
    }
    return hasUnresolved;
  }

  #markUnresolved(keys: Pointer, rows: Pointer, count: number): void {
    const { store, results } = this.#reader;
    const { view } = store.arena;
    for (let row = 0, at = keys; row < count; row++) {
      const length = view.getUint32(rows + row * ROW_SIZE + KEY_LENGTH, true);
      if (view.getInt32(rows + row * ROW_SIZE + VALUE_LENGTH, true) === NEEDS_LOOKUP)
        this.values[row] = new UnresolvedValue(results.copy(at, length));
      at += length;
    }
  }
}
