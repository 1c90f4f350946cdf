import fs, { type FileHandle } from 'node:fs/promises';
import { ShaleError } from '../../index.js';
import type { Block } from '../containers/blocks.js';
import { asIoError, ignoring } from '../util/files.js';
import { nameOf } from './block-files.js';
import { crc32 } from './checksums.js';

const READ_SIZE = 1 << 20;

/** A part of a chunk that is read in one call. Its ends are aligned to the ranges that the checksums cover. */
interface Span {
  readonly start: number;
  readonly end: number;
  readonly bytesPerChecksum: number;
  readonly checksums: readonly Buffer[];
}

/**
 * Yields a block's bytes from `start` up to `end`, after verifying their checksums. The range must lie in the block.
 */
export async function* readBlock(file: string, record: Block, start: number, end: number): AsyncGenerator<Buffer> {
  const name = nameOf(record.blockID);
  const damaged = (reason: string): ShaleError => new ShaleError('CORRUPTION', `${name} is damaged: ${file} ${reason}`);
  let handle: FileHandle | undefined;
  try {
    handle = await fs.open(file).catch(ignoring('ENOENT'));
    if (!handle) throw damaged('is missing');
    let position = start;
    for (const span of spansOf(record, start, end)) {
      if (span.start > position) break;
      const bytes = await readSpan(handle, span);
      if (bytes.length < span.end - span.start) throw damaged(`ends before offset ${span.end}`);
      const fault = firstFault(bytes, span);
      if (fault !== undefined) throw damaged(`fails its checksum at offset ${fault}`);
      yield bytes.subarray(position - span.start, end - span.start);
      position = span.end;
    }
    if (position < end) throw damaged(`has no chunk at offset ${position}`);
  } catch (error) {
    throw asIoError(error, `reading ${name}`);
  } finally {
    await handle?.close();
  }
}

function* spansOf(record: Block, start: number, end: number): Generator<Span> {
  if (start === end) return;
  for (const { offset, len, checksumData } of record.chunks) {
    const [first, length] = [Number(offset), Number(len)];
    if (first + length <= start || first >= end) continue;
    const { type, bytesPerChecksum, checksums } = checksumData;
    if (type !== 'CRC32' || bytesPerChecksum === 0) {
      throw new ShaleError(
        'NOT_SUPPORTED',
        `${nameOf(record.blockID)} has ${type} checksums of ${bytesPerChecksum} bytes`,
      );
    }
    const step = Math.ceil(READ_SIZE / bytesPerChecksum);
    const stop = Math.ceil(Math.min(length, end - first) / bytesPerChecksum);
    for (let index = Math.floor(Math.max(0, start - first) / bytesPerChecksum); index < stop; index += step) {
      const next = Math.min(stop, index + step);
      yield {
        start: first + index * bytesPerChecksum,
        end: first + Math.min(length, next * bytesPerChecksum),
        bytesPerChecksum,
        checksums: checksums.slice(index, next),
      };
    }
  }
}

/** Reads a span into a new buffer. The result is shorter than the span only if the file ends early. */
async function readSpan(handle: FileHandle, { start, end }: Span): Promise<Buffer> {
  const bytes = Buffer.allocUnsafeSlow(end - start);
  for (let done = 0; done < bytes.length; ) {
    const { bytesRead } = await handle.read(bytes, done, bytes.length - done, start + done);
    if (bytesRead === 0) return bytes.subarray(0, done);
    done += bytesRead;
  }
  return bytes;
}

/** Returns the offset in the block of the first range that fails its checksum, or undefined if all pass. */
function firstFault(bytes: Buffer, { start, bytesPerChecksum, checksums }: Span): number | undefined {
  for (let at = 0; at < bytes.length; at += bytesPerChecksum) {
    const stored = checksums[at / bytesPerChecksum];
    const sum = crc32(bytes.subarray(at, at + bytesPerChecksum));
    if (stored?.length !== 4 || stored.readUInt32BE() !== sum) return start + at;
  }
  return undefined;
}
