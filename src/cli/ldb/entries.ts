// Visits a column family's entries in place, in the arena.
//
// The public iterators do not serve `ldb`. They allocate two buffers for each row, which takes longer than all the rest
// of printing it, and they hide the older versions that `idump` shows.

import { Kind, MAX_SEQUENCE } from '../../format/internal-key.js';
import type { Pointer } from '../../kernels/arena.js';
import { Side } from '../../kernels/generated/constants.js';
import { ScanTombstones } from '../../read/scan-tombstones.js';
import type { Terminal } from '../common/tool.js';
import type { KeyLimits } from './arguments.js';
import type { Opened } from './opening.js';

const ENTRIES_BETWEEN_PROGRESS = 4096;

/** A reusable reference to a slice of a larger memory. */
export class Span {
  memory: DataView = new DataView(new ArrayBuffer(0));
  start = 0;
  length = 0;

  get bytes(): Buffer {
    return Buffer.from(this.memory.buffer, this.memory.byteOffset + this.start, this.length);
  }

  set(memory: DataView, start: number, length: number): this {
    this.memory = memory;
    this.start = start;
    this.length = length;
    return this;
  }

  setBytes(bytes: Buffer): this {
    return this.set(new DataView(bytes.buffer, bytes.byteOffset, bytes.length), 0, bytes.length);
  }
}

/**
 * The entry that is being visited. One object is reused for every entry, so it and its bytes are valid only during the
 * visit.
 */
export interface Entry {
  readonly key: Span;
  readonly value: Span;
  sequence: number;
  kind: number;
  /** True if the previous entry had the same key, so that this entry is an older version. */
  isOlder: boolean;
}

/** Visits one entry, and returns whether to go on. */
export type Visit = (entry: Entry) => boolean;

/**
 * Visits every entry of `sources` through the kernels' merging iterator: in key order, and newest first within a key.
 */
export function visitEntries(
  { engine, family }: Opened,
  sources: Pointer,
  { from, to }: KeyLimits,
  visit: Visit,
): void {
  const { arena } = engine.store;
  const { kernels, registers } = arena;
  const { order } = family.settings;
  const entry: Entry = { key: new Span(), value: new Span(), sequence: 0, kind: 0, isOlder: false };
  kernels.iteratorPrepare(order, false);
  if (from) kernels.iteratorSetStart(engine.reader.scratch.hold(from), from.length, Side.Before);
  if (to) kernels.iteratorSetEnd(engine.reader.scratch.hold(to), to.length, Side.Before);
  try {
    kernels.iteratorSeek(sources, true);
    for (let found = kernels.iteratorCurrent(); found; found = kernels.iteratorNext()) {
      entry.key.set(arena.view, registers.key, registers.keyLength);
      if (to && order * compare(entry.key, to) >= 0) return;
      entry.value.set(arena.view, registers.value, registers.valueLength);
      entry.sequence = registers.sequence;
      entry.kind = registers.kind;
      entry.isOlder = Boolean(registers.sameKey);
      if (!visit(entry)) return;
    }
  } finally {
    kernels.iteratorRelease();
  }
}

function compare({ memory, start, length }: Span, other: Uint8Array): number {
  for (let at = 0; at < length && at < other.length; at++) {
    const difference = memory.getUint8(start + at) - (other[at] as number);
    if (difference !== 0) return difference;
  }
  return length - other.length;
}

/** Visits every stored version of the family's keys, except those that a range tombstone covers. */
export function visitVersions(opened: Opened, limits: KeyLimits, { progress }: Terminal, visit: Visit): void {
  const { arena, ssts } = opened.engine.store;
  const { view } = opened.family;
  const tombstones = new ScanTombstones();
  tombstones.reset(view);
  /**
   * The newest covering tombstone for the keys from the current one up to `end`. It is undefined when it must be looked
   * up again.
   */
  let covering: { readonly sequence: number; readonly end: Uint8Array | undefined } | undefined;
  const { enterTombstones } = arena.host;
  arena.host.enterTombstones = (rank, sst) => {
    tombstones.addSource(rank, ssts.tombstonesOf(sst));
    covering = undefined;
  };
  const { order } = opened.family.settings;
  let count = 0;
  try {
    visitEntries(opened, view.pointer, limits, (entry) => {
      if (++count % ENTRIES_BETWEEN_PROGRESS === 0) progress.update('Entries read', count);
      if (!covering || (covering.end && order * compare(entry.key, covering.end) >= 0)) {
        covering = tombstones.coveringAt(entry.key.bytes, MAX_SEQUENCE, false);
      }
      return entry.sequence < covering.sequence || visit(entry);
    });
  } finally {
    arena.host.enterTombstones = enterTombstones;
  }
}

/** Visits each key that currently has a value, with that value as it is stored. */
export function visitRows(opened: Opened, limits: KeyLimits, terminal: Terminal, visit: Visit): void {
  visitVersions(opened, limits, terminal, (entry) => {
    if (entry.isOlder || entry.kind === Kind.Delete || entry.kind === Kind.SingleDelete) return true;
    if (entry.kind === Kind.Put) return visit(entry);
    // The entry is a merge operand or a blob reference, which an ordinary read resolves.
    const key = Buffer.from(entry.key.bytes);
    entry.key.setBytes(key);
    entry.value.setBytes(opened.table.get(key) as Buffer);
    return visit(entry);
  });
}
