// What open scans hold, and how a flush takes its memtables back from them.
//
// A scan reads one `ReadView` at one sequence number, and holds both through a `ScanPin`. A scan may stay open for any
// time, and one that the program has dropped stays open until it is garbage-collected. If its view kept its memtables
// for that long, no option could bound their memory. So:
//
// 1. A flush is given the sequence numbers of the scans that hold its memtables, and keeps what each of them sees, as
//    it does for snapshots. It runs no compaction filter and drops no delete that hides an entry outside its inputs.
// 2. When the flush is committed, each of those scans moves to a view that has the flush's SST in place of the
//    memtables. The rest of its view stays the same, so compactions need not know about scans.
//
// A scan that is opened during the flush needs nothing more. It reads at the last sequence number, which sees only the
// newest entries of those memtables, or at a snapshot that the flush was told of, or at a snapshot newer than they are.
//
// A scan is visited only by the flushes of its own memtables, so their cost does not grow with older scans.

import type { SstMeta } from '../manifest/version-edit.js';
import type { Memtable } from '../memtable/memtable.js';
import { type Link, LinkedList } from '../util/linked-list.js';
import type { Family } from './family.js';
import type { ReadView } from './read-view.js';

/** The open scans of one database. */
export class ScanPins {
  /** The pins of all open scans, oldest first. */
  readonly all = new LinkedList<ScanPin>();
  /** Is called before a pin gives up a view, so that the kernels' merging iterator can leave that view first. */
  beforeViewGoes: (pin: ScanPin) => void = () => undefined;

  /** Returns the sequence numbers of the scans that hold any of a family's memtables. */
  sequencesIn(family: Family): number[] {
    return [...new Set(family.memtablePins.toArray().map(({ sequence }) => sequence))];
  }

  /** Moves a family's scans off memtables that have been flushed. `sst` is missing if the flush kept no entry. */
  replaceFlushed(family: Family, memtables: readonly Memtable[], sst: SstMeta | undefined): void {
    const firstSequence = Math.min(...memtables.map((memtable) => memtable.firstSequence));
    const pins = family.memtablePins.toArray();
    // A scan that sees no entry of the memtables does not need the SST, and so does not keep it from being deleted.
    moveAll(
      pins.filter(({ sequence }) => sequence < firstSequence),
      memtables,
      undefined,
    );
    moveAll(
      pins.filter(({ sequence }) => sequence >= firstSequence),
      memtables,
      sst,
    );
  }

  /** Releases every pin, when the database closes. */
  releaseAll(): void {
    for (const pin of this.all.toArray()) pin.release();
  }
}

/** Gives pins that shared a view with any of the flushed memtables one new view to share. */
function moveAll(pins: readonly ScanPin[], flushed: readonly Memtable[], sst: SstMeta | undefined): void {
  const replacements = new Map<ReadView, ReadView>();
  for (const pin of pins) {
    const view = pin.view as ReadView;
    if (!view.memtables.some((memtable) => flushed.includes(memtable))) continue;
    const replacement = replacements.get(view) ?? view.afterFlush(flushed, sst);
    replacements.set(view, replacement);
    pin.moveTo(replacement);
  }
  for (const replacement of replacements.values()) replacement.release();
}

/** One scan's hold on its view. It does not refer to the scan, so a finalizer can keep it without the scan's rows. */
export class ScanPin {
  readonly sequence: number;
  /** When the scan was opened, by the environment's clock. */
  readonly openedAt: number;
  /** The retained view, or undefined once the pin is released. A flush may replace it whenever events are applied. */
  view: ReadView | undefined;
  readonly #pins: ScanPins;
  readonly #family: Family;
  readonly #linkInAll: Link<ScanPin>;
  /** The pin's place among its family's `memtablePins`, for as long as its view has a memtable. */
  #linkInFamily: Link<ScanPin> | undefined;

  constructor(pins: ScanPins, family: Family, view: ReadView, sequence: number, openedAt: number) {
    this.sequence = sequence;
    this.openedAt = openedAt;
    this.view = view.retain();
    this.#pins = pins;
    this.#family = family;
    this.#linkInAll = pins.all.add(this);
    this.#linkInFamily = family.memtablePins.add(this);
  }

  /** Retains a view in which this pin's sequence number sees the same rows, and releases the present one. */
  moveTo(view: ReadView): void {
    this.#setView(view.retain());
  }

  /** Releases the view. A second call does nothing. */
  release(): void {
    if (!this.view) return;
    this.#pins.all.remove(this.#linkInAll);
    this.#setView(undefined);
  }

  #setView(view: ReadView | undefined): void {
    const old = this.view as ReadView;
    this.#pins.beforeViewGoes(this);
    this.view = view;
    if (this.#linkInFamily && !view?.memtables.length) {
      this.#family.memtablePins.remove(this.#linkInFamily);
      this.#linkInFamily = undefined;
    }
    old.release();
  }
}
