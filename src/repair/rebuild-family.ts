// Decides which SSTs one column family has after a repair and on which levels, and writes the SSTs that are new.
//
// If the MANIFEST gives a level for every SST and can be trusted, each SST keeps its level, and a damaged SST is
// replaced by a copy of what can be read. Otherwise sequence numbers are the only evidence of which entry is newer.
// SSTs that overlap are then merged by sequence number into the last level, or stacked in level 0 if the family may
// have no other level.

import { MAX_SEQUENCE } from '../format/internal-key.js';
import type { Copier } from '../fs/copier.js';
import type { FamilyVersion } from '../manifest/version.js';
import type { PlacedSst } from '../manifest/version-edit.js';
import { boundsWithTombstones, tombstonesWithin } from '../sst/sst-bounds.js';
import { quoted } from '../util/check.js';
import { notSupported } from '../util/errors.js';
import type { ExaminedWal } from './check-wals.js';
import type { ExaminedSst } from './examine-sst.js';
import type { Findings } from './findings.js';
import type { Destination } from './output-ssts.js';
import { intoClusters, mergeBySequence, type Source, salvage } from './rewrite-ssts.js';

export class FamilyRebuild {
  readonly #family: FamilyVersion;
  /** The family's SSTs that are not stale and could be opened, by file number. */
  readonly #ssts: ReadonlyMap<number, ExaminedSst>;
  readonly #findings: Findings;
  readonly #sources: Source[];
  #inferred: ReadonlyMap<number, number> | undefined;

  /** `isDisordered` means that what the MANIFEST records about this family's SSTs cannot be trusted. */
  constructor(
    family: FamilyVersion,
    ssts: ReadonlyMap<number, ExaminedSst>,
    findings: Findings,
    isDisordered: boolean,
  ) {
    this.#family = family;
    this.#ssts = ssts;
    this.#findings = findings;
    this.#sources = [...ssts].flatMap(([number, sst]) => this.#sourceOf(number, sst, isDisordered));
  }

  get lastSequence(): number {
    return this.#sources.reduce((last, { meta }) => Math.max(last, Math.ceil(meta.largestSequence)), 0);
  }

