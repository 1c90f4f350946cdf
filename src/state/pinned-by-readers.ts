import type { Levels } from '../manifest/levels.js';
import type { SstMeta } from '../manifest/version-edit.js';
import type { Memtable } from '../memtable/memtable.js';
import type { SstCache } from '../sst/sst-cache.js';
import { type OldestHolder, promptCollector, promptWhileHeld } from '../util/collector-prompt.js';

/** The collector is prompted at once each time that readers have kept this many more bytes of memtables. */
const PROMPT_EVERY_BYTES = 32 << 20;

/**
 * Counts the memtables and SSTs that their families have given up, and that only readers keep: scans, asynchronous
 * gets, checkpoints, backups and snapshots.
 */
export class PinnedByReaders {
  memtableBytes = 0;
  sstBytes = 0;
  readonly #cache: SstCache;
  readonly #closesFiles: boolean;
  readonly #oldestHolder: OldestHolder;
  /** The size of each of these SSTs, by its file number. */
  readonly #ssts = new Map<number, number>();
  /** The least that `memtableBytes` has been since the last prompt. */
  #memtableBytesAtPrompt = 0;

  /** `closesFiles` must be false if another process may delete the SSTs, since only a descriptor then keeps one. */
  constructor(cache: SstCache, closesFiles: boolean, oldestScan: OldestHolder) {
    this.#cache = cache;
    this.#closesFiles = closesFiles;
    this.#oldestHolder = () => (this.memtableBytes > 0 || this.#ssts.size > 0 ? oldestScan() : undefined);
  }

  get sstCount(): number {
    return this.#ssts.size;
  }

  /** Releases a family's reference to a memtable, which is counted here until it is freed. */
  retireMemtable(memtable: Memtable): void {
    const { size } = memtable;
    this.memtableBytes += size;
    memtable.onFreed = () => {
      this.memtableBytes -= size;
      this.#memtableBytesAtPrompt = Math.min(this.#memtableBytesAtPrompt, this.memtableBytes);
    };
    memtable.release();
    promptWhileHeld(this.#oldestHolder);
  }

  /**
   * Prompts the collector if readers keep many more memtables than at the last prompt, and returns whether they keep
   * any. This is for a secondary, which cannot flush, and so cannot take its memtables back from scans.
   */
  promptForMemtables(): boolean {
    if (this.memtableBytes - this.#memtableBytesAtPrompt >= PROMPT_EVERY_BYTES) {
      this.#memtableBytesAtPrompt = this.memtableBytes;
      promptCollector();
    }
    return this.memtableBytes > 0;
  }

  /**
   * Releases a family's reference to its SSTs, now that it has the levels `next`. An SST that only readers keep from
   * now on is closed, since its reader may never come back. One that does opens it again.
   */
  retireSsts(old: { readonly levels: Levels; release(): void }, next: Levels): void {
    const obsolete = missingFrom(next, old.levels);
    for (const { number, size } of obsolete) {
      this.sstBytes += size - (this.#ssts.get(number) ?? 0);
      this.#ssts.set(number, size);
    }
    old.release();
    const pinned = obsolete.filter(({ number }) => this.#ssts.has(number));
    if (this.#closesFiles) for (const { number } of pinned) this.#cache.closeUnlessInUse(number);
    promptWhileHeld(this.#oldestHolder);
  }

  /** Stops counting an SST that has lost its last reference. */
  forgetSst(number: number): void {
    this.sstBytes -= this.#ssts.get(number) ?? 0;
    this.#ssts.delete(number);
  }
}

/** Returns the SSTs of `old` that are on no level of `next`. It looks only at the levels that differ. */
function missingFrom(next: Levels, old: Levels): SstMeta[] {
  const changed = (levels: Levels, other: Levels): SstMeta[] => levels.filter((ssts, at) => ssts !== other[at]).flat();
  const kept = new Set(changed(next, old).map(({ number }) => number));
  return changed(old, next).filter(({ number }) => !kept.has(number));
}
