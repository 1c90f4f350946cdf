import { ByteWriter } from '../format/byte-writer.js';
import { maskCrc } from '../format/crc.js';
import { crc32c } from '../format/crc32c.js';
import type { WritableFile } from '../fs/file-system.js';
import { writeAll } from '../fs/files.js';
import { LOG_BLOCK_SIZE, LOG_HEADER_SIZE, LOG_TYPE_OFFSET, RecordType } from './log-format.js';

function fragmentType(isFirst: boolean, isLast: boolean): number {
  if (isFirst) return isLast ? RecordType.Full : RecordType.First;
  return isLast ? RecordType.Last : RecordType.Middle;
}

/**
 * Writes the same bytes as `LogWriter`, more slowly but without an arena. The MANIFEST uses it, so that the scheduler's
 * thread needs no WebAssembly memory. Nothing may be appended after a failed append.
 */
export class PlainLogWriter {
  readonly file: WritableFile;
  size = 0;

  constructor(file: WritableFile) {
    this.file = file;
  }

  /** Appends a record. On return the operating system has it, but has not synced it. */
  append(record: Uint8Array): void {
    const out = new ByteWriter();
    const roomInBlock = (): number => LOG_BLOCK_SIZE - ((this.size + out.length) % LOG_BLOCK_SIZE);
    for (let done = 0, isFirst = true; isFirst || done < record.length; isFirst = false) {
      while (roomInBlock() < LOG_HEADER_SIZE) out.u8(0);
      const header = out.length;
      const payload = record.subarray(done, done + roomInBlock() - LOG_HEADER_SIZE);
      done += payload.length;
      out
        .u32(0)
        .u8(payload.length & 0xff)
        .u8(payload.length >> 8);
      out.u8(fragmentType(isFirst, done === record.length)).raw(payload);
      out.bytes.writeUInt32LE(maskCrc(crc32c(out.bytes, header + LOG_TYPE_OFFSET, out.length)), header);
    }
    writeAll(this.file, out.bytes, 0, out.length);
    this.size += out.length;
  }
}
