// Translates Ozone's settings into the directory and the open options of one database.

import path from 'node:path';
import type { MemoryBudgetOptions, OpenOptions } from '../../index.js';
import type { DatabaseDefinition } from '../definitions/database-definition.js';
import type { SettingKey, SettingValue } from './keys.js';
import type { Settings } from './settings.js';

type Definition = DatabaseDefinition<object>;

const MiB = 2 ** 20;
const GiB = 2 ** 30;
/** The most memory that a database's block cache and memtables may use together. */
const MEMORY = 2.5 * GiB;
const DEFAULT_OPEN_FILES = 1000;
const DATANODE_CACHE = 'hdds.datanode.metadata.rocksdb.cache.size';
const LOG_LEVELS = { DEBUG: 'info', INFO: 'info', WARN: 'warn', ERROR: 'error', FATAL: 'error' } as const;
const STATISTICS = {
  OFF: 'off',
  EXCEPT_HISTOGRAM_OR_TIMERS: 'counters',
  EXCEPT_TIMERS: 'counters',
  EXCEPT_DETAILED_TIMERS: 'timers',
  EXCEPT_TIME_FOR_MUTEX: 'timers',
  ALL: 'timers',
} as const;

export const DIRECTORY_KEYS = new Map<string, SettingKey & `ozone.${string}.${'db' | 'id'}.dir${'' | 's'}`>([
  ['om.db', 'ozone.om.db.dirs'],
  ['scm.db', 'ozone.scm.db.dirs'],
  ['recon-container-key.db', 'ozone.recon.db.dir'],
  ['recon-scm.db', 'ozone.recon.db.dir'],
  ['witnessed_container.db', 'ozone.scm.datanode.id.dir'],
]);

const clamp = (value: number, least: number, most: number) => Math.min(most, Math.max(least, Math.floor(value)));
const volumesOf = (settings: Settings) => Math.max(1, settings.get('hdds.datanode.dir').length);
const isDatanodes = ({ name }: Definition) => /^(dn-|witnessed_)?container\.db$/.test(name);

/**
 * Returns the directory that the settings give to the database of this name. It is undefined if they give none, as is
 * always the case for a datanode's container databases.
 */
export function locate(settings: Settings, name: string): string | undefined {
  const key = DIRECTORY_KEYS.get(name);
  const directory = key && (settings.get(key)[0] ?? settings.get('ozone.metadata.dirs')[0]);
  return directory && path.resolve(directory, name);
}

/**
 * Returns the options for `openDatabase` that Ozone's settings prescribe for a database. A number outside the engine's
 * range is clamped to that range. A datanode's database gets one volume's part of the datanode's cache, whereas
 * `openConfigured` shares the whole of it.
 */
export function openOptionsFor(definition: Definition, settings: Settings): OpenOptions {
  const isDatanode = isDatanodes(definition);
  const { writeBufferSize, dbWriteBufferSize } = writeBuffers(settings);
  const options: OpenOptions = {
    ...profile(settings.get('hdds.db.profile'), isDatanode),
    ...definition.options,
    writeBufferSize,
    dbWriteBufferSize,
    statistics: STATISTICS[settings.get('ozone.metastore.rocksdb.statistics')],
    syncWrites: settings.get('hadoop.hdds.db.rocksdb.writeoption.sync'),
    walTtlSeconds: clamp(settings.get('hadoop.hdds.db.rocksdb.WAL_ttl_seconds'), 0, 2 ** 31 - 1),
    walSizeLimit: clamp(settings.get('hadoop.hdds.db.rocksdb.WAL_size_limit_MB'), 0, 2 ** 50),
    ...infoLog(
      settings.get('hadoop.hdds.db.rocksdb.max.log.file.size'),
      settings.get('hadoop.hdds.db.rocksdb.keep.log.file.num'),
    ),
    ...(definition.name === 'om.db' && openFiles(settings.get('ozone.om.db.max.open.files'))),
    ...(isDatanode && datanodeOptions(definition, settings)),
  };
  return { ...options, blockCacheSize: clamp(options.blockCacheSize ?? 0, 0, MEMORY - dbWriteBufferSize) };
}

