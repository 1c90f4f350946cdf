// RocksDB keys its block cache, and names a table in a backup, by the session that wrote the table and by the table's
// number. Where it reads tables alone, as VerifyChecksum does, those that lack them share one key, and it takes the
// blocks of one for another's. Each of our tables is a session of its own, so no two can be confused.

import path from 'node:path';
import { ByteWriter } from '../format/byte-writer.js';

const SESSION_DIGITS = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ';
const SESSION_LENGTH = 20;

export function identityProperties(tablePath: string): [string, Buffer][] {
  const random = crypto.getRandomValues(new Uint8Array(SESSION_LENGTH));
  const session = Array.from(random, (byte) => SESSION_DIGITS[byte % SESSION_DIGITS.length]).join('');
  // A table that is written to be ingested has no number yet, and 0 would stand for no identity.
  const number = Number(/^\d{1,15}(?=\.)/.exec(path.basename(tablePath))?.[0]) || 1;
  return [
    ['rocksdb.creating.db.identity', Buffer.from('shaledb')],
    ['rocksdb.creating.session.identity', Buffer.from(session)],
    ['rocksdb.original.file.number', new ByteWriter(16).varint(number).view()],
  ];
}
