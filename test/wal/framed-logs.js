// Builds logs in every framing that RocksDB has, sharing no code with the engine's writer, and reads them back.
import { LogReader } from '#dist/wal/log-reader.js';
import { SimulatedDisk } from '../support/simulated-disk.js';

export const BLOCK = 32768;
export const LOG_NUMBER = 4;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let entry = byte;
  for (let bit = 0; bit < 8; bit++) entry = (entry >>> 1) ^ (entry & 1 ? 0x82f63b78 : 0);
  return entry;
});

export function crc(bytes, start, end) {
  let state = -1;
  for (let at = start; at < end; at++) state = (state >>> 8) ^ CRC_TABLE[(state ^ bytes[at]) & 0xff];
  return ~state >>> 0;
}

/** With a `number`, the header is the recyclable one. */
export function fragment(type, payload, number) {
  const header = Buffer.alloc(number === undefined ? 7 : 11);
  header.writeUInt16LE(payload.length, 4);
  header[6] = type;
  if (number !== undefined) header.writeUInt32LE(number, 7);
  const bytes = Buffer.concat([header, Buffer.from(payload)]);
  const sum = crc(bytes, 6, bytes.length);
  bytes.writeUInt32LE((((sum >>> 15) | (sum << 17)) + 0xa282ead8) >>> 0);
  return bytes;
}

/** Gives the log's bytes, and where each record starts and ends. */
export function frame(records, { number, preamble = Buffer.alloc(0) } = {}) {
  const [headerSize, full] = number === undefined ? [7, 1] : [11, 5];
  const pieces = [preamble];
  let size = preamble.length;
  const add = (piece) => {
    pieces.push(piece);
    size += piece.length;
  };
  const room = () => BLOCK - (size % BLOCK);
  const starts = [];
  const ends = records.map((record) => {
    if (room() < headerSize) add(Buffer.alloc(room()));
    starts.push(size);
    for (let done = 0, first = true; first || done < record.length; first = false) {
      const payload = record.subarray(done, done + room() - headerSize);
      done += payload.length;
      const [ifLast, ifMore] = first ? [0, 1] : [3, 2];
      add(fragment(full + (done === record.length ? ifLast : ifMore), payload, number));
    }
    return size;
  });
  return { bytes: Buffer.concat(pieces), starts, ends };
}

export function drain(reader) {
  const log = { records: [], starts: [], ends: [] };
  for (let record = reader.next(); record; record = reader.next()) {
    log.records.push(Buffer.from(record));
    log.starts.push(reader.recordOffset);
    log.ends.push(reader.offset);
  }
  return { ...log, damage: reader.damage };
}

export function readLog(bytes, { start, number = LOG_NUMBER, hook } = {}) {
  const disk = new SimulatedDisk({ hook });
  disk.writeFile('/log', bytes);
  return drain(new LogReader(disk.openForReading('/log'), number, crc, start));
}
