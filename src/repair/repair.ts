// A repair reads everything, writes its new tables, and links what it will give up into `lost/`. Only then does it
// switch CURRENT to a new MANIFEST, and take those files out of the directory. Stopped anywhere, it can run again.

import path from 'node:path';
import { unfinishedPath } from '../engine/destroy.js';
import { Copier } from '../fs/copier.js';
import { currentPath, logPath, tablePath, temporaryPath } from '../fs/file-names.js';
import type { FileSystem } from '../fs/file-system.js';
import { ensureDirectory, readWholeFile, replaceFile, writeSyncedFile } from '../fs/files.js';
import { HeldDirectory } from '../manifest/directory-guard.js';
import { FileNumbers } from '../manifest/file-numbers.js';
import { ManifestWriter } from '../manifest/manifest-writer.js';
import type { FamilyRecord } from '../manifest/version.js';
import { keepInLost, placeInLost } from '../recovery/lost-directory.js';
import { type Environment, nodeEnvironment } from '../state/environment.js';
import { checkBoolean } from '../util/check.js';
import { type Problem, ShaleError } from '../util/errors.js';
import { TreeCheck } from './check-tree.js';
import { checkLogs, type ExaminedLog } from './check-wals.js';
import { type ExaminedTable, examineTable } from './examine-sst.js';
import { Findings } from './findings.js';
import {
  type CheckOptions,
  checkHoldsDatabase,
  checkTarget,
  distrust,
  type Inventory,
  manifestStamp,
  type Target,
  takeInventory,
} from './inventory.js';
import { mergeRuns } from './merge-runs.js';
import { isLevelDbs, ownersSettings } from './owners-settings.js';
import { FamilyRebuild } from './rebuild-family.js';
import { recoverFamilies } from './recover-families.js';
import { findStaleTables } from './stale-ssts.js';
import { refuseFamilyWithoutTables, refuseUnknownContent, refuseUnknownKinds } from './understanding.js';

interface RepairOptions extends CheckOptions {
  /** Takes no lock and writes nothing, and reports what a repair would do. Default false. */
  readonly dryRun?: boolean | undefined;
}

/** What `repair` did, and what it could not save. */
export interface RepairReport {
  /** What was wrong. If there is nothing, the directory was not changed. */
  readonly problems: readonly Problem[];
  /** The files whose content the database no longer has in full. */
  readonly losses: readonly Loss[];
  /** The paths in `lost/` of the files that were taken out: damaged, stale, or written anew. */
  readonly moved: readonly string[];
  readonly columnFamilies: readonly string[];
}

interface Loss {
  readonly file: string;
  readonly reason: string;
  /** For a table that the MANIFEST lists: keys from `start` to `end` may be missing, or have an older value. */
  readonly keys?: { readonly columnFamily: string; readonly start: Buffer; readonly end: Buffer };
}

/** Makes a damaged database open again, with all that can still be read. It deletes nothing. */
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
  const pace = new Copier(environment, options);
  const { fs } = environment;
  checkHoldsDatabase(fs, target.directory);
  if (isDryRun) return rehearse(environment, target, pace);
  const held = await HeldDirectory.lock(fs, target.directory);
  try {
    return await new Repair({ ...environment, fs: held.fs }, target, pace.through(held.fs), held).run();
  } finally {
    await held.release();
  }
}

/** Without the lock, what a live writer does meanwhile would pass for damage. */
async function rehearse(environment: Environment, target: Target, pace: Copier): Promise<RepairReport> {
  const { fs } = environment;
  const before = manifestStamp(fs, target.directory);
  const checkStill = (): void => {
    if (manifestStamp(fs, target.directory) === before) return;
    throw new ShaleError('CONFLICT', `${target.directory} changed during the dry run: a writer has it open`);
  };
  try {
    return await new Repair(environment, target, pace, undefined).run();
  } finally {
    checkStill();
  }
}

