// `dump_wal`. Each batch is printed as it was written: families are shown by their ids, and transaction markers are
// shown even where recovery would refuse them.

import path from 'node:path';
import { ByteReader, type Malformed } from '../../format/byte-reader.js';
import { crc32c } from '../../format/crc32c.js';
import { numberedFiles } from '../../fs/file-names.js';
import { nodeFileSystem as fs } from '../../fs/node-file-system.js';
import { corruption, notSupported } from '../../util/errors.js';
import { LOG_DATA_TAG } from '../../wal/batch-format.js';
import { LogReader } from '../../wal/log-reader.js';
import { checkFile } from '../common/locate.js';
import type { Output } from '../common/output.js';
import type { Terminal } from '../common/tool.js';
import type { Arguments } from './arguments.js';
import { printField } from './formatting.js';

/**
 * Each kind of write: its name, its tag in the default family, its tag in other families, and the field that follows
 * its key.
 */
const WRITES = [
  ['PUT', 0x01, 0x05, 'value'],
  ['MERGE', 0x02, 0x06, 'value'],
  ['DELETE', 0x00, 0x04, undefined],
  ['SINGLE_DELETE', 0x07, 0x08, undefined],
  ['DELETE_RANGE', 0x0f, 0x0e, 'end'],
] as const;

/** The transaction markers that are followed by a transaction's name, by tag. */
const ENDINGS = new Map([
  [0x0a, 'END_PREPARE'],
  [0x0b, 'COMMIT'],
  [0x0c, 'ROLLBACK'],
]);

const BARE_MARKS = new Map<number, Operation>([
  [0x0d, { type: 'NOOP' }],
  [0x09, { type: 'BEGIN_PREPARE', unprepared: false }],
  [0x12, { type: 'BEGIN_PREPARE', unprepared: false }],
  [0x13, { type: 'BEGIN_PREPARE', unprepared: true }],
]);

interface Operation {
  readonly type: string;
  readonly family?: number;
  readonly key?: Buffer;
  readonly value?: Buffer;
  readonly end?: Buffer;
  readonly transaction?: Buffer;
  readonly unprepared?: boolean;
}

export interface WalStyle {
  readonly hasHeader: boolean;
  readonly hasValues: boolean;
  readonly isJson: boolean;
}

export function dumpWal(args: Arguments, terminal: Terminal): void {
  const isJson = args.isSet('json');
  const style = { hasHeader: args.isSet('header'), hasValues: isJson || args.isSet('print_value'), isJson };
  printWal(terminal, args.required('walfile'), style);
}

export function printWal(
  { out, progress }: Terminal,
  walPath: string,
  { hasHeader, hasValues, isJson }: WalStyle,
): void {
  checkFile(walPath);
  const file = fs.openForReading(walPath);
  try {
    const reader = new LogReader(file, numberedFiles([path.basename(walPath)])[0]?.number ?? 0, crc32c);
    const malformed: Malformed = (reason) => corruption(walPath, reader.recordOffset, reason);
    const fileSize = file.size();
    if (hasHeader && !isJson) out.line(`Sequence,Count,ByteSize,Physical Offset,Key(s)${hasValues ? ' : value ' : ''}`);
    for (let record = reader.next(); record; record = reader.next()) {
      const batch = new ByteReader(record, malformed);
      const head = { sequence: batch.u64(), count: batch.u32(), size: record.length, offset: reader.recordOffset };
      const operations = [...operationsOf(batch, walPath)];
      if (isJson) {
        out.json({ ...head, operations });
      } else {
        out.text(`${Object.values(head).join()},`);
        for (const operation of operations) printOperation(out, operation, hasValues);
        out.line();
      }
      progress.update('Reading', reader.offset, fileSize);
    }
    const { damage } = reader;
    if (damage && damage.kind !== 'torn') throw corruption(walPath, damage.offset, damage.reason);
  } finally {
    file.close();
  }
}

function* operationsOf(batch: ByteReader, walPath: string): Generator<Operation> {
  while (batch.remaining > 0) {
    const tag = batch.u8();
    const write = WRITES.find(([, plain, inFamily]) => tag === plain || tag === inFamily);
    const [ending, mark] = [ENDINGS.get(tag), BARE_MARKS.get(tag)];
    if (write) {
      const [type, plain, , second] = write;
      const operation = { type, family: tag === plain ? 0 : batch.varint(), key: batch.lengthPrefixed() };
      yield second ? { ...operation, [second]: batch.lengthPrefixed() } : operation;
    } else if (ending) {
      yield { type: ending, transaction: batch.lengthPrefixed() };
    } else if (mark) {
      yield mark;
    } else if (tag === LOG_DATA_TAG) {
      batch.lengthPrefixed();
    } else {
      throw notSupported(`${walPath} has a batch with the tag ${tag}; it may not be a write-ahead log`);
    }
  }
}

function printOperation(out: Output, operation: Operation, hasValues: boolean): void {
  const { type, family, key, value, end, transaction, unprepared } = operation;
  out.text(type);
  if (key) printField(out.text(`(${family}) : `), key, true);
  if (value && hasValues) printField(out.text(' : '), value, true);
  if (end) printField(out.text(' '), end, true);
  if (transaction) printField(out.text('('), transaction, true).text(')');
  if (unprepared !== undefined) out.text(`(${unprepared})`);
  out.text(' ');
}
