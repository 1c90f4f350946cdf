// One family's two sections of an OPTIONS file, read and written as settings.

import { isDeepStrictEqual } from 'node:util';
import { comparatorName, orderOfComparator } from '../format/key-order.js';
import { clamp, FAMILY_RANGES } from './defaults.js';
import { builtInOperator, operatorSpelling, parseOperator } from './operator-names.js';
import { parseNumber, parseObject, Section, type StoredObject } from './options-file.js';
import { extractorFromName, extractorName } from './prefix-extractors.js';
import type { Checksum, Compression, FamilySettings, PrefixExtractor } from './settings.js';

export const BLOCK_BASED = 'TableOptions/BlockBasedTable';
export const FIFO = 'kCompactionStyleFIFO';

const NUMBERS = [
  ['writeBufferSize', 'options', 'write_buffer_size'],
  ['maxWriteBuffers', 'options', 'max_write_buffer_number'],
  ['targetFileSize', 'options', 'target_file_size_base'],
  ['maxBytesForLevelBase', 'options', 'max_bytes_for_level_base'],
  ['levelSizeMultiplier', 'options', 'max_bytes_for_level_multiplier'],
  ['levelCount', 'options', 'num_levels'],
  ['level0CompactionTrigger', 'options', 'level0_file_num_compaction_trigger'],
  ['level0StopTrigger', 'options', 'level0_stop_writes_trigger'],
  ['blockSize', 'table', 'block_size'],
  ['tableFormat', 'table', 'format_version'],
] as const;

/** The first spelling is the one that we write. */
const COMPRESSIONS: Record<Compression, readonly string[]> = {
  none: ['kNoCompression'],
  snappy: ['kSnappyCompression'],
  zlib: ['kZlibCompression'],
  lz4: ['kLZ4Compression', 'kLZ4HCCompression'],
  zstd: ['kZSTD', 'kZSTDNotFinalCompression'],
};

const CHECKSUMS: Record<Checksum, readonly string[]> = {
  none: ['kNoChecksum'],
  crc32c: ['kCRC32c'],
  xxhash: ['kxxHash'],
  xxhash64: ['kxxHash64'],
  xxh3: ['kXXH3'],
};

/** The entries in which RocksDB's TTL wrapper shows, with its names there. */
const TTL_FILTERS = [
  ['compaction_filter_factory', ['TtlCompactionFilterFactory']],
  ['compaction_filter', ['TtlCompactionFilter', 'Delete By TTL']],
] as const;

/**
 * Entries that RocksDB derived from a setting, or that suit only its old value. They go when the setting changes, and
 * RocksDB derives them again. Left in, some stop it: it aborts if an arena block is larger than the write buffer, and
 * refuses aligned blocks that are compressed or whose size is no power of two.
 */
const DEPENDENTS = [
  ['writeBufferSize', 'options', 'arena_block_size'],
  ['maxWriteBuffers', 'options', 'min_write_buffer_number_to_merge'],
  ['targetFileSize', 'options', 'max_compaction_bytes'],
  ['levelCount', 'options', 'max_bytes_for_level_multiplier_additional'],
  ['compression', 'options', 'compression_per_level'],
  ['compression', 'options', 'compression_opts'],
  ['compression', 'options', 'bottommost_compression'],
  ['compression', 'options', 'bottommost_compression_opts'],
  ['compression', 'table', 'block_align'],
  ['blockSize', 'table', 'block_align'],
] as const;

export class StoredFamily {
  readonly options: Section;
  readonly table: Section;

  constructor(options: Section, table = new Section(BLOCK_BASED, options.argument)) {
    this.options = options;
    this.table = table;
  }

  static create(name: string): StoredFamily {
    const options = new Section('CFOptions', name);
    // Tells RocksDB to size the levels as we do.
    options.set('level_compaction_dynamic_level_bytes', true);
    return new StoredFamily(options);
  }

  get isFifo(): boolean {
    return this.options.get('compaction_style') === FIFO || this.options.note('keepsTablesApart') !== undefined;
  }

