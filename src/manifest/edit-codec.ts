// The encoding of a version edit, which is the payload of one MANIFEST record. An edit is a series of items, each a
// varint tag followed by its fields. Below, a field is a varint unless it is in brackets, which mark a varint length
// followed by that many bytes.
//
//   1      comparator              [name]
//   2      log number              number
//   3      next file number        number
//   4      last sequence           sequence
//   5      compaction cursor       level, [internal key]; skipped
//   6      deleted file            level, file number
//   7      new file (LevelDB)      level, file number, size, [smallest internal key], [largest internal key]
//   9      previous log number     number
//   10     min log number to keep  number
//   100    new file 2              as 7, then smallest sequence, largest sequence
//   102    new file 3              as 100, with a path id after the file number
//   103    new file 4              as 100, then any number of (`Field`, [value]), then `Field.end`
//   200    column family           id; without this item, the edit is for the default column family
//   201    add column family       [name]
//   202    drop column family
//   203    max column family       id
//   300    in atomic group         number of edits still to come
//   400    blob file               file number, count, bytes, [checksum method], [checksum], (field, [value])..., 0
//   401    blob garbage            file number, count, bytes, (field, [value])..., 0
//   8193   database id             [id]
//   8199   WAL addition            [file number, optionally (2, synced size), 1]
//   8200   WAL deletion            [file number below which WALs are no longer tracked]
//
// 8194 and 8195 are older tags for 400 and 401. 8196 and 8197 are older forms of 8199 and 8200, without the length. An
// unknown tag with bit 13 set is followed by one [value], and may be skipped. An unknown field of a file may be skipped
// unless it has bit 6 set. We write an SST with tag 103, or with tag 7 in a LevelDB directory.

import { ByteReader, type Malformed } from '../format/byte-reader.js';
import { bytesOfText, textOfBytes } from '../format/byte-text.js';
import { ByteWriter } from '../format/byte-writer.js';
import { decodeInternalKey, encodeInternalKey, MAX_SEQUENCE } from '../format/internal-key.js';
import { notSupported } from '../util/errors.js';
import type { BlobRecord, PlacedSst, TrackedWal, VersionEdit } from './version-edit.js';

const Tag = {
  comparator: 1,
  compactionCursor: 5,
  deletedFile: 6,
  newFile: 7,
  newFile2: 100,
  newFile3: 102,
  newFile4: 103,
  family: 200,
  addFamily: 201,
  dropFamily: 202,
  blobFile: 400,
  blobGarbage: 401,
  databaseId: 8193,
  oldBlobFile: 8194,
  oldBlobGarbage: 8195,
  oldWalAddition: 8196,
  oldWalDeletion: 8197,
  walAddition: 8199,
  walDeletion: 8200,
} as const;

/** The tags whose only field is a number, each with the property of `VersionEdit` that holds it. */
const COUNTERS = new Map([
  [2, 'logNumber'],
  [3, 'nextFileNumber'],
  [4, 'lastSequence'],
  [9, 'previousLogNumber'],
  [10, 'minLogToKeep'],
  [203, 'highestFamily'],
  [300, 'remainingInGroup'],
] as const);

/** The optional fields of a `newFile4` item that we interpret. Others are kept in `SstMeta.otherFields`. */
const Field = {
  end: 1,
  needsCompaction: 2,
  minLogToKeep: 3,
  oldestAncestorTime: 5,
  creationTime: 6,
  epoch: 13,
  pathId: 65,
} as const;
/** The optional fields whose value is one varint, where 0 means unknown. */
const NUMBER_FIELDS = new Map<number, 'oldestAncestorTime' | 'creationTime' | 'epoch'>([
  [Field.oldestAncestorTime, 'oldestAncestorTime'],
  [Field.creationTime, 'creationTime'],
  [Field.epoch, 'epoch'],
]);
const TRACKED_WAL_SIZE = 2;
const TAG_MAY_BE_SKIPPED = 1 << 13;
const FIELD_MUST_BE_KNOWN = 1 << 6;
const MAX_LEVEL = 255;

