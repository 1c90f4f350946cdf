// A database's bounds in the DBOptions section. Ours are notes, so that its owner's limits stay as they are.

import { BOUND_DEFAULTS, BOUND_RANGES, type Bounds, clamp, MEMORY_BUDGET, MiB } from './defaults.js';
import { parseNumber, type Section } from './options-file.js';

interface Entry {
  readonly name: string;
  /** Bytes in the entry's unit. */
  readonly unit?: number;
  /** RocksDB's default, where that amounts to no bound. Like 0 and -1, it leaves ours in force. */
  readonly unbounded?: number;
  /** Written as an entry too, because RocksDB must keep the same archive of logs. */
  readonly shared?: boolean;
}

const ENTRIES: Record<keyof Bounds, Entry> = {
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

const NAMES = Object.keys(ENTRIES) as (keyof Bounds)[];

/** What was given, then what is stored, then the defaults. Stored sizes give way to stay in the memory budget. */
export function resolveBounds(section: Section, given: Partial<Bounds>): Bounds {
  const bounds = Object.fromEntries(NAMES.map((name) => [name, given[name] ?? readBound(section, name)])) as Bounds;
  if (given.dbWriteBufferSize === undefined) {
    const cache =
      given.blockCacheSize ?? Math.min(bounds.blockCacheSize, MEMORY_BUDGET - BOUND_DEFAULTS.dbWriteBufferSize);
    bounds.dbWriteBufferSize = Math.min(bounds.dbWriteBufferSize, MEMORY_BUDGET - cache);
  }
  bounds.blockCacheSize = Math.min(bounds.blockCacheSize, MEMORY_BUDGET - bounds.dbWriteBufferSize);
  return bounds;
}

export function writeBounds(section: Section, bounds: Bounds): void {
  for (const bound of NAMES) {
    const value = bounds[bound];
    if (value === readBound(section, bound)) continue;
    const { name, unit = 1, shared } = ENTRIES[bound];
    if (shared) section.set(name, Math.ceil(value / unit));
    section.setNote(bound, shared && value % unit === 0 ? undefined : value);
  }
}

function readBound(section: Section, bound: keyof Bounds): number {
  const { name, unit = 1, unbounded } = ENTRIES[bound];
  const entry = parseNumber(section.get(name)) ?? 0;
  const theirs = entry > 0 && entry !== unbounded ? entry * unit : BOUND_DEFAULTS[bound];
  return clamp(parseNumber(section.note(bound)) ?? theirs, BOUND_RANGES[bound]);
}