  /**
   * Returns the number of the first WAL that may hold writes of this family that are in no SST. A flush takes
   * everything that its family has in a WAL, so one flushed entry from a WAL shows that all of that WAL was flushed.
   */
  inferLogNumber(wals: readonly ExaminedWal[]): number {
    const ssts = [...this.#ssts.values()];
    const flushed = this.#sources.reduce(
      (last, { meta, sequence }) => (sequence === undefined ? Math.max(last, meta.largestSequence) : last),
      0,
    );
    const done = wals.findLast(({ firstSequences }) => (firstSequences.get(this.#family.id) ?? Infinity) <= flushed);
    return ssts.reduce((number, { origin }) => Math.max(number, origin?.logNumber ?? 0), done ? done.number + 1 : 0);
  }

  /** Keeps every SST on its level. The MANIFEST must list all the SSTs. */
  async keepLevels(destination: Destination, copier: Copier): Promise<PlacedSst[]> {
    const placed: PlacedSst[] = [];
    let isLevel0Renumbered = false;
    for (const source of this.#sources.toSorted((a, b) => a.meta.number - b.meta.number)) {
      const { level, sst: listed } = this.#family.ssts.get(source.meta.number) as PlacedSst;
      // Level 0 is ordered by sequence range, so a copy must keep the range of the SST that it replaces.
      const { smallestSequence, largestSequence } = listed.smallestSequence < MAX_SEQUENCE ? listed : source.meta;
      // LevelDB records no sequence ranges, and orders level 0 by file number. A copy gets a higher number than any
      // existing SST, so all the newer SSTs of level 0 must be copied too.
      const isByNumber = level === 0 && destination.family.settings.tableFormat === 0;
      const isCopied: boolean = this.#findings.hasProblemIn(source.path) || (isByNumber && isLevel0Renumbered);
      isLevel0Renumbered ||= isByNumber && isCopied;
      for (const sst of isCopied ? await salvage(destination, source, this.#family.logNumber, copier) : [listed]) {
        placed.push({ level, sst: { ...sst, smallestSequence, largestSequence, epoch: listed.epoch } });
      }
    }
    return placed;
  }

  /**
   * Chooses levels for SSTs whose levels are not known. If RocksDB has run here, its options must allow those levels.
   */
  assignNewLevels(destination: Destination, hasRocksDbRun: boolean, copier: Copier): Promise<PlacedSst[]> {
    const { keepsSstsApart, reservesLastLevel, levelCount } = destination.family.settings;
    if (reservesLastLevel) throw this.#refusal('may have tables that were ingested behind the others');
    const hasOnlyLevel0 = keepsSstsApart || (hasRocksDbRun && levelCount === 1);
    return hasOnlyLevel0 ? this.#stackInLevel0(destination, copier) : this.#mergeIntoLastLevel(destination, copier);
  }

  /** Puts every SST in level 0. That level is ordered by sequence number, so this refuses if any ranges overlap. */
  async #stackInLevel0(destination: Destination, copier: Copier): Promise<PlacedSst[]> {
    const sources = this.#sources.toSorted((a, b) => a.meta.smallestSequence - b.meta.smallestSequence);
    const isInOrder = ({ meta, sequence }: Source, at: number): boolean =>
      sequence === undefined && meta.smallestSequence > (sources[at - 1]?.meta.largestSequence ?? -1);
    if (!sources.every(isInOrder)) throw this.#refusal('keeps its tables in level 0, and their order is not known');
    const placed: PlacedSst[] = [];
    for (const source of sources) {
      const isDamaged = this.#findings.hasProblemIn(source.path);
      const ssts = isDamaged ? await salvage(destination, source, this.#family.logNumber, copier) : [source.meta];
      for (const sst of ssts) placed.push({ level: 0, sst });
    }
    return placed;
  }

  #refusal(reason: string): Error {
    return notSupported(
      `column family ${quoted(this.#family.name)} ${reason}, so it cannot be repaired without a sound MANIFEST`,
    );
  }

  /**
   * Puts everything on the last level. An SST is kept as it is only if it is undamaged, overlaps no other SST, has no
   * range tombstones and was not ingested. All others are rewritten.
   */
  async #mergeIntoLastLevel(destination: Destination, copier: Copier): Promise<PlacedSst[]> {
    // The outputs cannot go to level 0, whose SSTs must differ in their sequence numbers.
    const level = Math.max(destination.family.settings.levelCount - 1, 1);
    const placed: PlacedSst[] = [];
    for (const cluster of intoClusters(this.#family.order, this.#sources)) {
      const { path, meta, sequence, tombstones } = cluster[0] as Source;
      const isPlain = sequence === undefined && tombstones.length === 0 && !this.#findings.hasProblemIn(path);
      const isKept = cluster.length === 1 && isPlain;
      const ssts = isKept ? [meta] : await mergeBySequence(destination, cluster, this.#family.logNumber, copier);
      for (const sst of ssts) placed.push({ level, sst });
    }
    return placed;
  }

  /** Describes what can be used of an SST. The result is empty if no entry and no range tombstone can be read. */
  #sourceOf(number: number, sst: ExaminedSst, isDisordered: boolean): Source[] {
    const { path, size, order, entries, properties } = sst;
    const listed = this.#family.ssts.get(number)?.sst;
    const sequence = properties.isExternal ? (listed?.largestSequence ?? this.#inferSequence(number, sst)) : undefined;
    const stored = sst.tombstones.map((tombstone) => ({ ...tombstone, sequence: sequence ?? tombstone.sequence }));
    const tombstones = listed && !isDisordered ? tombstonesWithin(stored, listed, order) : stored;
    if (!entries && tombstones.length === 0) return [];
    const meta = { number, size, ...boundsWithTombstones(order, entries, tombstones) };
    const sequences = sequence === undefined ? {} : { smallestSequence: sequence, largestSequence: sequence };
    return [{ path, meta: { ...meta, ...sequences }, tombstones, sequence }];
  }

  /**
   * Infers the sequence number of an ingested SST that the MANIFEST does not list. Such an SST is newer than everything
   * that had been flushed when it got its file number, and older than the rest. Unless the file stores a sequence
   * number, the result is a fraction that lies between those two groups, and keeps ingested SSTs in the order of their
   * file numbers.
   */
  #inferSequence(number: number, sst: ExaminedSst): number {
    const stamped = sst.entries?.largestSequence ?? sst.tombstones[0]?.sequence;
    if (stamped) return stamped;
    this.#inferred ??= this.#inferSequences();
    return this.#inferred.get(number) as number;
  }

  /** Works out the fractions of `#inferSequence` for all ingested SSTs, in one pass over the file numbers. */
  #inferSequences(): Map<number, number> {
    let before = 0;
    for (const { sst: listed } of this.#family.ssts.values()) before = Math.max(before, listed.largestSequence);
    // All of an SST's entries were flushed before the files above `since` got their numbers. A compaction's output may
    // have a much higher number than that.
    const flushed = Array.from(this.#ssts, ([number, { entries, tombstones, origin }]) => ({
      since: origin?.inputs.length ? Math.min(number, origin.logNumber) : number,
      sequence: tombstones.reduce((a, b) => Math.max(a, b.sequence), entries?.largestSequence ?? 0),
    })).sort((a, b) => b.since - a.since);
    const ingested = [...this.#ssts].flatMap(([number, { properties }]) => (properties.isExternal ? number : []));
    const inferred = new Map<number, number>();
    for (const number of ingested.sort((a, b) => a - b)) {
      while ((flushed.at(-1)?.since ?? number) < number) before = Math.max(before, flushed.pop()?.sequence ?? 0);
      inferred.set(number, before + (inferred.size + 1) / (ingested.length + 1));
    }
    return inferred;
  }
}
