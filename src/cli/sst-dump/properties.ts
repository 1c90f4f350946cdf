import { ByteReader } from '../../format/byte-reader.js';
import type { SstContents } from '../../sst/sst-contents.js';
import { decimal } from '../common/numbers.js';
import type { Output } from '../common/output.js';
import { uniqueId } from './unique-id.js';

/** An SST's properties, with the labels and in the order of RocksDB's sst_dump. */
export type PropertyList = [label: string, value: string | number | Buffer][];

export interface DescribedProperties {
  readonly standard: PropertyList;
  /** The user-collected properties, as they are stored. */
  readonly collected: [name: Buffer, value: Buffer][];
}

const ABSENT = 'N/A';
const NO_FAMILY = 2 ** 31 - 1;
/** RocksDB treats these properties as standard, but prints them in neither list. */
const UNPRINTED = ['rocksdb.format.version', 'rocksdb.fixed.key.length'];
/** RocksDB prints these properties in both lists. */
const REPEATED = ['rocksdb.deleted.keys', 'rocksdb.merge.operands'];

/** Reads standard properties by their names without `rocksdb.`, and remembers which names were read. */
class StoredProperties {
  readonly known = new Set(UNPRINTED);
  readonly #contents: SstContents;

  constructor(contents: SstContents) {
    this.#contents = contents;
  }

  bytes(name: string): Buffer {
    this.known.add(`rocksdb.${name}`);
    return this.#contents.stored.get(`rocksdb.${name}`) ?? Buffer.alloc(0);
  }

  name(name: string): Buffer | string {
    const bytes = this.bytes(name);
    return bytes.length > 0 ? bytes : ABSENT;
  }

  numbers(name: string): number[] {
    const reader = new ByteReader(
      this.bytes(name),
      this.#contents.malformedAt(this.#contents.sstFile.footer.metaindex),
    );
    const numbers = [];
    while (reader.remaining > 0) numbers.push(reader.varint());
    return numbers;
  }

  number(name: string): number {
    return this.numbers(name)[0] ?? 0;
  }
}

export async function describeProperties(contents: SstContents): Promise<DescribedProperties> {
  const stored = new StoredProperties(contents);
  const standard = [...sizes(stored), ...settings(stored), ...(await origin(stored))];
  const collected = [...contents.stored].filter(([name]) => !stored.known.has(name) || REPEATED.includes(name));
  return { standard, collected: collected.map(([name, value]) => [Buffer.from(name, 'latin1'), value]) };
}

/**
 * Prints one property a line. As in RocksDB, the indent is also written after the last line, so whatever follows is
 * indented too.
 */
export function printPropertyList(out: Output, list: PropertyList): void {
  out.text('  ');
  for (const [label, value] of list) {
    out.text(`${label}: `).data(Buffer.isBuffer(value) ? value : Buffer.from(String(value)));
    out.text('\n  ');
  }
}

function sizes(stored: StoredProperties): PropertyList {
  const entries = stored.number('num.entries');
  const average = (name: string): string => decimal(entries ? stored.number(name) / entries : 0, 6);
  const [data, index, filter] = [stored.number('data.size'), stored.number('index.size'), stored.number('filter.size')];
  const [userKeys, deltas] = [stored.number('index.key.is.user.key'), stored.number('index.value.is.delta.encoded')];
  const partitions: PropertyList = [
    ['# index partitions', stored.number('index.partitions')],
    ['top-level index size', stored.number('top-level.index.size')],
  ];
  return [
    ['# data blocks', stored.number('num.data.blocks')],
    ['# entries', entries],
    ['# deletions', stored.number('deleted.keys')],
    ['# merge operands', stored.number('merge.operands')],
    ['# range deletions', stored.number('num.range-deletions')],
    ['raw key size', stored.number('raw.key.size')],
    ['raw average key size', average('raw.key.size')],
    ['raw value size', stored.number('raw.value.size')],
    ['raw average value size', average('raw.value.size')],
    ['data block size', data],
    [`index block size (user-key? ${userKeys}, delta-value? ${deltas})`, index],
    ...(stored.number('index.partitions') > 0 ? partitions : []),
    ['filter block size', filter],
    ['# entries for filter', stored.number('num.filter_entries')],
    ['(estimated) table size', data + index + filter],
  ];
}

function settings(stored: StoredProperties): PropertyList {
  const [family = NO_FAMILY] = stored.numbers('column.family.id');
  return [
    ['filter policy name', stored.name('filter.policy')],
    ['prefix extractor name', stored.name('prefix.extractor.name')],
    ['column family ID', family === NO_FAMILY ? ABSENT : family],
    ['column family name', stored.name('column.family.name')],
    ['comparator name', stored.name('comparator')],
    ['merge operator name', stored.name('merge.operator')],
    ['property collectors names', stored.name('property.collectors')],
    ['SST file compression algo', stored.name('compression')],
    ['SST file compression options', stored.name('compression_options')],
  ];
}

async function origin(stored: StoredProperties): Promise<PropertyList> {
  const [database, session] = [stored.bytes('creating.db.identity'), stored.bytes('creating.session.identity')];
  const fileNumber = stored.number('original.file.number');
  return [
    ['creation time', stored.number('creation.time')],
    ['time stamp of earliest key', stored.number('oldest.key.time')],
    ['file creation time', stored.number('file.creation.time')],
    ['slow compression estimated data size', stored.number('sample_for_compression.slow.data.size')],
    ['fast compression estimated data size', stored.number('sample_for_compression.fast.data.size')],
    ['DB identity', database],
    ['DB session identity', session],
    ['DB host id', stored.bytes('creating.host.identity')],
    ['original file number', fileNumber],
    ['unique ID', (await uniqueId(database, session.toString('latin1'), fileNumber)) ?? ABSENT],
    ['Sequence number to time mapping', sequenceTimes(stored.numbers('seqno.time.map'))],
  ];
}

/**
 * Formats the mapping from sequence numbers to times. It is stored as a count, and then pairs of deltas of sequence and
 * time.
 */
function sequenceTimes(numbers: readonly number[]): string {
  let [sequence, time, text] = [0, 0, ''];
  for (let at = 1; at + 1 < numbers.length; at += 2) {
    sequence += numbers[at] as number;
    time += numbers[at + 1] as number;
    text += `${sequence}->${time},`;
  }
  return text;
}
