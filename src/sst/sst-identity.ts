// The properties from which RocksDB derives an SST's unique id: the database, the session that wrote the SST, and its
// original file number.
//
// RocksDB uses that identity to key its block cache and to name SSTs in backups. When it reads SSTs outside a database,
// as `VerifyChecksum` does, all SSTs without an identity share one cache key, and it mistakes the blocks of one for
// another's. We give every SST a session id of its own, so no two can be confused.

import path from 'node:path';
import { ByteWriter } from '../format/byte-writer.js';
import { builtin } from '../util/builtin.js';

const SESSION_DIGITS = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ';
const SESSION_LENGTH = 20;

/**
 * Returns the identity of a database's SST. The session id is a hash of the path and of `facts`, the SST's totals,
 * sequences and times. That sets it apart from other SSTs, and unlike a random id it repeats in a simulated run.
 */
export function identityInDatabase(sstPath: string, facts: object): [string, Buffer][] {
  const digest = builtin('node:crypto').createHash('sha256').update(sstPath).update(JSON.stringify(facts)).digest();
  return identity(digest, Number.parseInt(path.basename(sstPath), 10));
}

/** Returns a random identity for an external SST. It has no file number yet, and gets 1 because 0 means no identity. */
export function externalIdentity(): [string, Buffer][] {
  return identity(builtin('node:crypto').randomBytes(SESSION_LENGTH), 1);
}

function identity(seed: Buffer, number: number): [string, Buffer][] {
  const session = Array.from(seed.subarray(0, SESSION_LENGTH), (byte) => SESSION_DIGITS[byte % SESSION_DIGITS.length]);
  return [
    ['rocksdb.creating.db.identity', Buffer.from('shaledb')],
    ['rocksdb.creating.session.identity', Buffer.from(session.join(''))],
    ['rocksdb.original.file.number', new ByteWriter(16).varint(number).view()],
  ];
}
