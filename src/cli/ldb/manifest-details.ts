// Decodes the fields of a MANIFEST that the engine preserves without interpreting them.

import { ByteReader } from '../../format/byte-reader.js';
import type { BlobRecord, SstMeta } from '../../manifest/version-edit.js';
import { ShaleError } from '../../util/errors.js';
import { toHex } from '../common/escape.js';

const Field = {
  oldestBlobFile: 4,
  checksum: 7,
  checksumFunction: 8,
  temperature: 9,
  uniqueId: 12,
} as const;

export interface SstDetails {
  /** The oldest blob file that the SST refers to. This number and the next three are 0 if they are not recorded. */
  readonly oldestBlobFile: number;
  readonly oldestAncestorTime: number;
  readonly creationTime: number;
  readonly temperature: number;
  readonly checksum: string;
  readonly checksumFunction: string;
  readonly uniqueId: readonly [low: bigint, high: bigint] | undefined;
}

export interface BlobDetails {
  readonly bytes: number;
  readonly checksumMethod: string;
  readonly checksum: string;
}

const readerOf = (bytes: Uint8Array): ByteReader =>
  new ByteReader(Buffer.from(bytes), (reason) => new ShaleError('CORRUPTION', `the MANIFEST is damaged: ${reason}`));

export function sstDetails({ otherFields, oldestAncestorTime = 0, creationTime = 0 }: SstMeta): SstDetails {
  const fields = new Map(otherFields?.map(([field, value]) => [field, readerOf(value)]));
  const number = (field: number): number => fields.get(field)?.varint() ?? 0;
  const id = fields.get(Field.uniqueId)?.take(16);
  return {
    oldestBlobFile: number(Field.oldestBlobFile),
    oldestAncestorTime,
    creationTime,
    temperature: number(Field.temperature),
    checksum: toHex(fields.get(Field.checksum)?.bytes ?? Buffer.alloc(0)),
    checksumFunction: fields.get(Field.checksumFunction)?.bytes.toString() ?? 'Unknown',
    uniqueId: id && [id.readBigUInt64LE(0), id.readBigUInt64LE(8)],
  };
}

export function blobDetails({ encoded, isGarbage }: BlobRecord): BlobDetails {
  const reader = readerOf(encoded);
  const [_tag, _number, _count, bytes] = [reader.varint(), reader.varint(), reader.varint(), reader.varint()];
  if (isGarbage) return { bytes, checksumMethod: '', checksum: '' };
  return { bytes, checksumMethod: reader.lengthPrefixed().toString(), checksum: toHex(reader.lengthPrefixed()) };
}

export function describeBlobRecord(record: BlobRecord): string {
  const { bytes, checksumMethod, checksum } = blobDetails(record);
  const part = record.isGarbage ? 'garbage' : 'total';
  const amounts = `blob_file_number: ${record.number} ${part}_blob_count: ${record.count} ${part}_blob_bytes: ${bytes}`;
  return record.isGarbage ? amounts : `${amounts} checksum_method: ${checksumMethod} checksum_value: ${checksum}`;
}
