// Writes the entries that a job keeps into SSTs, and decides where each SST ends.
//
// An output ends when it reaches the target size, or earlier at the end of a grandparent. It ends only between user
// keys, so all entries of a key are in one SST. Range tombstones are clipped at the same keys, so the outputs never
// overlap. An output with many deletes is marked for compaction, since scans have to step over them.
import { Kind } from '../format/internal-key.js';
import { compareKeys } from '../format/key-order.js';
import type { RangeTombstone } from '../format/range-tombstones.js';
import { sstPath } from '../fs/file-names.js';
import type { FileSystem, WritableFile } from '../fs/file-system.js';
import { tryToRemove } from '../fs/files.js';
import type { Arena, Pointer } from '../kernels/arena.js';
import { FileNumbers } from '../manifest/file-numbers.js';
import { unionOf } from '../manifest/levels.js';
import type { SstMeta } from '../manifest/version-edit.js';
import { TIME_SIZE } from '../options/value-rules.js';
import { SstBuilder } from '../sst/sst-builder.js';
import { evenSample } from '../util/even-sample.js';
import type { Job, JobOutput } from './job.js';
import { TombstoneSplitter } from './tombstone-splitter.js';

/**
 * An output ends at a grandparent's end if it has this share of the target size, or overlaps this many target sizes.
 */
const EARLY_CUT_SHARE = 0.5;
const MAX_OVERLAP = 10;
/** This many deletes slow a scan noticeably, if they are consecutive or are half of the SST. */
const MANY_DELETES = 1000;
const MAX_REPORTED_RANGES = 256;

interface OpenSst {
  readonly number: number;
  readonly file: WritableFile;
  readonly writer: SstBuilder;
  deletes: number;
  consecutiveDeletes: number;
  hasLongDeleteRun: boolean;
  /** Whether it has a put that the compaction filter or the TTL did not get, because a snapshot sees it. */
  hasSparedPut: boolean;
  overlap: number;
  /** In a compaction of a family whose rows expire, the write time of the oldest put that expiry has yet to drop. */
  oldestWriteTime: number;
}

/** The SSTs that one job writes. */
export class CompactionOutputs {
  readonly #fs: FileSystem;
  readonly #arena: Arena;
  readonly #job: Job;
  readonly #tombstones: TombstoneSplitter;
  readonly #finished: JobOutput[] = [];
  readonly #paths: string[] = [];
  /** The job does not filter the puts up to this sequence number, for the sake of snapshots. */
  readonly #sparedUpTo: number;
  #open: OpenSst | undefined;
  #grandparentsPassed = 0;
  #isNewKey = false;

  constructor(fs: FileSystem, arena: Arena, job: Job, tombstones: readonly RangeTombstone[]) {
    this.#fs = fs;
    this.#arena = arena;
    this.#job = job;
    this.#sparedUpTo = job.flush || job.filtersUnderSnapshots ? -1 : (job.snapshots.at(-1) ?? -1);
    this.#tombstones = new TombstoneSplitter(job.family.settings.order, tombstones);
  }

