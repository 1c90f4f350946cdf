// RocksDB keys its block cache, and names a table in a backup, by the session that wrote the table and by the table's
// number. Where it reads tables alone, as VerifyChecksum does, those that lack them share one key, and it takes the
// blocks of one for another's. Each of our tables is a session of its own, so no two can be confused.

import path from 'node:path';
import { ByteWriter } from '../format/byte-writer.js';
import { builtin } from '../util/builtin.js';

const SESSION_DIGITS = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ';
const SESSION_LENGTH = 20;

/** For a database's table. Its path, its time and what it holds tell it from any other, and a simulation repeats them. */
export function identityInDatabase(sstPath: string, facts: object): [string, Buffer][] {
  const digest = builtin('node:crypto').createHash('sha256').update(sstPath).update(JSON.stringify(facts)).digest();
  return identity(digest, Number.parseInt(path.basename(sstPath), 10));
}

/** For a table that is written to be ingested. It has no number yet, and 0 would stand for no identity. */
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
