// Reads the start of RocksDB's info LOG, where RocksDB reports how it was opened. Some settings appear there and in no
// OPTIONS file, though they decide whether RocksDB can use the files that we write. The LOG may be missing, or at a
// level that leaves the report out, so it is consulted only for what nothing else can answer.

import path from 'node:path';
import type { FileSystem } from '../fs/file-system.js';
import { readStart } from '../fs/files.js';
import { SSTS_ELSEWHERE, WRITE_PREPARED } from './rocksdb-features.js';

/** How much of the LOG is read. That is enough, since RocksDB prints the options of at most ten families. */
const HEADER_SIZE = 1 << 20;
/** Captures the database's directory as it was when RocksDB opened it. */
const HOME = /Recover(?:ing|ed) from manifest file: ?(.*)\/MANIFEST-\d+/;
/**
 * Captures the first of `db_paths`. The last two forms are what RocksDB's versions say of a directory that they have
 * yet to make.
 */
const FIRST_SST_PATH = /SST files in (.*) dir, Total|Error when reading (.*) dir |cf_paths does not yet exist: (.*)/;

export class RocksDbInfoLog {
  readonly #directory: string;
  readonly #read: () => string;
  /** The database's directory according to the OPTIONS file, for a LOG that does not give it. */
  readonly #recordedHome: string | undefined;
  #cached: string | undefined;

  /** `logDirectory` and `walDirectory` are the owner's `db_log_dir` and `wal_dir`. The LOG is read on first use. */
  constructor(fs: FileSystem, directory: string, logDirectory = '', walDirectory = '') {
    const flattened = `${directory.slice(1).replace(/[^\w.-]/g, '_')}_LOG`;
    const file = logDirectory ? path.resolve(logDirectory, flattened) : path.join(directory, 'LOG');
    this.#directory = directory;
    this.#read = () => readStart(fs, file, HEADER_SIZE).toString();
    // With `db_paths`, RocksDB records the database's own directory as its `wal_dir`.
    this.#recordedHome = walDirectory === directory ? directory : undefined;
  }

  /**
   * The feature, if any, that would make the owner look for our SSTs elsewhere or misread our WALs. It completes "uses
   * …".
   */
  get refusedFeature(): string | undefined {
    if (this.#isFirstSstPathHome === false) return SSTS_ELSEWHERE;
    return /Transaction write_policy is [12]\b/.test(this.#text) ? WRITE_PREPARED : undefined;
  }

  /**
   * Whether the owner's first SST directory is the database's own, or undefined if the LOG does not say. The database
   * may have been moved since, so its directory at that time counts as well as its present one.
   */
  get #isFirstSstPathHome(): boolean | undefined {
    const home = HOME.exec(this.#text)?.[1] ?? this.#recordedHome;
    const ssts = FIRST_SST_PATH.exec(this.#text)?.findLast(Boolean);
    if (!home || !ssts) return undefined;
    return [home, this.#directory].some((place) => path.join(place, '.') === path.join(ssts, '.'));
  }

  /** Returns whether an SST is among the first few that the owner listed in the database's own directory. */
  sawSst(number: number): boolean {
    const names = /SST files in .* files: (.*)/.exec(this.#text)?.[1]?.split(' ') ?? [];
    return this.#isFirstSstPathHome === true && names.some((name) => Number.parseInt(name, 10) === number);
  }

  /** Returns whether the LOG shows that the owner wrote an SST for the family. */
  flushed(family: string): boolean {
    return this.#text.includes(`[${family}] [JOB `) || this.#text.includes(`"cf_name": "${family}"`);
  }

  /** Returns the reported value of an option of the database or, if `family` is given, of that family. */
  option(name: string, family?: string): string | undefined {
    const parts = this.#text.split('Options for column family [');
    const part = family === undefined ? parts[0] : parts.find((text) => text.startsWith(`${family}]:`));
    return new RegExp(`Options\\.${name}: (\\w+)`).exec(part ?? '')?.[1];
  }

  get #text(): string {
    this.#cached ??= this.#read();
    return this.#cached;
  }
}