export function encodeEdit(edit: VersionEdit): Buffer {
  const writer = new ByteWriter();
  if (edit.databaseId) writer.varint(Tag.databaseId).lengthPrefixed(edit.databaseId);
  if (edit.comparator !== undefined) writer.varint(Tag.comparator).lengthPrefixed(Buffer.from(edit.comparator));
  for (const [tag, name] of COUNTERS) {
    const value = edit[name];
    if (value !== undefined) writer.varint(tag).varint(value);
  }
  for (const { level, number } of edit.removed ?? []) writer.varint(Tag.deletedFile).varint(level).varint(number);
  for (const placed of edit.added ?? []) encodeSst(writer, placed);
  for (const { encoded } of edit.blobs ?? []) writer.raw(encoded);
  if (edit.family !== 0) writer.varint(Tag.family).varint(edit.family);
  if (edit.addedFamily !== undefined) writer.varint(Tag.addFamily).lengthPrefixed(bytesOfText(edit.addedFamily));
  if (edit.dropsFamily) writer.varint(Tag.dropFamily);
  return writer.view();
}

/** Encodes an edit for a LevelDB MANIFEST, leaving out everything that LevelDB has no tag for. */
export function encodeLevelDbEdit(edit: VersionEdit): Buffer {
  const { comparator, logNumber, nextFileNumber, lastSequence, removed } = edit;
  const writer = new ByteWriter().raw(
    encodeEdit({ family: 0, comparator, logNumber, nextFileNumber, lastSequence, removed }),
  );
  for (const placed of edit.added ?? []) encodeCommonFields(writer.varint(Tag.newFile), placed);
  return writer.view();
}

/** Writes the fields with which both `newFile` and `newFile4` begin. */
function encodeCommonFields(writer: ByteWriter, { level, sst }: PlacedSst): void {
  writer.varint(level).varint(sst.number).varint(sst.size);
  writer.lengthPrefixed(encodeInternalKey(sst.smallest)).lengthPrefixed(encodeInternalKey(sst.largest));
}

/** The varint for 2^56 - 1, which MAX_SEQUENCE stands for. */
const HIGHEST_SEQUENCE = Buffer.from('ffffffffffffff7f', 'hex');

function encodeSst(writer: ByteWriter, placed: PlacedSst): void {
  const { sst } = placed;
  encodeCommonFields(writer.varint(Tag.newFile4), placed);
  if (sst.smallestSequence >= MAX_SEQUENCE) writer.raw(HIGHEST_SEQUENCE);
  else writer.varint(sst.smallestSequence);
  writer.varint(sst.largestSequence);
  if (sst.needsCompaction) writer.varint(Field.needsCompaction).lengthPrefixed(Uint8Array.of(1));
  for (const [field, name] of NUMBER_FIELDS) {
    const value = sst[name];
    if (value !== undefined) writer.varint(field).lengthPrefixed(new ByteWriter(16).varint(value).view());
  }
  for (const [field, value] of sst.otherFields ?? []) writer.varint(field).lengthPrefixed(value);
  writer.varint(Field.end);
}

export function decodeEdit(record: Buffer, malformed: Malformed): VersionEdit {
  const edit: VersionEdit = { family: 0 };
  for (const reader = new ByteReader(record, malformed); reader.remaining > 0; ) {
    const start = reader.position;
    const tag = reader.varint();
    const counter = (COUNTERS as ReadonlyMap<number, 'logNumber'>).get(tag);
    if (counter) edit[counter] = safeNumber(reader, malformed);
    else decodeTag(edit, tag, start, reader, malformed);
  }
  return edit;
}

function decodeTag(edit: VersionEdit, tag: number, start: number, reader: ByteReader, malformed: Malformed): void {
  switch (tag) {
    case Tag.comparator:
      edit.comparator = reader.lengthPrefixed().toString();
      break;
    case Tag.family:
      edit.family = reader.varint();
      break;
    case Tag.addFamily:
      edit.addedFamily = textOfBytes(reader.lengthPrefixed());
      break;
    case Tag.dropFamily:
      edit.dropsFamily = true;
      break;
    case Tag.databaseId:
      edit.databaseId = new Uint8Array(reader.lengthPrefixed());
      break;
    case Tag.deletedFile:
      edit.removed ??= [];
      edit.removed.push({ level: reader.varint(), number: reader.varint() });
      break;
    case Tag.newFile:
    case Tag.newFile2:
    case Tag.newFile3:
    case Tag.newFile4:
      edit.added ??= [];
      edit.added.push(decodeSst(edit, tag, reader, malformed));
      break;
    case Tag.blobFile:
    case Tag.oldBlobFile:
    case Tag.blobGarbage:
    case Tag.oldBlobGarbage:
      edit.blobs ??= [];
      edit.blobs.push(decodeBlob(tag === Tag.blobGarbage || tag === Tag.oldBlobGarbage, start, reader));
      break;
    case Tag.walAddition:
    case Tag.oldWalAddition:
      edit.trackedWals ??= [];
      edit.trackedWals.push(
        decodeTrackedWal(tag === Tag.walAddition ? new ByteReader(reader.lengthPrefixed(), malformed) : reader),
      );
      break;
    case Tag.walDeletion:
    case Tag.oldWalDeletion:
      edit.untracksWalsBelow = (
        tag === Tag.walDeletion ? new ByteReader(reader.lengthPrefixed(), malformed) : reader
      ).varint();
      break;
    default:
      skipTag(tag, reader);
  }
}

