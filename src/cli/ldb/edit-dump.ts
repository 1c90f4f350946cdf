// Prints one version edit of a MANIFEST, as text or as JSON, with RocksDB's field names.

import type { InternalKey } from '../../format/internal-key.js';
import type { BlobRecord, PlacedSst, VersionEdit } from '../../manifest/version-edit.js';
import { toHex } from '../common/escape.js';
import type { Output } from '../common/output.js';
import { publicUniqueId } from '../sst-dump/unique-id.js';
import { afterUserKey, printInternalKey } from './formatting.js';
import { blobDetails, describeBlobRecord, sstDetails } from './manifest-details.js';

function scalarsOf(edit: VersionEdit): Record<string, string | number | undefined> {
  return {
    'DB ID': edit.databaseId && Buffer.from(edit.databaseId).toString(),
    Comparator: edit.comparator,
    LogNumber: edit.logNumber,
    PrevLogNumber: edit.previousLogNumber,
    NextFileNumber: edit.nextFileNumber,
    MaxColumnFamily: edit.highestFamily,
    MinLogNumberToKeep: edit.minLogToKeep,
    LastSeq: edit.lastSequence,
  };
}

const removalsOf = ({ removed }: VersionEdit) => removed?.toSorted((a, b) => a.level - b.level || a.number - b.number);

function blobsOf({ blobs }: VersionEdit, isGarbage: boolean): BlobRecord[] | undefined {
  const found = blobs?.filter((blob) => blob.isGarbage === isGarbage);
  return found?.length ? found : undefined;
}

export function printEdit(out: Output, edit: VersionEdit, isHex: boolean): void {
  out.line('VersionEdit {');
  for (const [name, value] of Object.entries(scalarsOf(edit))) if (value !== undefined) out.line(`  ${name}: ${value}`);
  for (const { level, number } of removalsOf(edit) ?? []) out.line(`  DeleteFile: ${level} ${number}`);
  for (const placed of edit.added ?? []) printAddition(out, placed, isHex);
  for (const blob of blobsOf(edit, false) ?? []) out.line(`  BlobFileAddition: ${describeBlobRecord(blob)}`);
  for (const blob of blobsOf(edit, true) ?? []) out.line(`  BlobFileGarbage: ${describeBlobRecord(blob)}`);
  out.line(`  ColumnFamily: ${edit.family}`);
  if (edit.addedFamily !== undefined) out.line(`  ColumnFamilyAdd: ${edit.addedFamily}`);
  if (edit.dropsFamily) out.line('  ColumnFamilyDrop');
  if (edit.remainingInGroup !== undefined) out.line(`  AtomicGroup: ${edit.remainingInGroup} entries remains`);
  out.line('}');
}

function printAddition(out: Output, { level, sst }: PlacedSst, isHex: boolean): void {
  const details = sstDetails(sst);
  const { oldestBlobFile, temperature, uniqueId } = details;
  out.text(`  AddFile: ${level} ${sst.number} ${sst.size} `);
  printInternalKey(printInternalKey(out, sst.smallest, isHex).text(' .. '), sst.largest, isHex);
  if (oldestBlobFile) out.text(` blob_file:${oldestBlobFile}`);
  out.text(` oldest_ancester_time:${details.oldestAncestorTime} file_creation_time:${details.creationTime}`);
  out.text(` file_checksum:${details.checksum} file_checksum_func_name: ${details.checksumFunction}`);
  if (temperature) out.text(` temperature: ${temperature}`);
  if (uniqueId) out.text(` unique_id(internal): {${uniqueId.join()}} public_unique_id: ${publicUniqueId(...uniqueId)}`);
  out.line();
}

/** Returns an edit as RocksDB's JSON. `familyName` is the name of the edit's family before the edit is applied. */
export function editAsJson(edit: VersionEdit, number: number, familyName: string | undefined, isHex: boolean): unknown {
  return {
    EditNumber: number,
    ...scalarsOf(edit),
    DeletedFiles: removalsOf(edit)?.map((removed) => ({ Level: removed.level, FileNumber: removed.number })),
    AddedFiles: edit.added?.map((placed) => additionAsJson(placed, isHex)),
    BlobFileAdditions: blobsOf(edit, false)?.map((blob) => {
      const { bytes: TotalBlobBytes, checksumMethod: ChecksumMethod, checksum: ChecksumValue } = blobDetails(blob);
      return { BlobFileNumber: blob.number, TotalBlobCount: blob.count, TotalBlobBytes, ChecksumMethod, ChecksumValue };
    }),
    BlobFileGarbages: blobsOf(edit, true)?.map((blob) => ({
      BlobFileNumber: blob.number,
      GarbageBlobCount: blob.count,
      GarbageBlobBytes: blobDetails(blob).bytes,
    })),
    ColumnFamily: edit.family,
    ColumnFamilyAdd: edit.addedFamily,
    ColumnFamilyDrop: edit.dropsFamily ? familyName : undefined,
    AtomicGroup: edit.remainingInGroup,
  };
}

function additionAsJson({ level, sst }: PlacedSst, isHex: boolean): unknown {
  const details = sstDetails(sst);
  const spell = (key: InternalKey): Buffer =>
    Buffer.concat([Buffer.from("'"), isHex ? Buffer.from(toHex(key.user)) : key.user, Buffer.from(afterUserKey(key))]);
  return {
    Level: level,
    FileNumber: sst.number,
    FileSize: sst.size,
    SmallestIKey: spell(sst.smallest),
    LargestIKey: spell(sst.largest),
    OldestAncesterTime: details.oldestAncestorTime,
    FileCreationTime: details.creationTime,
    FileChecksum: details.checksum,
    FileChecksumFuncName: details.checksumFunction,
    OldestBlobFile: details.oldestBlobFile || undefined,
    Temperature: details.temperature || undefined,
  };
}
