// Prints a blob file as RocksDB's ldb does. The layout, with little-endian numbers:
//
//   header  magic u32, version u32, family u32, flags u8, compression u8, expiration range 2 × u64
//   record  key size u64, value size u64, expiration u64, header CRC u32, blob CRC u32, key, value
//   footer  magic u32, record count u64, expiration range 2 × u64, CRC u32
//
// The footer is missing if the writer was interrupted.

import { ByteReader } from '../../format/byte-reader.js';
import { maskCrc } from '../../format/crc.js';
import { crc32c } from '../../format/crc32c.js';
import type { ReadableFile } from '../../fs/file-system.js';
import { readExactly } from '../../fs/files.js';
import { nodeFileSystem as fs } from '../../fs/node-file-system.js';
import { corruption } from '../../util/errors.js';
import type { Output } from '../common/output.js';
import { printBare } from './formatting.js';

const MAGIC = 0x248f37;
const [HEADER_SIZE, RECORD_HEADER_SIZE, FOOTER_SIZE] = [30, 32, 32];
const COMPRESSIONS = [
  'kNoCompression',
  ...['Snappy', 'Zlib', 'BZip2', 'LZ4', 'LZ4HC', 'Xpress'].map((name) => `k${name}Compression`),
  'kZSTD',
];

interface HexStyle {
  readonly hexKeys: boolean;
  readonly hexValues: boolean;
}

export function printBlobFile(out: Output, path: string, style: HexStyle): void {
  const file = fs.openForReading(path);
  try {
    const isCompressed = printHeader(out, read(file, 0, HEADER_SIZE, file.size()), path);
    const end = printFooter(out, file);
    const totals = { records: 0, 'key size': 0, 'blob size': 0, ...(isCompressed && { 'raw blob size': 0 }) };
    for (let offset = HEADER_SIZE; offset < end; ) {
      const [key, value] = printRecord(out, file, offset, end, style);
      totals.records++;
      totals['key size'] += key.bytes.length;
      totals['blob size'] += value.bytes.length;
      // A compressed value starts with its uncompressed length, whatever the codec.
      if (totals['raw blob size'] !== undefined) totals['raw blob size'] += value.varint();
      offset += RECORD_HEADER_SIZE + key.bytes.length + value.bytes.length;
    }
    out.line('Summary:');
    for (const [name, total] of Object.entries(totals)) out.line(`  total ${name}: ${total}`);
  } finally {
    file.close();
  }
}

function read(file: ReadableFile, offset: number, size: number, end: number): ByteReader {
  const malformed = (reason: string): Error => corruption(file.path, offset, reason);
  if (offset + size > end) throw malformed('it ends too early');
  const bytes = Buffer.allocUnsafe(size);
  readExactly(file, bytes, 0, size, offset);
  return new ByteReader(bytes, malformed);
}

function expiry(reader: ByteReader): string {
  const [first, last] = [reader.u64(), reader.u64()];
  return first === 0 && last === 0 ? 'nil' : `(${first}, ${last})`;
}

/** Prints the header, and returns whether the values are compressed. */
function printHeader(out: Output, header: ByteReader, path: string): boolean {
  if (header.u32() !== MAGIC) throw corruption(path, 0, 'it does not start as a blob file does');
  const [version, family, _flags, compression] = [header.u32(), header.u32(), header.u8(), header.u8()];
  out.line('Blob log header:').line(`  Version          : ${version}`).line(`  Column Family ID : ${family}`);
  out
    .line(`  Compression      : ${COMPRESSIONS[compression] ?? compression}`)
    .line(`  Expiration range : ${expiry(header)}`);
  return compression !== 0;
}

/** Prints the footer, and returns the offset at which the records end. */
function printFooter(out: Output, file: ReadableFile): number {
  const size = file.size();
  const footer = size >= HEADER_SIZE + FOOTER_SIZE ? read(file, size - FOOTER_SIZE, FOOTER_SIZE, size) : undefined;
  if (footer?.u32() !== MAGIC) {
    out.line('No blob log footer.');
    return size;
  }
  out
    .line('Blob log footer:')
    .line(`  Blob count       : ${footer.u64()}`)
    .line(`  Expiration Range : ${expiry(footer)}`);
  return size - FOOTER_SIZE;
}

function printRecord(
  out: Output,
  file: ReadableFile,
  offset: number,
  end: number,
  style: HexStyle,
): [ByteReader, ByteReader] {
  const header = read(file, offset, RECORD_HEADER_SIZE, end);
  const [keySize, valueSize, expiration] = [header.u64(), header.u64(), header.u64()];
  const crc = maskCrc(crc32c(header.bytes, 0, header.position));
  if (crc !== header.u32()) throw corruption(file.path, offset, "a record's header fails its checksum");
  const key = read(file, offset + RECORD_HEADER_SIZE, keySize, end);
  const value = read(file, offset + RECORD_HEADER_SIZE + keySize, valueSize, end);
  out.line(`Read record with offset 0x${offset.toString(16)} (${offset}):`);
  out.line(`  key size   : ${keySize}`).line(`  value size : ${valueSize}`).line(`  expiration : ${expiration}`);
  printBare(out.text('  key        : '), key.bytes, style.hexKeys).line();
  printBare(out.text('  blob       : '), value.bytes, style.hexValues).line();
  return [key, value];
}
