// Decides the settings of a database and its families, and renders the next OPTIONS file. Each setting comes from the
// first of these that has it: the caller's options, the newest OPTIONS file, what the directory's files show, and our
// defaults. Entries that we do not use are kept, so that the directory's owner (see owner-info.ts) finds them again.

import { comparatorName, type KeyOrder } from '../format/key-order.js';
import type { FileSystem } from '../fs/file-system.js';
import { quoted } from '../util/check.js';
import { invalidArgument, notSupported, ShaleError } from '../util/errors.js';
import { checkAgainstOwner, checkStored } from './compatibility-checks.js';
import { clamp, FAMILY_DEFAULTS, FAMILY_RANGES, LIMIT_DEFAULTS } from './defaults.js';
import type { Requested } from './options.js';
import { databaseSection, formatOptionsFile, parseNumber, parseOptionsFile, Section } from './options-file.js';
import { type OwnerInfo, readOwnerInfo } from './owner-info.js';
import type { Checksum, Compression, DatabaseSettings, FamilySettings } from './settings.js';
import { definedOnly, FIFO, StoredFamily } from './stored-family.js';
import { resolveLimits, writeLimits } from './stored-limits.js';
import { type RefusedOption, refusedOptionsIn, warnOfUnknownOptions } from './unsupported-options.js';
import { chooseWalDirectoryForReplay, WALS_IN_USE } from './wal-directory.js';

/** What the MANIFEST and the SSTs show about a family that exists. */
export interface FoundFamily {
  readonly order?: KeyOrder;
  readonly highestLevel?: number;
  readonly tableFormat?: number;
  readonly checksum?: Checksum;
  readonly compression?: Compression;
}

type Settings = Partial<FamilySettings>;

export class Configuration {
  readonly database: DatabaseSettings;
  /** The warnings to give the caller once the database is open. */
  readonly warnings: string[];
  readonly ownerInfo: OwnerInfo;
  readonly #requested: Requested;
  readonly #path: string;
  readonly #version: Section;
  readonly #dbOptions: Section;
  readonly #unknownSections: Section[];
  #families: Map<string, StoredFamily>;
  /** The names in `#families` that are not UTF-8. */
  #illFormedNames: string[] | undefined;
  /** The names for which `family` has been called, so that their sections are known to belong to a family. */
  readonly #claimed = new Set<string>();
  /** The settings of families that are being created. The first `render` that sees one gives it new sections. */
  readonly #fresh = new WeakSet<FamilySettings>();
  /** The settings that each family's sections hold since the last `render`, which need not be written again. */
  readonly #written = new WeakMap<StoredFamily, FamilySettings>();
  /**
   * In another program's database, the default family's SST format, checksum and compression. The owner is known to
   * read those, so other families default to them.
   */
  #ownersFormat: Settings | undefined;

