// Keeps the memtables of a budget's databases, its members, within `dbWriteBufferSize`.
//
// - When the active memtables reach three quarters of the limit, at least a quarter of the limit is flushed. The members
//   take turns to give it, so an idle one loses its share, and each gives its largest memtables first.
// - When all memtables reach the limit, the writers of every member stall.
//
// A member that is read-only, is recovering or has failed cannot flush. Its memtables are taken off the limit, but a
// quarter of the limit is always left, so the other members can go on writing.
//
// Invariants:
//
// 1. A stall always waits for background work that is under way, of the member in `#awaited`. A blocked thread applies
//    that member's events itself, since the event loop will not.
// 2. Whatever may end a stall, such as an event, a failure or a close of any member, leads to `recheck`.
// 3. A check visits every family of every member. So it works out how many bytes can be written before the next is
//    needed, and its answer stands until then or until `recheck`.

import { assert } from '../util/assert.js';
import type { BackgroundClient } from './background-client.js';
import type { Stall } from './events.js';

/**
 * A limit may be exceeded by this share of itself, so that one which is nearly reached is not checked at every write.
 */
const TOLERANCE = 1 / 32;
const FLUSH_AT = 3 / 4;
const LEAST_FLUSHED = 1 / 4;
const LEAST_ROOM = 1 / 4;

/** Returns how many more bytes may be written before a limit has to be checked again. */
export const headroomBelow = (limit: number, used: number): number => Math.max(limit - used, limit * TOLERANCE);

/** The bytes in a database's active memtables, and in those that wait for a flush. */
export interface MemtableSizes {
  readonly active: number;
  readonly immutable: number;
}

/** A database, as the manager sees it. */
export interface Member {
  readonly canFlush: boolean;
  readonly background: Pick<BackgroundClient, 'poll' | 'beforeWait' | 'wait' | 'keepProcessAlive'>;
  measure(): MemtableSizes;
  /**
   * Chooses the largest active memtables, until they add up to `bytes`, and flushes those whose families are not held
   * up by background work. Returns false if any was held up. It does not throw.
   */
  flushLargest(bytes: number): boolean;
  /** Frees the buffers that the database keeps between writes. */
  releaseBuffers(): void;
}

export class WriteBufferManager {
  /** The size of the writes that all members have queued and not yet committed. Their writers keep it up to date. */
  backlog = 0;
  readonly #limit: number;
  /** The members, in the order in which they will be asked to flush. */
  readonly #members = new Set<Member>();
  /** Only this member keeps its write buffers, or each idle one would keep those of its largest write. */
  #lastWriter: Member | undefined;
  #headroom = 0;
  /** Why writers must wait and for whose background work, if the last check found that they must. */
  #cause: Stall['cause'] | undefined;
  #awaited: Member | undefined;
  /** The functions that wake the writers that are stalled. */
  readonly #stalled = new Set<() => void>();
  #letProcessGo: (() => void) | undefined;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** The bytes in the memtables of all members. */
  get usage(): number {
    let sum = 0;
    for (const member of this.#members) {
      const { active, immutable } = member.measure();
      sum += active + immutable;
    }
    return sum;
  }

  add(member: Member): void {
    this.#members.add(member);
  }

  remove(member: Member): void {
    this.#members.delete(member);
    if (this.#lastWriter === member) this.#lastWriter = undefined;
    this.recheck();
  }

  countWritten(member: Member, bytes: number): void {
    this.#headroom -= bytes;
    if (this.#lastWriter === member) return;
    this.#lastWriter?.releaseBuffers();
    this.#lastWriter = member;
  }

  /** Makes the next write check the limit, and wakes the stalled writers so that they do. */
  recheck(): void {
    this.#headroom = 0;
    this.#cause = undefined;
    this.#awaited = undefined;
    this.#keepProcessAlive();
    for (const wake of this.#stalled) wake();
  }

  /** Starts the flushes that are due before or after a write to `writer`. Returns why writers must wait, if they must. */
  makeRoom(writer: Member): Stall['cause'] | undefined {
    if (this.#headroom <= 0 && !this.#cause) this.#check(writer);
    return this.#cause;
  }

  /** Calls `wake` whenever a stall may have ended, until the returned function is called. */
  watch(wake: () => void): () => void {
    this.#stalled.add(wake);
    this.#keepProcessAlive();
    return () => {
      this.#stalled.delete(wake);
      this.#keepProcessAlive();
    };
  }

  /** Blocks this thread until the stall that `makeRoom` has reported may have ended. */
  wait(): void {
    // Any member's flush may be waiting for this thread to sync its WALs.
    for (const member of this.#members) member.background.beforeWait();
    this.#awaited?.background.wait();
    this.recheck();
  }

  #check(writer: Member): void {
    // The caller may be in a loop that never yields, and then nothing else applies the other members' events.
    for (const member of this.#members) if (member !== writer) member.background.poll();
    let totals = this.#measure();
    let heldUp: Member | undefined;
    while (totals.active >= totals.room * FLUSH_AT && !heldUp) {
      heldUp = this.#flush(totals.room * LEAST_FLUSHED, totals.active);
      totals = this.#measure();
    }
    const { active, immutable, room, flushing } = totals;
    if (active + immutable < room) {
      this.#headroom = headroomBelow(room * FLUSH_AT, active + immutable);
      return;
    }
    this.#cause = flushing ? 'memory' : 'level0';
    this.#awaited = flushing ?? heldUp;
    assert(this.#awaited, 'a stall waits for work that is under way');
    this.#keepProcessAlive();
  }

  /** Adds up the members that can flush, and finds the room that is left for them and the one that is flushing most. */
  #measure(): MemtableSizes & { readonly room: number; readonly flushing: Member | undefined } {
    let [active, immutable, fixed, most] = [0, 0, 0, 0];
    let flushing: Member | undefined;
    for (const member of this.#members) {
      const sizes = member.measure();
      if (!member.canFlush) {
        fixed += sizes.active + sizes.immutable;
        continue;
      }
      active += sizes.active;
      immutable += sizes.immutable;
      if (sizes.immutable > most) [most, flushing] = [sizes.immutable, member];
    }
    return { active, immutable, flushing, room: Math.max(this.#limit - fixed, this.#limit * LEAST_ROOM) };
  }

  /**
   * Has the next members flush `wanted` of the `active` bytes. Returns one that was held up, if any was. The members
   * after it give its part if they have that much, and otherwise nothing, since they would only make tiny SSTs.
   */
  #flush(wanted: number, active: number): Member | undefined {
    let heldUp: Member | undefined;
    let [left, unvisited] = [wanted, active];
    for (const member of [...this.#members].filter(({ canFlush }) => canFlush)) {
      if (left <= 0 || unvisited < left) break;
      const before = member.measure().active;
      if (!member.flushLargest(left)) heldUp ??= member;
      left -= before - member.measure().active;
      unvisited -= before;
      this.#members.delete(member);
      this.#members.add(member);
    }
    return heldUp;
  }

  /** Keeps the process alive for as long as a writer waits for the awaited member, which may be another database. */
  #keepProcessAlive(): void {
    const earlier = this.#letProcessGo;
    this.#letProcessGo = this.#stalled.size > 0 ? this.#awaited?.background.keepProcessAlive() : undefined;
    earlier?.();
  }
}