  /** RocksDB's ldb records string append with a colon for a family whose operator it lacks, or that has none. */
  get namesOwnersOperator(): boolean {
    const { id, fields } = this.operator;
    return id !== '' && fields.get('delimiter') !== ':';
  }

  /** Empty if the file names none. */
  get comparator(): string {
    return parseObject(this.options.get('comparator')).id;
  }

  /** The user's operator, out of its TTL wrapper. */
  get operator(): StoredObject {
    return parseOperator(this.options.get('merge_operator') ?? '', this.options.note('delimiter') === 'literal');
  }

  /** The settings that the file gives, clamped to our ranges. Never a module: a data directory must not run code. */
  read(): Partial<FamilySettings> {
    const isManual = this.options.get('compaction_style') === 'kCompactionStyleNone';
    const disabled = isManual || this.options.flag('disable_auto_compactions');
    return definedOnly({
      ...Object.fromEntries(
        NUMBERS.map(([setting, section, name]) => {
          const value = parseNumber(this[section].get(name));
          return [setting, value === undefined ? undefined : clamp(value, FAMILY_RANGES[setting])];
        }),
      ),
      order: orderOfComparator(this.comparator),
      autoCompaction: disabled === undefined ? undefined : !disabled,
      bloomBitsPerKey: this.#bloomBits(),
      compression: this.#compression(),
      checksum: meaningOf(CHECKSUMS, this.table.get('checksum')),
      prefixExtractor: this.#extractor(),
      mergeOperator: builtInOperator(this.operator),
      ttl: this.#ttl(),
      keepsSstsApart: this.isFifo,
      reservesLastLevel: this.options.flag('cf_allow_ingest_behind'),
      storesWholeKeys: this.table.flag('use_delta_encoding') === false,
    });
  }

  /** Touches only the entries whose meaning changes. */
  write(settings: FamilySettings, isForeign: boolean): void {
    // An entry would have RocksDB's tools drop tables by the default size, which need not be the owner's.
    if (settings.keepsSstsApart && !this.isFifo) this.options.setNote('keepsTablesApart', 'true');
    // FIFO's settings are implied by its style: its owner's entries for them mean something else.
    const implied = this.isFifo ? { levelCount: settings.levelCount, autoCompaction: settings.autoCompaction } : {};
    const before = { ...this.read(), ...implied };
    const changed = (setting: keyof FamilySettings): boolean => !isDeepStrictEqual(before[setting], settings[setting]);
    const { options, table } = this;
    for (const [setting, section, name] of NUMBERS) {
      if (changed(setting)) this[section].set(name, settings[setting]);
    }
    for (const [setting, section, name] of DEPENDENTS) {
      if (changed(setting)) this[section].set(name, undefined);
    }
    if (changed('level0CompactionTrigger') || changed('level0StopTrigger')) this.#fitSlowdown(settings);
    if (changed('order')) options.set('comparator', comparatorName(settings.order));
    if (changed('autoCompaction')) options.set('disable_auto_compactions', !settings.autoCompaction);
    if (changed('compression')) options.set('compression', COMPRESSIONS[settings.compression][0]);
    if (changed('checksum')) table.set('checksum', CHECKSUMS[settings.checksum][0]);
    if (changed('bloomBitsPerKey')) {
      table.set(
        'filter_policy',
        settings.bloomBitsPerKey ? `bloomfilter:${settings.bloomBitsPerKey}:false` : 'nullptr',
      );
    }
    if (changed('prefixExtractor')) this.#writeExtractor(settings.prefixExtractor);
    if (changed('ttl')) this.#writeTtl(settings.ttl);
    // Opening without the owner's operator, or with a module in its place, does not change what the owner uses.
    const isStoodInFor =
      isForeign && this.namesOwnersOperator && (settings.mergeOperator?.type ?? 'module') === 'module';
    if (!isStoodInFor) this.#writeOperator(settings, changed('mergeOperator'));
    options.setNote('compaction_filter_url', fileUrlOnly(settings.compactionFilter));
  }