/**
 * Returns the sizes of the budget that a database shares with the rest of its datanode, or undefined if it is not a
 * datanode's. Ozone shares the cache, and does not bound the memtables. Here they get one database's allowance for each
 * volume, as far as the cache leaves room.
 */
export function sharedSizesFor(definition: Definition, settings: Settings): MemoryBudgetOptions | undefined {
  if (!isDatanodes(definition)) return undefined;
  const { dbWriteBufferSize } = writeBuffers(settings);
  const blockCacheSize = clamp(settings.get(DATANODE_CACHE), 0, MEMORY - dbWriteBufferSize);
  return {
    blockCacheSize,
    dbWriteBufferSize: Math.min(volumesOf(settings) * dbWriteBufferSize, MEMORY - blockCacheSize),
  };
}

/** Returns the options without those that a budget takes the place of. */
export function withoutSizes({ blockCacheSize, indexCacheSize, dbWriteBufferSize, ...rest }: OpenOptions): OpenOptions {
  return rest;
}

function writeBuffers(settings: Settings): { writeBufferSize: number; dbWriteBufferSize: number } {
  const writeBufferSize = clamp(settings.get('ozone.metastore.rocksdb.cf.write.buffer.size'), 256, GiB);
  return { writeBufferSize, dbWriteBufferSize: Math.max(2 * writeBufferSize, 256 * MiB) };
}

function profile(name: SettingValue<'hdds.db.profile'>, isDatanode: boolean): OpenOptions {
  const applied = name === 'TEST' && isDatanode ? 'DISK' : name;
  return {
    blockSize: 16 * 1024,
    blockCacheSize: 256 * MiB,
    bloomBitsPerKey: 10,
    level0StopTrigger: 36,
    autoCompaction: applied !== 'TEST',
    compactionReadahead: applied === 'DISK' ? 4 * MiB : 0,
  };
}

/**
 * Returns the options that apply only to a datanode. The general keys for the info LOG and the WAL's lifetime apply
 * only if they were set explicitly, so that by default a datanode keeps the same files as Ozone's does.
 */
function datanodeOptions({ name }: Definition, settings: Settings): OpenOptions {
  const isSet = (key: SettingKey) => settings.source(key) !== 'the default';
  const either = (own: SettingKey, general: SettingKey) =>
    settings.get(isSet(general) && !isSet(own) ? general : own) as number;
  return {
    blockCacheSize: settings.get(DATANODE_CACHE) / volumesOf(settings),
    logLevel: LOG_LEVELS[settings.get('hdds.datanode.rocksdb.log.level')],
    ...infoLog(
      either('hdds.datanode.rocksdb.log.max-file-size', 'hadoop.hdds.db.rocksdb.max.log.file.size'),
      either('hdds.datanode.rocksdb.log.max-file-num', 'hadoop.hdds.db.rocksdb.keep.log.file.num'),
    ),
    ...openFiles(settings.get('hdds.datanode.rocksdb.max-open-files')),
    ...(!isSet('hadoop.hdds.db.rocksdb.WAL_ttl_seconds') && { walTtlSeconds: 0 }),
    ...(name === 'dn-container.db' && { maxTotalWalSize: 2 * MiB }),
  };
}

/** Returns the options of the info LOG. RocksDB takes a size of 0 to mean no limit, so 0 becomes the largest size. */
function infoLog(size: number, count: number): OpenOptions {
  return { maxLogFileSize: clamp(size || GiB, 1, GiB), keepLogFiles: clamp(count, 1, 1000) };
}

function openFiles(count: number): OpenOptions {
  return { maxOpenFiles: count < 0 ? DEFAULT_OPEN_FILES : clamp(count, 1, 1_000_000) };
}
