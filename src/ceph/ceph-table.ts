// A Ceph monitor keeps many small maps in one column family. A stored key is the map's prefix, a zero byte, and a name.

import { type Codec, codecs, type Database, ShaleError, type Table } from '../api/index.js';

type Bytes = string | Uint8Array;

/**
 * A key of a monitor's store. A key without a name stands for the start of its prefix, which is the form that the range
 * option `prefix` and `deletePrefix` take.
 */
export type CephKey = readonly [prefix: Bytes, name?: Bytes];
/** A Ceph monitor's store as a table. Its keys are `[prefix, name]`, and its values are bytes. */
export type CephTable = Table<CephKey, Bytes, [prefix: Buffer, name: Buffer], Buffer>;

const SEPARATOR = Buffer.of(0);

const invalidArgument = (message: string): ShaleError => new ShaleError('INVALID_ARGUMENT', message);

/** Names a value's type for an error message, which must not quote the user's data. */
function typeName(value: unknown): string {
  if (value === null) return 'null';
  return typeof value === 'object' ? (value.constructor?.name ?? 'object') : typeof value;
}

const toBuffer = (part: Bytes): Buffer => Buffer.from(codecs.bytes.encode(part));

const cephKeys: Codec<CephKey, [Buffer, Buffer]> = {
  encode(key) {
    if (!Array.isArray(key) || key.length < 1 || key.length > 2) {
      throw invalidArgument(`a key of Ceph's is [prefix, name] or [prefix], and this ${typeName(key)} is neither`);
    }
    const prefix = toBuffer(key[0]);
    if (prefix.includes(0)) throw invalidArgument("the prefix of a key of Ceph's cannot hold a zero byte");
    return Buffer.concat([prefix, SEPARATOR, toBuffer(key[1] ?? '')]);
  },
  decode(bytes) {
    const end = bytes.indexOf(0);
    if (end < 0) throw invalidArgument("the database is not Ceph's: a key has no zero byte after its prefix");
    return [bytes.subarray(0, end), bytes.subarray(end + 1)];
  },
};

/**
 * Returns a Ceph monitor's store as a table whose keys are `[prefix, name]`. Throws `NOT_SUPPORTED` if the database has
 * more than one column family, as BlueStore's does.
 *
 * Both parts of a key, and values, go in as strings or bytes and come out as `Buffer`s.
 */
export function cephTable(db: Database): CephTable {
  if (typeof db?.columnFamilyNames !== 'function')
    throw invalidArgument(`a database was expected, not ${typeName(db)}`);
  const [family = '', other] = db.columnFamilyNames();
  // BlueStore spreads its prefixes over several families, so most of them would look empty through this table.
  if (other !== undefined) {
    throw new ShaleError(
      'NOT_SUPPORTED',
      `${db.path} is not a monitor's store: it has the column family ${JSON.stringify(other)}`,
    );
  }
  return db.table(family, { key: cephKeys, value: codecs.bytes });
}
