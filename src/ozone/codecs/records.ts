// Values that have named fields but are not stored as protobuf.
//
// A TransactionInfo is the text `<term>#<index>`, both in signed decimal. An NSSummary, Recon's summary of one
// directory, has these big-endian fields:
//
//   i32 numOfFiles
//   i64 sizeOfFiles
//   i16 count, then that many i32  fileSizeBucket, a histogram of the files' sizes
//   i32 count, then that many i64  childDir, the object ids of the subdirectories
//   i32 length, then UTF-8         dirName
//   i64 parentId                   absent in old rows
//   i64 replicatedSizeOfFiles      optional, and only after parentId

import { isUtf8 } from 'node:buffer';
import { type MessageType, message } from '../protobuf/message.js';
import {
  type Declarations,
  type MessageInput,
  type MessageValue,
  optional,
  repeated,
  required,
} from '../protobuf/schema.js';
import { checkInteger, invalid, reasonOf } from '../util/checks.js';
import type { ValueCodec } from './codec.js';
import { integer, long } from './plain.js';

/** Builds a codec from `write` and `read`. The message type only validates values and gives them a JSON form. */
function record<Fields extends Declarations>(
  schema: MessageType<Fields>,
  write: (value: MessageValue<Fields>) => Uint8Array | string,
  read: (bytes: Buffer) => MessageValue<Fields>,
): ValueCodec<MessageInput<Fields>, MessageValue<Fields>> {
  return {
    name: schema.name,
    fields: schema.fields,
    encode(given) {
      const value = schema.fromJson(schema.toJson(given));
      if (value.$unknown) throw invalid(`a ${schema.name} cannot hold unknown fields`);
      return write(value);
    },
    decode(bytes) {
      try {
        return read(bytes);
      } catch (error) {
        throw invalid(`the bytes are not a ${schema.name}: ${reasonOf(error)}`, error);
      }
    },
    toJson: (value) => schema.toJson(value as MessageInput<Fields>),
    fromJson: (json) => schema.fromJson(json) as MessageInput<Fields>,
  };
}

export const transactionInfo = record(
  message('TransactionInfo', { term: required(1, 'int64'), index: required(2, 'int64') }),
  ({ term, index }) => `${term}#${index}`,
  (bytes) => {
    const [, term, index] = /^(-?\d{1,19})#(-?\d{1,19})$/.exec(bytes.toString('latin1')) ?? [];
    if (term === undefined || index === undefined) throw invalid('its form is <term>#<index>');
    return { term: BigInt(term), index: BigInt(index) };
  },
);

const NSSummary = message('NSSummary', {
  numOfFiles: required(1, 'int32'),
  sizeOfFiles: required(2, 'int64'),
  fileSizeBucket: repeated(3, 'int32'),
  childDir: repeated(4, 'int64'),
  dirName: required(5, 'string'),
  parentId: optional(6, 'int64', -1n),
  replicatedSizeOfFiles: optional(7, 'int64'),
});

type Summary = ReturnType<typeof NSSummary.decode>;

function writeSummary(summary: Summary): Buffer {
  const { fileSizeBucket, childDir, parentId, replicatedSizeOfFiles } = summary;
  if (parentId === undefined && replicatedSizeOfFiles !== undefined) {
    throw invalid('NSSummary.replicatedSizeOfFiles cannot be stored without parentId');
  }
  const name = Buffer.from(summary.dirName);
  return Buffer.concat([
    integer.encode(summary.numOfFiles),
    long.encode(summary.sizeOfFiles),
    integer
      .encode(checkInteger('the length of NSSummary.fileSizeBucket', fileSizeBucket.length, 0, 32_767))
      .subarray(2),
    ...fileSizeBucket.map(integer.encode),
    integer.encode(childDir.length),
    ...childDir.map(long.encode),
    integer.encode(name.length),
    name,
    ...[parentId, replicatedSizeOfFiles].filter((last) => last !== undefined).map(long.encode),
  ]);
}

function readSummary(bytes: Buffer): Summary {
  let offset = 0;
  const take = (length: number): Buffer => {
    if (length > bytes.length - offset) throw invalid('they end too soon');
    offset += length;
    return bytes.subarray(offset - length, offset);
  };
  const list = <Item>(count: number, width: number, decode: (bytes: Buffer) => Item): Item[] => {
    const items = take(count * width);
    return Array.from({ length: count }, (_, index) => decode(items.subarray(index * width, (index + 1) * width)));
  };
  const numOfFiles = integer.decode(take(4));
  const sizeOfFiles = long.decode(take(8));
  const fileSizeBucket = list(take(2).readUInt16BE(), 4, integer.decode);
  const childDir = list(take(4).readUInt32BE(), 8, long.decode);
  const name = take(take(4).readUInt32BE());
  if (!isUtf8(name)) throw invalid('the name is not UTF-8');
  const summary: Summary = { numOfFiles, sizeOfFiles, fileSizeBucket, childDir, dirName: name.toString() };
  if (offset < bytes.length) summary.parentId = long.decode(take(8));
  if (offset < bytes.length) summary.replicatedSizeOfFiles = long.decode(take(8));
  if (offset < bytes.length) throw invalid('more follows the last field');
  return summary;
}

export const namespaceSummary = record(NSSummary, writeSummary, readSummary);
