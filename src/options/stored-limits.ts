// Reads and writes a database's numeric limits in the DBOptions section. We read the owner's entries, but write our own
// values as notes (see options-file.ts), so that the owner's limits stay as they are.

import { clamp, LIMIT_DEFAULTS, LIMIT_RANGES, type Limits, MEMORY_BUDGET, MiB } from './defaults.js';
import { parseNumber, type Section } from './options-file.js';

interface Entry {
  readonly name: string;
  /** The number of bytes in one unit of the entry. The default is 1. */
  readonly unit?: number;
  /** RocksDB's default, where that amounts to no limit. Like 0 and -1, it leaves our own default in force. */
  readonly unbounded?: number;
  /** Whether the limit is written as a real entry, because RocksDB must keep the same archive of WALs as we do. */
  readonly shared?: boolean;
}

const ENTRIES: Record<keyof Limits, Entry> = {
  blockCacheSize: { name: 'block_cache_size' },
  maxOpenFiles: { name: 'max_open_files' },
  maxTotalWalSize: { name: 'max_total_wal_size' },
  dbWriteBufferSize: { name: 'db_write_buffer_size' },
  maxManifestSize: { name: 'max_manifest_file_size', unbounded: 2 ** 30 },
  walTtlSeconds: { name: 'WAL_ttl_seconds', shared: true },
  walSizeLimit: { name: 'WAL_size_limit_MB', unit: MiB, shared: true },
  maxLogFileSize: { name: 'max_log_file_size' },
  keepLogFiles: { name: 'keep_log_file_num', unbounded: 1000 },
};

const NAMES = Object.keys(ENTRIES) as (keyof Limits)[];

/**
 * Takes each limit from the caller, or else from the file, or else from the defaults. Sizes that the caller did not
 * give are lowered if that is needed to stay within MEMORY_BUDGET.
 */
export function resolveLimits(section: Section, given: Partial<Limits>): Limits {
  const limits = Object.fromEntries(NAMES.map((name) => [name, given[name] ?? readLimit(section, name)])) as Limits;
  if (given.dbWriteBufferSize === undefined) {
    const cache =
      given.blockCacheSize ?? Math.min(limits.blockCacheSize, MEMORY_BUDGET - LIMIT_DEFAULTS.dbWriteBufferSize);
    limits.dbWriteBufferSize = Math.min(limits.dbWriteBufferSize, MEMORY_BUDGET - cache);
  }
  limits.blockCacheSize = Math.min(limits.blockCacheSize, MEMORY_BUDGET - limits.dbWriteBufferSize);
  return limits;
}

export function writeLimits(section: Section, limits: Limits): void {
  for (const limit of NAMES) {
    const value = limits[limit];
    if (value === readLimit(section, limit)) continue;
    const { name, unit = 1, shared } = ENTRIES[limit];
    if (shared) section.set(name, Math.ceil(value / unit));
    section.setNote(limit, shared && value % unit === 0 ? undefined : value);
  }
}

function readLimit(section: Section, limit: keyof Limits): number {
  const { name, unit = 1, unbounded } = ENTRIES[limit];
  const entry = parseNumber(section.get(name)) ?? 0;
  const theirs = entry > 0 && entry !== unbounded ? entry * unit : LIMIT_DEFAULTS[limit];
  return clamp(parseNumber(section.note(limit)) ?? theirs, LIMIT_RANGES[limit]);
}
