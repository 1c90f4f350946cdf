// The text that `--command=raw` writes: footer, metaindex, properties, index, dictionary, range deletions and data.

import { ByteWriter } from '../../format/byte-writer.js';
import { compareKeys } from '../../format/key-order.js';
import { type BlockHandle, encodeHandle } from '../../sst/footer.js';
import { MetaBlock } from '../../sst/names.js';
import type { StandaloneSst } from '../../sst/standalone-sst.js';
import { ShaleError } from '../../util/errors.js';
import { toHex } from '../common/escape.js';
import { decimal } from '../common/numbers.js';
import type { Output } from '../common/output.js';
import { dataEntries, indexEntries } from './blocks.js';
import { type PropertyList, printPropertyList } from './properties.js';

const MAGIC_NUMBER = 9863518390377041911n;
const META_LABELS = new Map<string, string>([
  [MetaBlock.properties, 'Properties'],
  [MetaBlock.dictionary, 'Compression dictionary'],
  [MetaBlock.tombstones, 'Range deletion'],
]);

const handleText = (handle: BlockHandle): string => toHex(encodeHandle(handle));
const heading = (out: Output, title: string): Output => out.line(title).line('-'.repeat(38));

/** Prints the raw dump of an SST. A damaged data block is skipped and reported to `warn`. */
export function printRawDump(
  out: Output,
  sst: StandaloneSst,
  properties: PropertyList | undefined,
  warn: (message: string) => void,
): void {
  printFooter(out, sst);
  if (properties) {
    printPropertyList(heading(out, 'Table Properties:'), properties);
    out.line();
  }
  printIndex(out, sst);
  printDictionary(out, sst);
  printTombstones(out, sst);
  printData(out, sst, warn);
}

function printFooter(out: Output, { contents }: StandaloneSst): void {
  const { metaindex, tableFormat } = contents.sstFile.footer;
  printPropertyList(heading(out, 'Footer Details:'), [
    ['metaindex handle', handleText(metaindex)],
    ['index handle', handleText(contents.index)],
    ['table_magic_number', String(MAGIC_NUMBER)],
    ['format version', tableFormat],
  ]);
  heading(out.line(), 'Metaindex Details:');
  for (const [name, handle] of contents.metaBlocks) {
    const label = name.includes('filter.rocksdb.') ? 'Filter' : META_LABELS.get(name);
    if (label) out.line(`  ${label} block handle: ${handleText(handle)}`);
  }
  out.line();
}

function printIndex(out: Output, sst: StandaloneSst): void {
  heading(out, 'Index Details:').line('  Block key hex dump: Data block handle\n  Block key ascii\n');
  for (const { separator, handle, firstKey } of indexEntries(sst)) {
    out
      .text('  HEX    ')
      .hex(separator)
      .text(`: ${handleText(handle)}`);
    if (firstKey) out.hex(new ByteWriter().lengthPrefixed(firstKey).view());
    out.text('\n  ASCII  ').data(spaced(separator, false)).line('\n  ------');
  }
  out.line();
}

function printDictionary(out: Output, { arena, contents }: StandaloneSst): void {
  const handle = contents.metaBlocks.get(MetaBlock.dictionary);
  if (!handle) return;
  const block = contents.sstFile.readBlock(handle.offset, handle.size);
  const bytes = arena.slice(arena.kernels.blockData(block) >>> 0, arena.kernels.blockEntriesLength(block));
  heading(out, 'Compression Dictionary:').line(`  size (bytes): ${bytes.length}\n`);
  out.text('  HEX    ').hex(bytes).line('\n');
  arena.free(block);
  contents.sstFile.loadDictionary(handle);
}

/**
 * Prints the range tombstones in fragments: they are split at every start and end key, and each fragment is printed
 * once for each tombstone that covers it.
 */
function printTombstones(out: Output, { contents, order }: StandaloneSst): void {
  const tombstones = contents.readTombstones().filter(({ start, end }) => compareKeys(order, start, end) < 0);
  if (tombstones.length === 0) return;
  const edges = tombstones.flatMap(({ start, end }) => [
    { key: start, change: 1 },
    { key: end, change: -1 },
  ]);
  edges.sort((a, b) => compareKeys(order, a.key, b.key));
  heading(out, 'Range deletions:');
  let depth = 0;
  for (const [position, { key, change }] of edges.entries()) {
    depth += change;
    const next = edges[position + 1]?.key;
    if (next && compareKeys(order, key, next) < 0) for (let n = 0; n < depth; n++) printEntry(out, key, next);
  }
  out.line();
}

function printData(out: Output, sst: StandaloneSst, warn: (message: string) => void): void {
  let [count, total, smallest, largest] = [0, 0, Number.POSITIVE_INFINITY, 0];
  for (const { handle } of indexEntries(sst)) {
    total += handle.size;
    smallest = Math.min(smallest, handle.size);
    largest = Math.max(largest, handle.size);
    heading(out, `Data Block # ${++count} @ ${handleText(handle)}`);
    try {
      for (const [key, value] of dataEntries(sst, handle)) printEntry(out, key, value);
    } catch (error) {
      if (!(error instanceof ShaleError) || error.code !== 'CORRUPTION') throw error;
      out.line('Error reading the block - Skipped ');
      warn(error.message);
    }
    out.line();
  }
  if (count === 0) return;
  heading(out, 'Data Block Summary:').line(`  # data blocks: ${count}`);
  out.line(`  min data block size: ${smallest}`).line(`  max data block size: ${largest}`);
  out.line(`  avg data block size: ${decimal(total / count, 6)}`);
}

function printEntry(out: Output, key: Uint8Array, value: Uint8Array): void {
  out.text('  HEX    ').hex(key).text(': ').hex(value);
  out.text('\n  ASCII  ').data(spaced(key, true)).text(': ').data(spaced(value, true)).line('\n  ------');
}

/** Returns the bytes with a space after each. With `spellsZero`, a zero byte is written as `\0`. */
function spaced(bytes: Uint8Array, spellsZero: boolean): Buffer {
  const text = Buffer.allocUnsafe(3 * bytes.length);
  let at = 0;
  for (const byte of bytes) {
    if (byte === 0 && spellsZero) at += text.write('\\0', at);
    else text[at++] = byte;
    text[at++] = 0x20;
  }
  return text.subarray(0, at);
}
