// Snapshots, and what keeps their reads the same.
//
// A snapshot is normally just a sequence number: it reads each family's current view, and jobs keep the entries that it
// sees (`compaction/retention.ts`). In two cases newer SSTs may lack those entries, so it keeps an older view instead:
//
// - A secondary catches up with a writer that knows nothing of its snapshots (`pinViews`).
// - A compaction filter or a TTL has removed or changed values (`pinFamily`). Every new snapshot sees every old row, so
//   if filters waited for snapshots, a program that always has one would keep its expired rows for ever. Instead only
//   the snapshots that were live at that moment keep the replaced SSTs, which are deleted when those are released.

import type { SnapshotChanges } from '../background/protocol.js';
import { noteCollected, promptWhileHeld } from '../util/collector-prompt.js';
import { invalidArgument, typeName } from '../util/errors.js';
import { type Link, LinkedList } from '../util/linked-list.js';
import type { Family } from './family.js';
import type { ReadView } from './read-view.js';
import { ScanPin, ScanPins } from './scan-pins.js';

/**
 * A fixed view of the database at one moment, for the `snapshot` option of reads. Compaction keeps every value that the
 * snapshot can see until it is released.
 */
export class Snapshot {
  /** The sequence number of the last write that this snapshot sees. */
  readonly sequence: number;
  readonly #owner: Snapshots;

  /** @internal */
  constructor(owner: Snapshots, sequence: number) {
    this.#owner = owner;
    this.sequence = sequence;
  }

  /** Releases the snapshot. Iterators that were opened on it go on working, and a second call does nothing. */
  release(): void {
    this.#owner.release(this);
  }

