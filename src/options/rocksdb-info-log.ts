// RocksDB records some settings in no OPTIONS file, though they decide whether it can use the files that we write. It
// does mention them at the start of its text log, where it reports how it was opened. That log may be missing or quiet,
// so it is asked only what nothing else can answer.

import path from 'node:path';
import type { FileSystem } from '../fs/file-system.js';
import { readStart } from '../fs/files.js';
import { SSTS_ELSEWHERE, WRITE_PREPARED } from './rocksdb-features.js';

/** The report has the options of ten families at most. */
const HEADER_SIZE = 1 << 20;
const HOME = /Recover(?:ing|ed) from manifest file: ?(.*)\/MANIFEST-\d+/;
/** The last two are what its versions say of a directory that they have yet to make. */
const FIRST_SST_PATH = /SST files in (.*) dir, Total|Error when reading (.*) dir |cf_paths does not yet exist: (.*)/;

export class RocksDbInfoLog {
  readonly #directory: string;
  readonly #read: () => string;
  /** For a quiet log, which does not say where the database is. */
  readonly #recordedHome: string | undefined;
  #cached: string | undefined;

  /** `logDirectory` and `walDirectory` are the owner's `db_log_dir` and `wal_dir`. Nothing is read until it is asked for. */
  constructor(fs: FileSystem, directory: string, logDirectory = '', walDirectory = '') {
    const flattened = `${directory.slice(1).replace(/[^\w.-]/g, '_')}_LOG`;
    const file = logDirectory ? path.resolve(logDirectory, flattened) : path.join(directory, 'LOG');
    this.#directory = directory;
    this.#read = () => readStart(fs, file, HEADER_SIZE).toString();
    // With `db_paths`, RocksDB records the database's own directory as its `wal_dir`.
    this.#recordedHome = walDirectory === directory ? directory : undefined;
  }

  /** What would make the owner look for our tables elsewhere, or misread our logs. Completes "uses …". */
  get refusedFeature(): string | undefined {
    if (this.#isFirstSstPathHome === false) return SSTS_ELSEWHERE;
    return /Transaction write_policy is [12]\b/.test(this.#text) ? WRITE_PREPARED : undefined;
  }

  /** The database may have been moved since, so the first of `db_paths` is compared with its own place at that time. */
  get #isFirstSstPathHome(): boolean | undefined {
    const home = HOME.exec(this.#text)?.[1] ?? this.#recordedHome;
    const ssts = FIRST_SST_PATH.exec(this.#text)?.findLast(Boolean);
    if (!home || !ssts) return undefined;
    return [home, this.#directory].some((place) => path.join(place, '.') === path.join(ssts, '.'));
  }

  /** Whether a table was among the first few that the owner found in the database's own directory. */
  sawSst(number: number): boolean {
    const names = /SST files in .* files: (.*)/.exec(this.#text)?.[1]?.split(' ') ?? [];
    return this.#isFirstSstPathHome === true && names.some((name) => Number.parseInt(name, 10) === number);
  }

  /** Whether the owner wrote a table for a family. */
  flushed(family: string): boolean {
    return this.#text.includes(`[${family}] [JOB `) || this.#text.includes(`"cf_name": "${family}"`);
  }

  /** The value of an option of the database or, with `family`, of that family. */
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
