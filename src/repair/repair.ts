// `repair` rebuilds a damaged database from whatever can still be read. Its steps are:
//
// 1. Read and check everything, as `verify` does. If nothing is wrong, stop.
// 2. Refuse if what cannot be read may be an unknown format and not damage (refusals.ts).
// 3. Decide which SSTs are live (stale-ssts.ts) and which column families exist (recover-families.ts).
// 4. Give each family's SSTs their levels, and write new SSTs in place of damaged ones (rebuild-family.ts).
// 5. Link or copy every file that will be given up into `lost/`.
// 6. Write a new MANIFEST and switch CURRENT to it. This is the commit point.
// 7. Remove the files that were given up, and truncate the WALs at their first damage.
//
// Invariants:
// 1. No file is given up until its copy in `lost/` is durable, so a repair destroys no data.
// 2. A repair that stops at any step can be run again.
// 3. The writes that remain in the WALs are a prefix of those that were made, with no gap.

import path from 'node:path';
import { Copier } from '../fs/copier.js';
import { currentPath, sstPath, temporaryPath, unfinishedPath, walPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { ensureDirectory, readWholeFile, replaceFile, writeSyncedFile } from '../fs/files.js';
import { HeldDirectory } from '../manifest/directory-guard.js';
import { FileNumbers } from '../manifest/file-numbers.js';
import { ManifestWriter } from '../manifest/manifest-writer.js';
import type { FamilyVersion } from '../manifest/version.js';
import { storedFamilies } from '../options/configuration.js';
import { keepInLost, placeInLost } from '../recovery/lost-directory.js';
import { type Environment, nodeEnvironment } from '../state/environment.js';
import { checkBoolean } from '../util/check.js';
import { type Problem, ShaleError } from '../util/errors.js';
import { TreeCheck } from './check-tree.js';
import { checkWals, type ExaminedWal } from './check-wals.js';
import { type ExaminedSst, examineSst } from './examine-sst.js';
import { Findings } from './findings.js';
import {
  type CheckOptions,
  checkHoldsDatabase,
  checkTarget,
  type Inventory,
  manifestStamp,
  markIncomplete,
  type Target,
  takeInventory,
} from './inventory.js';
import { mergeRuns } from './merge-runs.js';
import { isLevelDbDirectory, ownersSettings } from './owners-settings.js';
import { FamilyRebuild } from './rebuild-family.js';
import { recoverFamilies } from './recover-families.js';
import { findStaleSsts } from './stale-ssts.js';
import { refuseFamilyWithoutSsts, refuseUnknownContent, refuseUnknownKinds } from './unknown-formats.js';

interface RepairOptions extends CheckOptions {
  /** If true, `repair` only reports what it would do: it takes no lock and writes nothing. The default is false. */
  readonly dryRun?: boolean | undefined;
}

/** What `repair` did, and what it could not save. */
export interface RepairReport {
  /** The problems that were found. If the list is empty, the directory was not changed. */
  readonly problems: readonly Problem[];
  /** The files of whose content the repaired database has lost some or all. */
  readonly losses: readonly Loss[];
  /** The paths in `lost/` of the files that were taken out because they were damaged, obsolete or rewritten. */
  readonly moved: readonly string[];
  /** The names of the column families that the database has after the repair. */
  readonly columnFamilies: readonly string[];
}

interface Loss {
  /** The path that the file had in the database. */
  readonly file: string;
  /** What was lost, in words. */
  readonly reason: string;
  /**
   * The keys that are affected, if the file is an SST that the MANIFEST lists. A key from `start` to `end`, both
   * included, may be missing or may have an older value.
   */
  readonly keys?: {
    /** The name of the column family that the SST belonged to. */
    readonly columnFamily: string;
    /** The first key of the SST, as stored. */
    readonly start: Buffer;
    /** The last key of the SST, as stored. */
    readonly end: Buffer;
  };
}

/**
 * Makes a damaged database open again, with all the data that can still be read. No data is destroyed: each file that
 * is taken out is kept in the subdirectory `lost/`. Unless this is a dry run, the database must not be open for
 * writing.
 */
export function repair(path: string | URL, options?: RepairOptions): Promise<RepairReport> {
  return repairIn(nodeEnvironment, path, options);
}

/** @internal */
export async function repairIn(
  environment: Environment,
  path: unknown,
  options?: RepairOptions,
): Promise<RepairReport> {
  const target = checkTarget('repair', path, options, ['dryRun']);
  const isDryRun = checkBoolean('dryRun', options?.dryRun ?? false);
  const copier = new Copier(environment, options);
  const { fs } = environment;
  checkHoldsDatabase(fs, target.directory);
  if (isDryRun) return dryRun(environment, target, copier);
  const held = await HeldDirectory.lock(fs, target.directory);
  try {
    return await new Repair({ ...environment, fs: held.fs }, target, copier.useFileSystem(held.fs), held).run();
  } finally {
    await held.release();
  }
}

/** A dry run takes no lock, so a live writer's changes would look like damage. It fails if it sees any such change. */
async function dryRun(environment: Environment, target: Target, copier: Copier): Promise<RepairReport> {
  const { fs } = environment;
  const before = manifestStamp(fs, target.directory);
  const checkUnchanged = (): void => {
    if (manifestStamp(fs, target.directory) === before) return;
    throw new ShaleError('CONFLICT', `${target.directory} changed during the dry run: a writer has it open`);
  };
  try {
    return await new Repair(environment, target, copier, undefined).run();
  } finally {
    checkUnchanged();
  }
}

class Repair {
  readonly #fs: FileSystem;
  readonly #copier: Copier;
  readonly #isDryRun: boolean;
  /** The creation time of the new SSTs, in Unix seconds. */
  readonly #time: number;
  readonly #findings = new Findings();
  readonly #inventory: Inventory;
  readonly #tree: TreeCheck;
  readonly #numbers: FileNumbers;
  readonly #losses: Loss[] = [];

  /** `held` is the locked directory. If it is undefined, this is a dry run. */
  constructor(
    { fs, now }: Pick<Environment, 'fs' | 'now'>,
    target: Target,
    copier: Copier,
    held: HeldDirectory | undefined,
  ) {
    if (fs.status(unfinishedPath(target.directory))) {
      throw new ShaleError('NOT_FOUND', `${target.directory} holds the remains of an unfinished destroy or restore`);
    }
    this.#isDryRun = !held;
    this.#time = Math.floor(now() / 1000);
    this.#fs = fs;
    this.#copier = copier;
    this.#inventory = takeInventory(fs, target, this.#findings);
    const { directory, walDirectory, manifest } = this.#inventory;
    held?.configure(fs.status(walDirectory) ? walDirectory : directory, manifest.fitsLevelDb);
    this.#tree = new TreeCheck(fs, this.#inventory, this.#findings);
    this.#numbers = FileNumbers.startingAt(this.#inventory.nextFileNumber);
  }

  async run(): Promise<RepairReport> {
    const { walDirectory, manifest, ssts } = this.#inventory;
    const toRead = [...ssts.values(), ...this.#inventory.wals.map((number) => walPath(walDirectory, number))];
    this.#copier.totalBytes = toRead.reduce((sum, file) => sum + (this.#fs.status(file)?.size ?? 0), 0);
    const wals = await checkWals(this.#fs, this.#inventory, this.#findings, this.#copier);
    await this.#tree.run(this.#copier);
    let moved: string[] = [];
    if (this.#findings.problems.length > 0) {
      refuseUnknownKinds(this.#inventory, wals);
      await this.#rebuildVersion(wals);
      moved = await this.#commit(wals);
    } else {
      await this.#copier.finish();
    }
    const columnFamilies = [...manifest.version.families.values()].map(({ name }) => name);
    return { problems: this.#findings.problems, losses: this.#losses, moved, columnFamilies };
  }

  /**
   * Edits the version that was read from the MANIFEST until it describes the repaired database, and writes the new
   * SSTs.
   */
  async #rebuildVersion(wals: readonly ExaminedWal[]): Promise<void> {
    const { directory, manifest, options } = this.#inventory;
    const { version } = manifest;
    const usable = await this.#usableSsts();
    refuseUnknownContent(this.#inventory, [...usable.values()], wals);
    version.isLevelDb = isLevelDbDirectory(this.#fs, this.#inventory, [...usable.values()], wals);
    if (!manifest.isComplete) recoverFamilies(version, options, [...usable.values()], wals);
    const byFamily = this.#byFamily(usable);
    // A lost SST may have belonged to any family, so after a loss a family without SSTs is no longer suspicious.
    if (!manifest.isComplete && this.#losses.length === 0) {
      for (const [familyVersion, ssts] of byFamily)
        if (ssts.size === 0) refuseFamilyWithoutSsts(this.#inventory, familyVersion);
    }
    const stored = storedFamilies(options ?? []);
    for (const familyVersion of version.families.values()) {
      const ssts = byFamily.get(familyVersion) ?? new Map<number, ExaminedSst>();
      const isDisordered = this.#tree.disordered.has(familyVersion.id);
      const rebuild = new FamilyRebuild(familyVersion, ssts, this.#findings, isDisordered);
      if (!manifest.isComplete) {
        const logNumber = Math.max(rebuild.inferLogNumber(wals), wals[0]?.number ?? this.#inventory.nextFileNumber);
        version.apply({ family: familyVersion.id, logNumber });
      }
      const settings = ownersSettings(
        this.#fs,
        this.#inventory,
        familyVersion,
        stored.get(familyVersion.name),
        ssts.keys(),
      );
      const family = { id: familyVersion.id, name: familyVersion.name, settings };
      const destination = {
        fs: this.#fs,
        directory,
        numbers: this.#numbers,
        family,
        isDryRun: this.#isDryRun,
        time: this.#time,
      };
      const hasKnownLevels = !isDisordered && [...ssts.keys()].every((number) => familyVersion.ssts.has(number));
      const added = await (hasKnownLevels
        ? rebuild.keepLevels(destination, this.#copier)
        : rebuild.assignNewLevels(destination, this.#inventory.ownerInfo.hasRocksDbRun, this.#copier));
      const removed = [...familyVersion.ssts].map(([number, { level }]) => ({ level, number }));
      const lastSequence = added.reduce((last, { sst }) => Math.max(last, sst.largestSequence), rebuild.lastSequence);
      version.apply({ family: familyVersion.id, removed, added, lastSequence });
    }
  }

  /**
   * Returns the SSTs that the repaired database is built from, and records what was lost from them. These are the SSTs
   * that the MANIFEST lists or, if the MANIFEST is incomplete, all that are not stale.
   */
  async #usableSsts(): Promise<Map<number, ExaminedSst>> {
    const { manifest, ssts } = this.#inventory;
    const listers = this.#listers();
    const listed = manifest.version.sstNumbers();
    const isAnyMissing = [...listed].some((number) => !ssts.has(number));
    const examined = new Map(this.#tree.examined);
    const unlisted = manifest.isComplete && !isAnyMissing ? [] : [...ssts].filter(([number]) => !listed.has(number));
    for (const [number, file] of unlisted) {
      const run = examineSst(this.#fs, file, this.#findings, (sst) => examined.set(number, sst));
      await mergeRuns(1, [run], this.#copier, () => undefined);
    }
    const stale = findStaleSsts(this.#inventory, examined);
    // An unlisted SST that replaced listed ones shows that the MANIFEST has lost its last edits.
    const successor = unlisted.find(([number]) => {
      const sst = examined.get(number);
      if (!sst || stale.has(number)) return false;
      // If an SST of ours has no inputs, it is from an unfinished flush: `takeInventory` would have noticed a finished
      // one.
      if (sst.origin) return sst.origin.inputs.length > 0;
      return !sst.properties.isExternal && number >= manifest.version.nextFileNumber;
    });
    if (successor)
      markIncomplete(
        manifest,
        this.#findings,
        `has lost its end: ${path.basename(successor[1])} replaced tables that it lists`,
      );

    const isLive = (number: number): boolean => (manifest.isComplete ? listed.has(number) : !stale.has(number));
    for (const number of new Set([...listed, ...ssts.keys()])) {
      if (isLive(number)) this.#recordLoss(number, examined.get(number), listers.get(number)?.[0]);
    }
    return new Map([...examined].filter(([number]) => isLive(number)));
  }

  /** Returns the families that list each SST, by its number. Only a damaged MANIFEST gives an SST more than one. */
  #listers(): Map<number, FamilyVersion[]> {
    const listers = new Map<number, FamilyVersion[]>();
    for (const family of this.#inventory.manifest.version.families.values())
      for (const number of family.ssts.keys()) listers.set(number, [...(listers.get(number) ?? []), family]);
    return listers;
  }

  #recordLoss(number: number, sst: ExaminedSst | undefined, family: FamilyVersion | undefined): void {
    const { directory, manifest, ssts } = this.#inventory;
    const file = ssts.get(number);
    if (file ? !this.#findings.hasProblemIn(file) : !manifest.isComplete) return;
    const [read, total] = [sst ? sst.count + sst.tombstones.length : 0, sst?.properties.entries];
    if (read > 0 && read === total) return;
    const reason =
      read > 0 ? `${read} of its ${total ? `${total} ` : ''}entries were saved` : 'none of it could be read';
    const meta = family?.ssts.get(number)?.sst;
    const keys = meta && {
      columnFamily: family.name,
      start: Buffer.from(meta.smallest.user),
      end: Buffer.from(meta.largest.user),
    };
    this.#losses.push({ file: file ?? sstPath(directory, number), reason, ...(keys && { keys }) });
  }

  /**
   * Groups the SSTs by column family. An SST of a dropped family is left out. An ingested SST does not name its family,
   * so it is kept only if the MANIFEST lists it or exactly one family has its comparator.
   */
  #byFamily(ssts: ReadonlyMap<number, ExaminedSst>): Map<FamilyVersion, Map<number, ExaminedSst>> {
    const { version } = this.#inventory.manifest;
    const families = [...version.families.values()];
    const byFamily = new Map(families.map((familyVersion) => [familyVersion, new Map<number, ExaminedSst>()]));
    const listers = this.#listers();
    for (const [number, sst] of ssts) {
      const { isExternal, familyId = isExternal ? undefined : 0 } = sst.properties;
      const byId = familyId === undefined ? families : [version.families.get(familyId) ?? []].flat();
      const named = listers.get(number) ?? byId;
      const [familyVersion, ...others] = named.filter(({ order }) => order === sst.order);
      if (familyVersion && others.length === 0) byFamily.get(familyVersion)?.set(number, sst);
      else if (named.length > 0) this.#losses.push({ file: sst.path, reason: 'its column family is not known' });
    }
    return byFamily;
  }

  /** Carries out steps 5 to 7, and returns the paths of the files that were put in `lost/`. */
  async #commit(wals: readonly ExaminedWal[]): Promise<string[]> {
    const fs = this.#fs;
    const { directory, walDirectory, manifest, files, options } = this.#inventory;
    const live = manifest.version.sstNumbers();
    const obsolete = files
      .filter(({ type, number }) =>
        type === 'sst' ? !live.has(number) : type === 'manifest' || (type === 'options' && !options),
      )
      .map(({ name }) => path.join(directory, name));
    const newestOptions = files.findLast(({ type }) => type === 'options');
    if (newestOptions && !options) {
      this.#losses.push({
        file: path.join(directory, newestOptions.name),
        reason: 'give every option again at the next open',
      });
    }
    const { truncated, dropped } = this.#truncateWals(
      wals.filter(({ number }) => number >= manifest.version.minLogToKeep),
    );
    const current = currentPath(directory);
    const overwritten = [
      truncated?.path ?? [],
      this.#findings.hasProblemIn(current) && fs.status(current) ? current : [],
    ].flat();
    const leaving = [...obsolete, ...overwritten, ...dropped];
    if (this.#isDryRun) return this.#placesInLost(leaving);
    const moved = await keepInLost(fs, directory, leaving, this.#copier);
    await this.#copier.finish();

    // The new MANIFEST tracks no WAL, so once it is written nothing would show that a tracked WAL is missing. The WALs
    // that follow such a gap must therefore be removed first.
    const droppedFirst = this.#inventory.lostWals.length > 0 ? dropped.splice(0) : [];
    this.#removeWals(droppedFirst);
    const writer = new ManifestWriter(fs, directory, manifest.version, this.#numbers);
    writer.roll();
    writer.close();
    // The order matters if we crash here. An unlisted SST whose WAL is gone would make the new MANIFEST look
    // incomplete, so the SSTs go before the WALs. A later WAL must not be replayed after a damaged one has been
    // truncated, so the later WALs go before the truncation.
    for (const file of obsolete) fs.remove(file);
    fs.syncDirectory(directory);
    this.#removeWals(dropped);
    if (this.#inventory.ownerInfo.needsWal && dropped.length + droppedFirst.length === wals.length)
      this.#leaveEmptyWal();
    if (truncated) {
      const sound = readWholeFile(fs, truncated.path).subarray(0, truncated.validSize);
      replaceFile(fs, truncated.path, temporaryPath(walDirectory, truncated.number), sound);
    }
    return moved;
  }

  #removeWals(files: readonly string[]): void {
    for (const file of files) this.#fs.remove(file);
    if (files.length > 0) this.#fs.syncDirectory(this.#inventory.walDirectory);
  }

  #leaveEmptyWal(): void {
    const { walDirectory } = this.#inventory;
    ensureDirectory(this.#fs, walDirectory);
    writeSyncedFile(this.#fs, walPath(walDirectory, this.#numbers.take()), new Uint8Array());
    this.#fs.syncDirectory(walDirectory);
  }

  async #placesInLost(files: readonly string[]): Promise<string[]> {
    const places: string[] = [];
    for (const file of files) places.push(await placeInLost(this.#fs, this.#inventory.directory, file, this.#copier));
    await this.#copier.finish();
    return places;
  }

  /**
   * Decides which WAL to truncate and which to drop. The writes that remain must be a prefix of all the writes, so
   * everything after the first damage or gap is given up.
   */
  #truncateWals(wals: readonly ExaminedWal[]): { truncated: ExaminedWal | undefined; dropped: string[] } {
    // If the MANIFEST is incomplete, a gap before the first needed WAL is expected, since the SSTs hold those writes.
    const { manifest, lostWals } = this.#inventory;
    const isCutOff = (wal: ExaminedWal): boolean =>
      (wal.followsGap && (manifest.isComplete || wal !== wals[0])) ||
      lostWals.some(({ number }) => number < wal.number);
    for (const { file, reason } of lostWals) this.#losses.push({ file, reason });
    const first = wals.findIndex((wal) => isCutOff(wal) || wal.isDamaged);
    const rest = first < 0 ? [] : wals.slice(first);
    const truncated = rest[0] && !isCutOff(rest[0]) ? rest.shift() : undefined;
    if (truncated)
      this.#losses.push({ file: truncated.path, reason: `its writes from offset ${truncated.validSize} on are lost` });
    for (const wal of rest) this.#losses.push({ file: wal.path, reason: 'its writes came after others that are lost' });
    return { truncated, dropped: rest.map((wal) => wal.path) };
  }
}