  /** Releases the snapshot at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.release();
  }
}

/** The read views that a secondary had before one catch-up. All the snapshots that were taken on them share these. */
interface PinnedViews {
  readonly byFamily: Map<Family, ReadView>;
  references: number;
}

/** The live snapshots at one sequence number. */
interface Group {
  readonly sequence: number;
  count: number;
  views: PinnedViews | undefined;
}

/** What is known of one live snapshot. It does not refer to the `Snapshot`, which could then never be collected. */
interface Hold {
  readonly group: Group;
  readonly takenAt: number;
  /** The views from before a filter's work. They are not the group's, since a later snapshot of it must not keep them. */
  pins: Map<Family, ScanPin> | undefined;
}

/**
 * The live snapshots of one database. A snapshot that the program forgets is released when it is garbage-collected.
 * Taking or releasing one costs the same however many there are.
 */
export class Snapshots {
  /** All databases share this, for the reason that `util/collector-prompt.ts` gives. Its tokens are the holds. */
  static readonly #lost = new FinalizationRegistry<[Snapshots, Link<Hold>]>(([owner, link]) => {
    noteCollected();
    owner.#drop(link);
  });

  /** Is called when a release makes `takeChanges` worth calling. Later releases are silent until it has been called. */
  onReleased: () => void = () => undefined;
  readonly #now: () => number;
  /** A hold for each snapshot, oldest first. */
  readonly #holds = new LinkedList<Hold>();
  readonly #live = new WeakMap<Snapshot, Link<Hold>>();
  /** The pins of all holds. They are kept apart from the store's, which count as open iterators. */
  readonly #pins = new ScanPins();
  readonly #groups = new Map<number, Group>();
  /** The groups that read their families' current views. In a writable database, that is all of them. */
  readonly #unpinned = new Set<Group>();
  /** The changes that the scheduler has not been told of. Sequence numbers never fall, so `#taken` is in order. */
  readonly #taken = new Set<number>();
  #released: number[] = [];
  #isClosed = false;
  readonly #oldestHolder = (): Hold | undefined => (this.#isClosed ? undefined : this.#holds.first);

  constructor(now: () => number) {
    this.#now = now;
  }

  get count(): number {
    return this.#holds.size;
  }

  /** When the oldest live snapshot was taken, by the environment's clock. */
  get oldestTakenAt(): number | undefined {
    return this.#holds.first?.takenAt;
  }

  /** Takes a snapshot. `sequence` must be the database's last sequence number. */
  take(sequence: number): Snapshot {
    let group = this.#groups.get(sequence);
    if (!group) {
      group = { sequence, count: 0, views: undefined };
      this.#groups.set(sequence, group);
      this.#taken.add(sequence);
    }
    // The current read views are right for this sequence, while those pinned for an earlier snapshot may lack a family.
    this.#unpin(group);
    this.#unpinned.add(group);
    group.count++;
    const snapshot = new Snapshot(this, sequence);
    const link = this.#holds.add({ group, takenAt: this.#now(), pins: undefined });
    this.#live.set(snapshot, link);
    Snapshots.#lost.register(snapshot, [this, link], link.value);
    return snapshot;
  }

  release(snapshot: Snapshot): void {
    const link = this.#live.get(snapshot);
    if (!link) return;
    this.#live.delete(snapshot);
    Snapshots.#lost.unregister(link.value);
    this.#drop(link);
  }

  /** Returns the sequence number of a caller's `snapshot` option, or throws if it is not a live snapshot of ours. */
  sequenceOf(snapshot: unknown): number {
    const link = this.#live.get(snapshot as Snapshot);
    if (link) return link.value.group.sequence;
    if (snapshot instanceof Snapshot) throw invalidArgument("the snapshot was released, or is another database's");
    throw invalidArgument(`snapshot must be one from db.snapshot(), not ${typeName(snapshot)}`);
  }

  /** Returns what has changed since the last call, for the scheduler, or undefined if nothing has. */
  takeChanges(): SnapshotChanges | undefined {
    if (this.#taken.size === 0 && this.#released.length === 0) return undefined;
    const changes = { released: this.#released, taken: [...this.#taken] };
    this.#released = [];
    this.#taken.clear();
    // From now on, jobs keep old entries on disk for these snapshots.
    promptWhileHeld(this.#oldestHolder);
    return changes;
  }

  /**
   * Retains the current read views for every snapshot that has none yet, before a read-only handle catches up. The
   * writer of the directory knows nothing of these snapshots, so its newer SSTs may lack what they see.
   */
  pinViews(families: Iterable<Family>): void {
    if (this.#unpinned.size === 0) return;
    const byFamily = new Map([...families].map((family) => [family, family.view.retain()]));
    const views = { byFamily, references: this.#unpinned.size };
    for (const group of this.#unpinned) group.views = views;
    this.#unpinned.clear();
    promptWhileHeld(this.#oldestHolder);
  }

  pinnedView(sequence: number, family: Family): ReadView | undefined {
    const views = this.#groups.get(sequence)?.views?.byFamily;
    if (!views || views.has(family)) return views?.get(family);
    throw invalidArgument(`the column family ${JSON.stringify(family.name)} is newer than the snapshot`);
  }

  /** Retains a family's current view for every snapshot that has none of its own yet. Those are always the newest. */
  pinFamily(family: Family): void {
    for (const hold of this.#holds.newestFirst()) {
      if (hold.pins?.has(family)) break;
      hold.pins ??= new Map();
      hold.pins.set(family, new ScanPin(this.#pins, family, family.view, hold.group.sequence, hold.takenAt));
    }
    promptWhileHeld(this.#oldestHolder);
  }

  /** Returns the view that `pinFamily` retained for a snapshot, if any. */
  ownView(snapshot: Snapshot, family: Family): ReadView | undefined {
    return this.#live.get(snapshot)?.value.pins?.get(family)?.view;
  }

  /** Releases the pinned views when the database closes, and stops the finalizers from keeping that database. */
  close(): void {
    this.#isClosed = true;
    this.#pins.releaseAll();
    for (const hold of this.#holds.newestFirst()) Snapshots.#lost.unregister(hold);
    for (const group of this.#groups.values()) this.#unpin(group);
  }

  #drop(link: Link<Hold>): void {
    const { group, pins } = link.value;
    this.#holds.remove(link);
    if (pins) for (const pin of pins.values()) pin.release();
    if (--group.count > 0) return;
    this.#groups.delete(group.sequence);
    this.#unpinned.delete(group);
    this.#unpin(group);
    if (this.#taken.delete(group.sequence)) return;
    if (this.#released.push(group.sequence) === 1) this.onReleased();
  }

  #unpin(group: Group): void {
    const { views } = group;
    group.views = undefined;
    if (views && --views.references === 0) for (const view of views.byFamily.values()) view.release();
  }
}