/**
 * Skips an item that we do not use, or throws NOT_SUPPORTED if it may not be skipped. The record passed its checksum,
 * so an unknown tag is a feature of the program that wrote it, not damage.
 */
function skipTag(tag: number, reader: ByteReader): void {
  if (tag === Tag.compactionCursor) {
    reader.varint();
    reader.lengthPrefixed();
  } else if (tag & TAG_MAY_BE_SKIPPED) {
    reader.lengthPrefixed();
  } else {
    throw notSupported(`an edit in the MANIFEST has the unknown tag ${tag}`);
  }
}

function decodeTrackedWal(reader: ByteReader): TrackedWal {
  const wal: TrackedWal = { number: reader.varint(), syncedSize: undefined };
  for (let field = reader.varint(); field !== Field.end; field = reader.varint()) {
    if (field !== TRACKED_WAL_SIZE) throw notSupported(`the MANIFEST tracks a log by the unknown field ${field}`);
    wal.syncedSize = reader.varint();
  }
  return wal;
}

function safeNumber(reader: ByteReader, malformed: Malformed): number {
  const value = reader.varint();
  if (value > Number.MAX_SAFE_INTEGER) throw malformed('a number in an edit is above 2^53');
  return value;
}

/**
 * Decodes any form of new file. RocksDB can store the edit's `minLogToKeep` among a file's fields, so this may set
 * that.
 */
function decodeSst(edit: VersionEdit, tag: number, reader: ByteReader, malformed: Malformed): PlacedSst {
  const level = reader.varint();
  if (level > MAX_LEVEL) throw malformed(`a table is on level ${level}`);
  const number = safeNumber(reader, malformed);
  const refusePath = (pathId: number | undefined): void => {
    if (pathId) throw notSupported(`table ${number} is in another directory (db_paths)`);
  };
  if (tag === Tag.newFile3) refusePath(reader.varint());
  const otherFields: [number, Uint8Array][] = [];
  const sst = {
    number,
    size: safeNumber(reader, malformed),
    smallest: decodeInternalKey(reader.lengthPrefixed(), malformed),
    largest: decodeInternalKey(reader.lengthPrefixed(), malformed),
    // LevelDB records no sequences. These are RocksDB's placeholders, with which level 0 sorts by file number.
    smallestSequence: tag === Tag.newFile ? MAX_SEQUENCE : reader.varint(),
    largestSequence: tag === Tag.newFile ? 0 : reader.varint(),
    epoch: undefined as number | undefined,
    oldestAncestorTime: undefined as number | undefined,
    creationTime: undefined as number | undefined,
    needsCompaction: false,
    otherFields,
  };
  for (let field = tag === Tag.newFile4 ? reader.varint() : Field.end; field !== Field.end; field = reader.varint()) {
    const value = reader.lengthPrefixed();
    const name = NUMBER_FIELDS.get(field);
    if (name) sst[name] = new ByteReader(value, malformed).varint() || undefined;
    else if (field === Field.needsCompaction) sst.needsCompaction = value[0] === 1;
    else if (field === Field.minLogToKeep) edit.minLogToKeep = new ByteReader(value, malformed).u64();
    else if (field === Field.pathId) refusePath(value[0]);
    else if (field & FIELD_MUST_BE_KNOWN) throw notSupported(`table ${number} has the unknown field ${field}`);
    else otherFields.push([field, new Uint8Array(value)]);
  }
  return { level, sst };
}

function decodeBlob(isGarbage: boolean, start: number, reader: ByteReader): BlobRecord {
  const [number, count] = [reader.varint(), reader.varint(), reader.varint()];
  for (let checksumFields = isGarbage ? 0 : 2; checksumFields > 0; checksumFields--) reader.lengthPrefixed();
  for (let field = reader.varint(); field !== 0; field = reader.varint()) {
    if (field & FIELD_MUST_BE_KNOWN) throw notSupported(`blob file ${number} has the unknown field ${field}`);
    reader.lengthPrefixed();
  }
  return { number, isGarbage, count, encoded: new Uint8Array(reader.bytes.subarray(start, reader.position)) };
}
