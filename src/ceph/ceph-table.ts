// Ceph keeps many small maps in one column family. A key is the map's prefix, a zero byte, and a name.

import type { Database } from '../api/database.js';
import type { Table } from '../api/table.js';
import { type Codec, codecs } from '../codecs/codecs.js';
import { invalidArgument, notSupported, typeName } from '../util/errors.js';

type Bytes = string | Uint8Array;

/** Without a name it stands for the start of the prefix, as `{ prefix }` and `deletePrefix` take it. */
export type CephKey = readonly [prefix: Bytes, name?: Bytes];
/** A monitor's store, as a table whose keys are `[prefix, name]`. */
export type CephTable = Table<CephKey, Bytes, [prefix: Buffer, name: Buffer], Buffer>;

const SEPARATOR = Buffer.of(0);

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

/** A Ceph monitor's store as a table whose keys are `[prefix, name]`. */
export function cephTable(db: Database): CephTable {
  if (typeof db?.columnFamilyNames !== 'function')
    throw invalidArgument(`a database was expected, not ${typeName(db)}`);
  const [family = '', other] = db.columnFamilyNames();
  // BlueStore spreads prefixes over families, and those would look empty.
  if (other !== undefined) {
    throw notSupported(`${db.path} is not a monitor's store: it has the column family ${JSON.stringify(other)}`);
  }
  return db.table(family, { key: cephKeys, value: codecs.bytes });
}