  /**
   * `stored` is the newest OPTIONS file. The constructor reads the disk to learn about the owner and to find the WALs,
   * and writes nothing.
   */
  constructor(requested: Requested, stored: { path: string; content: Buffer } | undefined, fs: FileSystem) {
    const { directory, createIfMissing, errorIfExists, readOnly } = requested;
    const sections = stored ? parseOptionsFile(stored.path, stored.content) : [];
    this.#requested = requested;
    this.#path = stored?.path ?? directory;
    this.#version = sections.find(({ title }) => title === 'Version') ?? newVersionSection();
    this.#dbOptions = databaseSection(sections) ?? new Section('DBOptions');
    this.#unknownSections = sections.filter(
      ({ title }) => !/^(Version$|DBOptions$|CFOptions$|TableOptions)/.test(title),
    );
    this.#families = storedFamilies(sections);
    this.warnings = warnOfUnknownOptions(this.#path, sections);
    this.ownerInfo = readOwnerInfo(fs, directory, sections, stored?.content);
    this.#refuseWriting(this.#path, refusedOptionsIn(this.#dbOptions));
    if (stored && this.#version.note('origin') === undefined) {
      this.#ownersFormat = formatOf(this.#families.get('default')?.read() ?? {});
    }

    const wal = chooseWalDirectoryForReplay(
      fs,
      { ...requested.database, directory, readOnly },
      sections,
      this.ownerInfo,
    );
    this.warnings.push(...wal.warnings);
    if (!wal.recorded) this.#dbOptions.set('wal_dir', wal.path === directory ? undefined : wal.path);
    this.#dbOptions.setNote(WALS_IN_USE, wal.path === directory ? undefined : 'true');
    // Without an OPTIONS file, these were learned from the owner's info LOG. They are recorded, since that LOG will be
    // rotated away.
    if (!stored && this.ownerInfo.allowsIngestBehind) this.#dbOptions.set('allow_ingest_behind', true);
    if (!stored && this.ownerInfo.needsWal) this.#dbOptions.set('track_and_verify_wals', true);
    const limits = resolveLimits(this.#dbOptions, requested.database);
    writeLimits(this.#dbOptions, limits);
    const places = { directory, walDirectory: wal.path, keepsLastWal: this.ownerInfo.needsWal };
    const borrowsDescriptors =
      requested.database.maxOpenFiles === undefined && limits.maxOpenFiles === LIMIT_DEFAULTS.maxOpenFiles;
    this.database = {
      ...requested.database,
      ...places,
      createIfMissing,
      errorIfExists,
      readOnly,
      ...limits,
      borrowsDescriptors,
    };
  }

  /**
   * Whether another program made the database or has rewritten its options. It is valid once `family` has run for
   * `default`.
   */
  get isForeign(): boolean {
    return this.#ownersFormat !== undefined;
  }

  /** Throws if the owner would not simply replay its WALs, as we do. Call it when the WALs hold any write. */
  checkReplayable(): void {
    const option = refusedOptionsIn(this.#dbOptions).find(({ refuses }) => refuses === 'replay');
    if (option) throw notSupported(`${this.#path} uses ${option.description}, and the logs are not empty`);
  }

  /** Notes that a close has flushed every WAL. Returns whether the OPTIONS file must be rewritten to say so. */
  noteWalsUnused(): boolean {
    const wasNoted = this.#dbOptions.note(WALS_IN_USE) !== undefined;
    this.#dbOptions.setNote(WALS_IN_USE, undefined);
    return wasNoted;
  }

  /** The names of the families that the OPTIONS file has. */
  get familyNames(): string[] {
    return [...this.#families.keys()];
  }

  /**
   * Decides one family's settings, and throws if the stored ones cannot be honoured. `extra` holds the options of a
   * family that is being created, which takes nothing from an earlier family of the same name.
   */
  family(name: string, found: FoundFamily, extra?: Settings): FamilySettings {
    const stored = extra ? undefined : this.#families.get(name);
    const given = { ...this.#requested.defaults, ...this.#requested.families.get(name), ...extra };
    const where = `column family ${quoted(name)} in ${this.#path}`;
    const recorded = stored?.read() ?? this.#inferUnrecorded(where, name, found, given);
    this.#claimed.add(name);
    if (stored) this.#checkStored(where, stored, recorded, given);
    else if (!extra) this.#refuseIfGarbled(name);
    if (found.order !== undefined && given.order !== undefined && given.order !== found.order) {
      throw invalidArgument(`comparator cannot change: ${where} is sorted by ${comparatorName(found.order)}`);
    }
    if (given.checksum === 'xxh3' && this.#predates(6, 27)) {
      throw notSupported(`checksum "xxh3": ${where} belongs to a RocksDB before 6.27, which could not read it`);
    }

    const shown = formatOf(found);
    if (name === 'default' && this.#families.size === 0 && Object.keys(shown).length > 0) this.#ownersFormat = shown;
    const settings = { ...FAMILY_DEFAULTS, ...this.#ownersFormat, ...shown, ...recorded, ...given };
    const settled = {
      ...settings,
      ...level0Triggers(settings, given),
      order: found.order ?? settings.order,
      levelCount: Math.max(settings.keepsSstsApart ? 1 : settings.levelCount, (found.highestLevel ?? 0) + 1),
      autoCompaction: settings.autoCompaction && !settings.keepsSstsApart,
      reservesLastLevel: settings.reservesLastLevel || this.ownerInfo.allowsIngestBehind,
    };
    if (extra) this.#fresh.add(settled);
    return settled;
  }

  /** Returns the next OPTIONS file, for exactly these families. What was stored about any other family is forgotten. */
  render(families: readonly { id?: number; name: string; settings: FamilySettings }[]): Buffer {
    const ordered = families.toSorted((a, b) => Number(b.name === 'default') - Number(a.name === 'default'));
    this.#families = new Map(
      ordered.map(({ id, name, settings }) => {
        const earlier = this.#fresh.delete(settings) ? undefined : this.#families.get(name);
        const stored = earlier ?? StoredFamily.create(name);
        if (this.#written.get(stored) === settings) return [name, stored];
        this.#written.set(stored, settings);
        stored.write(settings, this.isForeign);
        // The WALs name a family only by its id, so a repair needs this note if the MANIFEST is lost.
        stored.options.setNote('id', id || undefined);
        return [name, stored];
      }),
    );
    this.#illFormedNames = undefined;
    this.#version.setNote('origin', this.#ownersFormat ? undefined : 'shaledb');
    const sections = [this.#version, this.#dbOptions];
    for (const { options, table } of this.#families.values()) sections.push(options, table);
    return formatOptionsFile(sections.concat(this.#unknownSections));
  }

  #checkStored(where: string, stored: StoredFamily, recorded: Settings, given: Settings): void {
    checkStored(where, stored, recorded, given);
    this.#refuseWriting(where, [stored.options, stored.table].flatMap(refusedOptionsIn));
    if (this.isForeign && !this.#requested.readOnly)
      this.warnings.push(...checkAgainstOwner(where, stored, recorded, given));
  }

  /**
   * Infers the level count and the compaction style of a family that the OPTIONS file lacks. The count must not be too
   * high, because RocksDB refuses to open a family that uses more levels than its `num_levels`.
   */
  #inferUnrecorded(where: string, name: string, { highestLevel }: FoundFamily, given: Settings): Settings {
    if (highestLevel === undefined) {
      return this.isForeign ? definedOnly({ levelCount: this.#families.get('default')?.read().levelCount }) : {};
    }
    const { hasRocksDbRun, infoLog } = this.ownerInfo;
    if (!hasRocksDbRun) return {};
    const reported = parseNumber(infoLog?.option('num_levels', name));
    const levelCount = clamp(reported ?? highestLevel + 1, FAMILY_RANGES.levelCount);
    const isGuess = reported === undefined && given.levelCount === undefined && levelCount < FAMILY_DEFAULTS.levelCount;
    if (isGuess && !this.#requested.readOnly) {
      this.warnings.push(
        `nothing says how many levels the owner of ${where} allows, so it keeps to the ${levelCount} in use: ` +
          'give levelCount for more',
      );
    }
    return { levelCount, keepsSstsApart: infoLog?.option('compaction_style', name) === FIFO };
  }

  #refuseWriting(where: string, [option]: readonly RefusedOption[]): void {
    if (!option || this.#requested.readOnly) return;
    throw notSupported(`${where} uses ${option.description}, so the database can only be opened with readOnly`);
  }

  /**
   * Throws if the file seems to have `name`'s section under a garbled name, as when an editor saved it in a legacy code
   * page.
   */
  #refuseIfGarbled(name: string): void {
    const asciiOf = (text: string): string => text.replace(/\P{ASCII}/gu, '');
    this.#illFormedNames ??= this.familyNames.filter((other) => !other.isWellFormed());
    for (const other of this.#illFormedNames) {
      if (!this.#claimed.has(other) && asciiOf(other) === asciiOf(name)) {
        throw new ShaleError('CORRUPTION', `${this.#path} has ${quoted(other)} for ${quoted(name)}: save it as UTF-8`);
      }
    }
  }

  #predates(major: number, minor: number): boolean {
    const [storedMajor = major, storedMinor = minor] =
      this.#version.get('rocksdb_version')?.split('.').map(Number) ?? [];
    return storedMajor < major || (storedMajor === major && storedMinor < minor);
  }
}

function newVersionSection(): Section {
  const section = new Section('Version');
  section.set('rocksdb_version', '7.7.3');
  section.set('options_file_version', '1.1');
  return section;
}

/** Returns the families that an OPTIONS file has, by name. */
export function storedFamilies(sections: readonly Section[]): Map<string, StoredFamily> {
  const tables = new Map(sections.filter(({ title }) => title.startsWith('TableOptions')).map((s) => [s.argument, s]));
  const families = sections.filter(({ title }) => title === 'CFOptions');
  return new Map(families.map((s) => [s.argument ?? '', new StoredFamily(s, tables.get(s.argument))]));
}

function formatOf({ tableFormat, checksum, compression }: FoundFamily): Settings {
  const clamped = tableFormat === undefined ? undefined : clamp(tableFormat, FAMILY_RANGES.tableFormat);
  return definedOnly({ tableFormat: clamped, checksum, compression });
}

/**
 * Keeps the stop trigger above the compaction trigger, or writers would wait for a compaction that is not yet due. The
 * trigger that the caller did not give is the one that moves.
 */
function level0Triggers(
  { level0CompactionTrigger: start, level0StopTrigger: stop }: FamilySettings,
  given: Settings,
): Settings {
  if (stop > start) return {};
  if (given.level0StopTrigger !== undefined && given.level0CompactionTrigger === undefined) {
    return { level0CompactionTrigger: stop - 1 };
  }
  const headroom = FAMILY_DEFAULTS.level0StopTrigger - FAMILY_DEFAULTS.level0CompactionTrigger;
  return { level0StopTrigger: clamp(start + headroom, FAMILY_RANGES.level0StopTrigger) };
}
