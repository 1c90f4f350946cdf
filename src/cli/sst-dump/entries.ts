import { KIND_NAMES } from '../../api/sst-reader.js';
import { decodeBlobReference } from '../../blob/blob-reference.js';
import { Kind } from '../../format/internal-key.js';
import { compareKeys } from '../../format/key-order.js';
import { Side } from '../../kernels/generated/constants.js';
import type { StandaloneSst } from '../../sst/standalone-sst.js';
import type { Output } from '../common/output.js';
import type { Request } from './arguments.js';

const BLOB_COMPRESSIONS = ['NoCompression', 'Snappy', 'Zlib', 'BZip2', 'LZ4', 'LZ4HC', 'Xpress', 'ZSTD'];

/**
 * Reads up to `limit` entries, and prints them if the command is `scan`. Returns how many it looked at, including the
 * one that it stopped at.
 */
export function readEntries(out: Output, sst: StandaloneSst, file: string, request: Request, limit: number): number {
  const { from, to, isPrefix, command, json } = request;
  const { arena, order } = sst;
  const { registers } = arena;
  const print = json ? printRecord : printLine;
  let count = 0;
  sst.forEachEntry({ start: from && { key: from, side: Side.Before } }, () => {
    if (++count > limit) return false;
    const key = arena.slice(registers.key, registers.keyLength);
    if (isPrefix && !from?.equals(key.subarray(0, from.length))) return false;
    if (to && compareKeys(order, key, to) >= 0) return false;
    if (command !== 'scan') return true;
    const { sequence, kind } = registers;
    print(out, { file, key, sequence, kind, value: arena.slice(registers.value, registers.valueLength) }, request);
    return true;
  });
  return count;
}

interface Entry {
  readonly file: string;
  readonly key: Buffer;
  readonly sequence: number;
  readonly kind: number;
  readonly value: Buffer;
}

function blobOf({ file, kind, value }: Entry, { decodesBlobs }: Request) {
  return decodesBlobs && kind === Kind.BlobReference ? decodeBlobReference(value, file) : undefined;
}

function printRecord(out: Output, entry: Entry, request: Request): void {
  const kind = KIND_NAMES[entry.kind as keyof typeof KIND_NAMES] ?? entry.kind;
  out.json({ type: 'entry', ...entry, kind, blob: blobOf(entry, request) });
}

/**
 * Prints an entry as RocksDB's sst_dump does, which uses C strings: a zero byte ends a value, and a zero byte in a key
 * also cuts off the sequence and the type.
 */
function printLine(out: Output, entry: Entry, request: Request): void {
  const { key, sequence, kind, value } = entry;
  const isWhole = printField(out.text("'"), key, request.hex);
  out.text(isWhole ? `' seq:${sequence}, type:${kind} => ` : ' => ');
  const blob = blobOf(entry, request);
  if (blob) {
    const compression = BLOB_COMPRESSIONS[blob.compression] ?? '';
    out.text(`[blob ref] file:${blob.fileNumber} offset:${blob.offset} size:${blob.size} compression: ${compression}`);
  } else printField(out, value, request.hex);
  out.text('\n');
}

/** Prints a key or a value, and returns false if a zero byte cut it short. */
function printField(out: Output, bytes: Buffer, hex: boolean): boolean {
  const end = hex ? -1 : bytes.indexOf(0);
  if (hex) out.hex(bytes);
  else out.data(end < 0 ? bytes : bytes.subarray(0, end));
  return end < 0;
}