class Repair {
  readonly #fs: FileSystem;
  readonly #pace: Copier;
  readonly #isDryRun: boolean;
  /** In Unix seconds. */
  readonly #time: number;
  readonly #findings = new Findings();
  readonly #inventory: Inventory;
  readonly #tree: TreeCheck;
  readonly #numbers: FileNumbers;
  readonly #losses: Loss[] = [];

  /** Without `held`, it is a dry run. */
  constructor(
    { fs, now }: Pick<Environment, 'fs' | 'now'>,
    target: Target,
    pace: Copier,
    held: HeldDirectory | undefined,
  ) {
    if (fs.status(unfinishedPath(target.directory))) {
      throw new ShaleError('NOT_FOUND', `${target.directory} holds the remains of an unfinished destroy or restore`);
    }
    this.#isDryRun = !held;
    this.#time = Math.floor(now() / 1000);
    this.#fs = fs;
    this.#pace = pace;
    this.#inventory = takeInventory(fs, target, this.#findings);
    const { directory, walDirectory, manifest } = this.#inventory;
    held?.cover(fs.status(walDirectory) ? walDirectory : directory, manifest.fitsLevelDb);
    this.#tree = new TreeCheck(fs, this.#inventory, this.#findings);
    this.#numbers = FileNumbers.startingAt(this.#inventory.nextFileNumber);
  }

