// Converts between a family's settings and its two sections of an OPTIONS file, `[CFOptions "name"]` and
// `[TableOptions/BlockBasedTable "name"]`. Writing changes as little as it can, so that another program's entries
// survive.

import { isDeepStrictEqual } from 'node:util';
import { comparatorName, orderOfComparator } from '../format/key-order.js';
import { clamp, FAMILY_RANGES } from './defaults.js';
import { builtInOperator, operatorSpelling, parseOperator } from './operator-names.js';
import { parseNumber, parseObject, Section, type StoredObject } from './options-file.js';
import { extractorFromName, extractorName } from './prefix-extractors.js';
import type { Checksum, Compression, FamilySettings, PrefixExtractor } from './settings.js';

export const BLOCK_BASED = 'TableOptions/BlockBasedTable';
export const FIFO = 'kCompactionStyleFIFO';

/** The numeric settings, each with the section and the name of its entry. */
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

/** RocksDB's spellings of each compression. We read them all, and write the first. */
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

/** The entries in which DBWithTTL records its compaction filter, with the names that the filter has there. */
const TTL_FILTERS = [
  ['compaction_filter_factory', ['TtlCompactionFilterFactory']],
  ['compaction_filter', ['TtlCompactionFilter', 'Delete By TTL']],
] as const;

/**
 * Entries that RocksDB derived from a setting, or that suit only its old value. They are removed when the setting
 * changes, and RocksDB derives them again. Some would stop RocksDB if they stayed: it aborts if an arena block is
 * larger than the write buffer, and refuses aligned blocks that are compressed or whose size is no power of two.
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
  /** The family's CFOptions section. */
  readonly options: Section;
  /** The family's TableOptions section. */
  readonly table: Section;

  constructor(options: Section, table = new Section(BLOCK_BASED, options.argument)) {
    this.options = options;
    this.table = table;
  }

  static create(name: string): StoredFamily {
    const options = new Section('CFOptions', name);
    // This entry tells RocksDB to size the levels as we do.
    options.set('level_compaction_dynamic_level_bytes', true);
    return new StoredFamily(options);
  }

  get isFifo(): boolean {
    return this.options.get('compaction_style') === FIFO || this.options.note('keepsTablesApart') !== undefined;
  }

  /**
   * Whether the file names a merge operator that the owner chose. String append with a colon does not count, because
   * RocksDB's ldb records that for any family whose operator it lacks, or that has none.
   */
  get namesOwnersOperator(): boolean {
    const { id, fields } = this.operator;
    return id !== '' && fields.get('delimiter') !== ':';
  }

  /** The comparator's name, or an empty string if the file names none. */
  get comparator(): string {
    return parseObject(this.options.get('comparator')).id;
  }

  /** The merge operator that the file names, without the wrapper that DBWithTTL puts round it. */
  get operator(): StoredObject {
    return parseOperator(this.options.get('merge_operator') ?? '', this.options.note('delimiter') === 'literal');
  }

  /**
   * Returns the settings that the file gives, clamped to our ranges. They never include a module, because opening a
   * directory must not run code that the directory names.
   */
  read(): Partial<FamilySettings> {
    const isManual = this.options.get('compaction_style') === 'kCompactionStyleNone';
    const disabled = isManual || this.options.flag('disable_auto_compactions');
    const periodic = this.#age('periodic_compaction_seconds');
    const hasOwnersFilter = this.#hasOwnersFilter();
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
      sinkingSeconds: this.#age('ttl'),
      // RocksDB stores its default as 0 if it has no filter, which says nothing about a filter that we are given.
      periodicCompactionSeconds: periodic === 0 && !hasOwnersFilter ? undefined : periodic,
      hasOwnersFilter: hasOwnersFilter || undefined,
      keepsSstsApart: this.isFifo,
      reservesLastLevel: this.options.flag('cf_allow_ingest_behind'),
      storesWholeKeys: this.table.flag('use_delta_encoding') === false,
    });
  }

  /** Records `settings` in the sections. Only the entries whose meaning changes are touched. */
  write(settings: FamilySettings, isForeign: boolean): void {
    // FIFO is recorded as a note. A real entry would make RocksDB's tools drop SSTs at the default size limit, which
    // need not be the owner's.
    if (settings.keepsSstsApart && !this.isFifo) this.options.setNote('keepsTablesApart', 'true');
    // FIFO implies our level count and no compaction. The owner's entries for those mean something else, and must stay.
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
    // The owner's operator stays recorded if we open without one or with a module in its place, since the owner still
    // uses it.
    const isStoodInFor =
      isForeign && this.namesOwnersOperator && (settings.mergeOperator?.type ?? 'module') === 'module';
    if (!isStoodInFor) this.#writeOperator(settings, changed('mergeOperator'));
    options.setNote('compaction_filter_url', fileUrlOnly(settings.compactionFilter));
  }

  /** Keeps RocksDB's slowdown trigger between our two. Otherwise RocksDB would move ours to make room for it. */
  #fitSlowdown({ level0CompactionTrigger: start, level0StopTrigger: stop }: FamilySettings): void {
    const slowdown = parseNumber(this.options.get('level0_slowdown_writes_trigger'));
    if (slowdown !== undefined) this.options.set('level0_slowdown_writes_trigger', clamp(slowdown, [start, stop]));
  }

  /**
   * Reads the bits per key from the filter policy, which is spelled `name:bits:…`, or before RocksDB 7 by name alone.
   */
  #bloomBits(): number {
    const { id } = parseObject(this.table.get('filter_policy'));
    return id === '' ? 0 : clamp(parseNumber(id.split(':')[1]) ?? 10, FAMILY_RANGES.bloomBitsPerKey);
  }

  /**
   * Reads the compression. Of a list by level we take the last, since that level has most of the data. A compression
   * that we cannot write, such as bzip2, becomes none.
   */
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

  /** Reads an age in seconds. RocksDB stores 2^64 - 2 for "use the default". */
  #age(entry: string): number | undefined {
    const seconds = parseNumber(this.options.get(entry));
    return seconds !== undefined && seconds <= Number.MAX_SAFE_INTEGER ? seconds : undefined;
  }

  #hasOwnersFilter(): boolean {
    return TTL_FILTERS.some(([entry, ids]) => !['', ...ids].includes(parseObject(this.options.get(entry)).id));
  }

  #ttlFilter(): { entry: string; filter: StoredObject } | undefined {
    for (const [entry, ids] of TTL_FILTERS) {
      const filter = parseObject(this.options.get(entry));
      if (ids.some((id) => id === filter.id)) return { entry, filter };
    }
    return undefined;
  }

  /**
   * Reads the TTL. Older RocksDB records the filter without its number of seconds, which reads as 0: nothing expires.
   */
  #ttl(): number | undefined {
    const found = this.#ttlFilter();
    return found && clamp(parseNumber(found.filter.fields.get('ttl')) ?? 0, FAMILY_RANGES.ttl);
  }

  /** Records a TTL. It is never removed again, since the family's values keep their write times. */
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
    // `read` gives no operator for a module or an unknown name, so `differs` says nothing about those. Compare names.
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

/**
 * Returns a module's URL if it is worth a note, which only tells a person where the code was. A data: URL is the code
 * itself.
 */
function fileUrlOnly(url: string | undefined): string | undefined {
  return url?.startsWith('file:') ? url : undefined;
}