  get isFull(): boolean {
    // An output outweighs the tombstones that it repeats from the one before, so repeats at most double a job's bytes.
    const size = Math.max(this.#job.targetSize, this.#tombstones.carriedBytes);
    return this.#open !== undefined && this.#open.writer.size >= size;
  }

  /** Must be called before the first entry of each user key. */
  beginUserKey(): void {
    this.#isNewKey = true;
  }

  /** Returns the builder of the open output, to which the caller is about to add at least one put. */
  forPuts(): SstBuilder {
    const sst = this.#sst();
    sst.consecutiveDeletes = 0;
    this.#isNewKey = false;
    return sst.writer;
  }

  add(sequence: number, kind: number, key: Pointer, keyLength: number, value: Pointer, valueLength: number): void {
    const sst = this.#sst();
    sst.writer.add(sequence, kind, key, keyLength, value, valueLength);
    const isDelete = kind === Kind.Delete || kind === Kind.SingleDelete;
    if (isDelete) sst.deletes++;
    const isSpared = this.#isNewKey && kind === Kind.Put && sequence <= this.#sparedUpTo;
    sst.hasSparedPut ||= isSpared;
    const { ttl } = this.#job.family.settings;
    if (ttl && kind === Kind.Put && valueLength >= TIME_SIZE) {
      const written = this.#arena.view.getUint32(value + valueLength - TIME_SIZE, true);
      // An expired put that this job has spared for a snapshot counts, so that an automatic compaction soon drops it.
      if (isSpared || written + ttl >= this.#job.time) sst.oldestWriteTime = Math.min(sst.oldestWriteTime, written);
    }
    // An entry that a snapshot keeps under a delete does not interrupt the run of deletes.
    if (this.#isNewKey) sst.consecutiveDeletes = isDelete ? sst.consecutiveDeletes + 1 : 0;
    sst.hasLongDeleteRun ||= sst.consecutiveDeletes >= MANY_DELETES;
    this.#isNewKey = false;
  }

  /** Ends the open output before `key`, if it should end there. Returns the next grandparent's end after that key. */
  advanceTo(key: Uint8Array): Uint8Array | undefined {
    const { grandparents, targetSize, family } = this.#job;
    const sst = this.#open;
    let grandparent = grandparents[this.#grandparentsPassed];
    let isAtGrandparent = false;
    while (grandparent && compareKeys(family.settings.order, grandparent.key, key) <= 0) {
      if (sst) sst.overlap += grandparent.size;
      isAtGrandparent = true;
      grandparent = grandparents[++this.#grandparentsPassed];
    }
    if (sst) {
      const isLarge = sst.writer.size >= targetSize * EARLY_CUT_SHARE || sst.overlap >= targetSize * MAX_OVERLAP;
      if (this.isFull || (isAtGrandparent && isLarge)) this.#finishOutput(key);
    }
    return grandparent?.key;
  }

  finish(): JobOutput[] {
    this.#finishOutput(undefined);
    return this.#finished;
  }

  /** Deletes every output, after a failure. */
  discard(): void {
    this.#open?.file.close();
    for (const path of this.#paths) tryToRemove(this.#fs, path);
  }

  #sst(): OpenSst {
    if (this.#open) return this.#open;
    const { directory, flush, fileNumbers, family } = this.#job;
    const number = flush?.sstNumber ?? new FileNumbers(fileNumbers).take();
    const path = sstPath(directory, number);
    const file = this.#fs.create(path);
    this.#paths.push(path);
    const writer = new SstBuilder(this.#arena, file, family);
    this.#open = {
      number,
      file,
      writer,
      deletes: 0,
      consecutiveDeletes: 0,
      hasLongDeleteRun: false,
      hasSparedPut: false,
      overlap: 0,
      oldestWriteTime: Number.POSITIVE_INFINITY,
    };
    return this.#open;
  }

  #finishOutput(end: Uint8Array | undefined): void {
    const tombstones = this.#tombstones.takeBefore(end);
    if (!this.#open && tombstones.length === 0) return;
    const { number, file, writer, deletes, hasLongDeleteRun, hasSparedPut, oldestWriteTime } = this.#sst();
    const isMostlyDeletes =
      deletes >= MANY_DELETES && 2 * deletes >= this.#arena.kernels.sstBuilderEntries(writer.builder);
    // With nothing older below, a range tombstone is kept only for a snapshot, and so is all that it covers. The mark
    // gets the SST compacted again when that snapshot is gone.
    const isKeptForSnapshot = tombstones.length > 0 && this.#job.olderRanges.length === 0;
    const { logNumber, runs, time, family } = this.#job;
    // The mark also brings the filter to what a manual compaction has spared, even if there is always some snapshot.
    const awaitsFilter = hasSparedPut && family.settings.compactionFilter !== undefined;
    const age = this.#ageOf(oldestWriteTime);
    const origin = { logNumber, inputs: runs.flat().map((input) => input.number) };
    const sst = {
      ...writer.finish(tombstones, origin, { oldestAncestorTime: age.oldestAncestorTime, creationTime: time }),
      ...age,
      number,
      needsCompaction: hasLongDeleteRun || isMostlyDeletes || isKeptForSnapshot || awaitsFilter,
    };
    file.close();
    this.#open = undefined;
    const ranges = unionOf(this.#job.family.settings.order, tombstones);
    // The keys are copied, since a view would take its whole buffer along to the other thread.
    const deletedRanges = evenSample(ranges, MAX_REPORTED_RANGES).map(({ start, end }) => ({
      start: new Uint8Array(start as Uint8Array),
      end: new Uint8Array(end as Uint8Array),
    }));
    this.#finished.push({ sst, pointDeletes: deletes, deletedRanges, deletedRangeCount: ranges.length });
  }

  /** Returns the fields from which `age.ts` tells when an output is due. */
  #ageOf(oldestWriteTime: number): Pick<SstMeta, 'oldestAncestorTime' | 'keptFor'> {
    const { family, flush, runs, snapshots, time } = this.#job;
    if (!family.settings.ttl) {
      const times = runs.flat().map((input) => input.oldestAncestorTime ?? time);
      return { oldestAncestorTime: times.reduce((a, b) => Math.min(a, b), time) };
    }
    // A flush copies most puts in a kernel, so their times come from the memtables.
    const oldest = flush ? Math.min(...flush.memtables.map((memtable) => memtable.oldestWriteTime)) : oldestWriteTime;
    if (Number.isFinite(oldest)) return { oldestAncestorTime: oldest };
    if (flush) return { oldestAncestorTime: time };
    return { oldestAncestorTime: time, keptFor: [...snapshots.slice(0, 1), ...snapshots.slice(1).slice(-1)] };
  }
}