  async run(): Promise<RepairReport> {
    const { walDirectory, manifest, tables } = this.#inventory;
    const toRead = [...tables.values(), ...this.#inventory.logs.map((number) => logPath(walDirectory, number))];
    this.#pace.totalBytes = toRead.reduce((sum, file) => sum + (this.#fs.status(file)?.size ?? 0), 0);
    const logs = await checkLogs(this.#fs, this.#inventory, this.#findings, this.#pace);
    await this.#tree.run(this.#pace);
    let moved: string[] = [];
    if (this.#findings.problems.length > 0) {
      refuseUnknownKinds(this.#inventory, logs);
      await this.#rebuildCatalog(logs);
      moved = await this.#commit(logs);
    } else {
      await this.#pace.finish();
    }
    const columnFamilies = [...manifest.catalog.families.values()].map(({ name }) => name);
    return { problems: this.#findings.problems, losses: this.#losses, moved, columnFamilies };
  }

  async #rebuildCatalog(logs: readonly ExaminedLog[]): Promise<void> {
    const { directory, manifest, options } = this.#inventory;
    const { catalog } = manifest;
    const usable = await this.#usableTables();
    refuseUnknownContent(this.#inventory, [...usable.values()], logs);
    catalog.isLevelDb = isLevelDbs(this.#fs, this.#inventory, [...usable.values()], logs);
    if (!manifest.isWhole) recoverFamilies(catalog, options, [...usable.values()], logs);
    const byFamily = this.#byFamily(usable);
    // A table that is lost here may have been any family's.
    if (!manifest.isWhole && this.#losses.length === 0) {
      for (const [record, tables] of byFamily)
        if (tables.size === 0) refuseFamilyWithoutTables(this.#inventory, record);
    }
    for (const record of catalog.families.values()) {
      const tables = byFamily.get(record) ?? new Map<number, ExaminedTable>();
      const isDisordered = this.#tree.disordered.has(record.id);
      const rebuild = new FamilyRebuild(record, tables, this.#findings, isDisordered);
      if (!manifest.isWhole) {
        const logNumber = Math.max(rebuild.inferLogNumber(logs), logs[0]?.number ?? this.#inventory.nextFileNumber);
        catalog.apply({ family: record.id, logNumber });
      }
      const settings = ownersSettings(this.#fs, this.#inventory, record, tables.keys());
      const family = { id: record.id, name: record.name, settings };
      const to = {
        fs: this.#fs,
        directory,
        numbers: this.#numbers,
        family,
        isDryRun: this.#isDryRun,
        time: this.#time,
      };
      const hasPlaces = !isDisordered && [...tables.keys()].every((number) => record.tables.has(number));
      const added = await (hasPlaces
        ? rebuild.keepLevels(to, this.#pace)
        : rebuild.placeAnew(to, this.#inventory.signs.hasRocksDbRun, this.#pace));
      const removed = [...record.tables].map(([number, { level }]) => ({ level, number }));
      const lastSequence = added.reduce(
        (last, { table }) => Math.max(last, table.largestSequence),
        rebuild.lastSequence,
      );
      catalog.apply({ family: record.id, removed, added, lastSequence });
    }
  }

  /** Those that the MANIFEST lists and, if it is not whole, the others that are not stale. Notes what they lost. */
  async #usableTables(): Promise<Map<number, ExaminedTable>> {
    const { manifest, tables } = this.#inventory;
    const families = [...manifest.catalog.families.values()];
    const listed = manifest.catalog.tableNumbers();
    const isAnyMissing = [...listed].some((number) => !tables.has(number));
    const examined = new Map(this.#tree.examined);
    const unlisted = manifest.isWhole && !isAnyMissing ? [] : [...tables].filter(([number]) => !listed.has(number));
    for (const [number, file] of unlisted) {
      const run = examineTable(this.#fs, file, this.#findings, (table) => examined.set(number, table));
      await mergeRuns(1, [run], this.#pace, () => undefined);
    }
    const stale = findStaleTables(this.#inventory, examined);
    const successor = unlisted.find(([number]) => {
      const table = examined.get(number);
      if (!table || stale.has(number)) return false;
      // Any other table of ours is an unfinished flush, since a finished one would have been noticed by now.
      if (table.origin) return table.origin.inputs.length > 0;
      return !table.properties.isExternal && number >= manifest.catalog.nextFileNumber;
    });
    if (successor)
      distrust(
        manifest,
        this.#findings,
        `has lost its end: ${path.basename(successor[1])} replaced tables that it lists`,
      );

    const counts = (number: number): boolean => (manifest.isWhole ? listed.has(number) : !stale.has(number));
    for (const number of new Set([...listed, ...tables.keys()])) {
      if (counts(number)) this.#noteLoss(number, examined.get(number), families);
    }
    return new Map([...examined].filter(([number]) => counts(number)));
  }

  #noteLoss(number: number, table: ExaminedTable | undefined, families: readonly FamilyRecord[]): void {
    const { directory, manifest, tables } = this.#inventory;
    const file = tables.get(number);
    if (file ? !this.#findings.concern(file) : !manifest.isWhole) return;
    const [read, total] = [table ? table.count + table.tombstones.length : 0, table?.properties.entries];
    if (read > 0 && read === total) return;
    const reason =
      read > 0 ? `${read} of its ${total ? `${total} ` : ''}entries were saved` : 'none of it could be read';
    const family = families.find((record) => record.tables.has(number));
    const meta = family?.tables.get(number)?.table;
    const keys = meta && {
      columnFamily: family.name,
      start: Buffer.from(meta.smallest.user),
      end: Buffer.from(meta.largest.user),
    };
    this.#losses.push({ file: file ?? tablePath(directory, number), reason, ...(keys && { keys }) });
  }

  /** A table of a dropped family is in none. An ingested one does not say which is its own. */
  #byFamily(tables: ReadonlyMap<number, ExaminedTable>): Map<FamilyRecord, Map<number, ExaminedTable>> {
    const families = [...this.#inventory.manifest.catalog.families.values()];
    const byFamily = new Map(families.map((record) => [record, new Map<number, ExaminedTable>()]));
    for (const [number, table] of tables) {
      const { isExternal, familyId = isExternal ? undefined : 0 } = table.properties;
      const listing = families.filter((record) => record.tables.has(number));
      const named = listing.length > 0 ? listing : families.filter(({ id }) => (familyId ?? id) === id);
      const [record, ...others] = named.filter(({ order }) => order === table.order);
      if (record && others.length === 0) byFamily.get(record)?.set(number, table);
      else if (named.length > 0) this.#losses.push({ file: table.path, reason: 'its column family is not known' });
    }
    return byFamily;
  }

  async #commit(logs: readonly ExaminedLog[]): Promise<string[]> {
    const fs = this.#fs;
    const { directory, walDirectory, manifest, files, options } = this.#inventory;
    const live = manifest.catalog.tableNumbers();
    const outgoing = files
      .filter(({ type, number }) =>
        type === 'table' ? !live.has(number) : type === 'manifest' || (type === 'options' && !options),
      )
      .map(({ name }) => path.join(directory, name));
    const newestOptions = files.findLast(({ type }) => type === 'options');
    if (newestOptions && !options) {
      this.#losses.push({
        file: path.join(directory, newestOptions.name),
        reason: 'give every option again at the next open',
      });
    }
    const { shortened, dropped } = this.#cutLogs(logs.filter(({ number }) => number >= manifest.catalog.minLogToKeep));
    const current = currentPath(directory);
    const overwritten = [
      shortened?.path ?? [],
      this.#findings.concern(current) && fs.status(current) ? current : [],
    ].flat();
    const leaving = [...outgoing, ...overwritten, ...dropped];
    if (this.#isDryRun) return this.#placesInLost(leaving);
    const moved = await keepInLost(fs, directory, leaving, this.#pace);
    await this.#pace.finish();

    // The new MANIFEST tracks no log, so from then on nothing would show that these do not follow on.
    const droppedFirst = this.#inventory.lostLogs.length > 0 ? dropped.splice(0) : [];
    this.#removeLogs(droppedFirst);
    const writer = new ManifestWriter(fs, directory, manifest.catalog, this.#numbers);
    writer.roll();
    writer.close();
    // A stray table must not outlast its log, nor a later log the damage before it.
    for (const file of outgoing) fs.remove(file);
    fs.syncDirectory(directory);
    this.#removeLogs(dropped);
    if (this.#inventory.signs.needsLog && dropped.length + droppedFirst.length === logs.length) this.#leaveEmptyLog();
    if (shortened) {
      const sound = readWholeFile(fs, shortened.path).subarray(0, shortened.soundSize);
      replaceFile(fs, shortened.path, temporaryPath(walDirectory, shortened.number), sound);
    }
    return moved;
  }

  #removeLogs(files: readonly string[]): void {
    for (const file of files) this.#fs.remove(file);
    if (files.length > 0) this.#fs.syncDirectory(this.#inventory.walDirectory);
  }

  #leaveEmptyLog(): void {
    const { walDirectory } = this.#inventory;
    ensureDirectory(this.#fs, walDirectory);
    writeSyncedFile(this.#fs, logPath(walDirectory, this.#numbers.take()), new Uint8Array());
    this.#fs.syncDirectory(walDirectory);
  }

  async #placesInLost(files: readonly string[]): Promise<string[]> {
    const places: string[] = [];
    for (const file of files) places.push(await placeInLost(this.#fs, this.#inventory.directory, file, this.#pace));
    await this.#pace.finish();
    return places;
  }

  /** What stays is a prefix of the writes, so all that follows the first damage goes. */
  #cutLogs(logs: readonly ExaminedLog[]): { shortened: ExaminedLog | undefined; dropped: string[] } {
    // A gap before the first log that is needed is harmless once the tables are known to fill it.
    const { manifest, lostLogs } = this.#inventory;
    const isCutOff = (log: ExaminedLog): boolean =>
      (log.isDetached && (manifest.isWhole || log !== logs[0])) || lostLogs.some(({ number }) => number < log.number);
    for (const { file, reason } of lostLogs) this.#losses.push({ file, reason });
    const first = logs.findIndex((log) => isCutOff(log) || log.isDamaged);
    const rest = first < 0 ? [] : logs.slice(first);
    const shortened = rest[0] && !isCutOff(rest[0]) ? rest.shift() : undefined;
    if (shortened)
      this.#losses.push({ file: shortened.path, reason: `its writes from offset ${shortened.soundSize} on are lost` });
    for (const log of rest) this.#losses.push({ file: log.path, reason: 'its writes came after others that are lost' });
    return { shortened, dropped: rest.map((log) => log.path) };
  }
}