  /** RocksDB slows writers between the two triggers, and would move ours to make room for that. */
  #fitSlowdown({ level0CompactionTrigger: start, level0StopTrigger: stop }: FamilySettings): void {
    const slowdown = parseNumber(this.options.get('level0_slowdown_writes_trigger'));
    if (slowdown !== undefined) this.options.set('level0_slowdown_writes_trigger', clamp(slowdown, [start, stop]));
  }

  /** Policies are spelled `name:bits:…`, or before RocksDB 7 by name alone. */
  #bloomBits(): number {
    const { id } = parseObject(this.table.get('filter_policy'));
    return id === '' ? 0 : clamp(parseNumber(id.split(':')[1]) ?? 10, FAMILY_RANGES.bloomBitsPerKey);
  }

  /** Of a list by level we take the last, where most data is. What we cannot write, such as bzip2, becomes none. */
  #compression(): Compression | undefined {
    const spelling = this.options.get('compression_per_level')?.split(':').at(-1) || this.options.get('compression');
    return spelling ? (meaningOf(COMPRESSIONS, spelling) ?? 'none') : undefined;
  }

  #extractor(): PrefixExtractor | undefined {
    const { id } = parseObject(this.options.get('prefix_extractor'));
    return extractorFromName(id || (this.options.note('prefix_extractor') ?? ''));
  }

  #writeExtractor(extractor: PrefixExtractor | undefined): void {
    const name = extractor && extractorName(extractor);
    const rocksDbName = extractor?.type === 'delimiter' ? undefined : name;
    this.options.set('prefix_extractor', rocksDbName ?? 'nullptr');
    this.options.setNote('prefix_extractor', rocksDbName ? undefined : name);
    // RocksDB refuses to open with a hash index and no extractor.
    if (!rocksDbName && this.table.get('index_type') === 'kHashSearch') this.table.set('index_type', 'kBinarySearch');
  }

  #ttlFilter(): { entry: string; filter: StoredObject } | undefined {
    for (const [entry, ids] of TTL_FILTERS) {
      const filter = parseObject(this.options.get(entry));
      if (ids.some((id) => id === filter.id)) return { entry, filter };
    }
    return undefined;
  }

  /** Older RocksDB records the wrapper without its TTL. Nothing then expires. */
  #ttl(): number | undefined {
    const found = this.#ttlFilter();
    return found && clamp(parseNumber(found.filter.fields.get('ttl')) ?? 0, FAMILY_RANGES.ttl);
  }

  /** A family never loses its TTL, since its values would keep their write times. */
  #writeTtl(ttl: number | undefined): void {
    const found = this.#ttlFilter();
    const fields = new Map(found?.filter.fields).set('ttl', String(ttl));
    const rest = [...fields].flatMap(([name, value]) =>
      name === 'id' ? [] : `${name}=${value.includes(';') ? `{${value}}` : value};`,
    );
    const id = found?.filter.id ?? 'TtlCompactionFilterFactory';
    this.options.set(found?.entry ?? 'compaction_filter_factory', `{id=${id};${rest.join('')}}`);
  }

  #writeOperator({ mergeOperator: operator, ttl }: FamilySettings, differs: boolean): void {
    const isModule = operator?.type === 'module';
    this.options.setNote('merge_operator_url', isModule ? fileUrlOnly(operator.url) : undefined);
    // `read` gives no operator for a user's own, so those are compared by name.
    const changed = isModule ? operator.name !== this.operator.id : operator ? differs : this.operator.id !== '';
    if (!changed) return;
    this.options.setNote('delimiter', undefined);
    const spelling = operator ? operatorSpelling(operator) : 'nullptr';
    const wrapped = operator && ttl !== undefined;
    this.options.set('merge_operator', wrapped ? `{id=TtlMergeOperator;user_operator=${spelling};}` : spelling);
  }
}

export function definedOnly<T extends object>(values: T): Partial<T> {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as Partial<T>;
}

function meaningOf<T extends string>(spellings: Record<T, readonly string[]>, spelling = ''): T | undefined {
  return (Object.keys(spellings) as T[]).find((meaning) => spellings[meaning].includes(spelling));
}

/** The notes tell a person where the code was. A data: URL is the code itself. */
function fileUrlOnly(url: string | undefined): string | undefined {
  return url?.startsWith('file:') ? url : undefined;
}
