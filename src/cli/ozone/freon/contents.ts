// The contents of generated keys. They are pseudo-random bytes seeded by the key's name, so they do not compress and
// can be checked later.

import { createCipheriv, createHash } from 'node:crypto';
import { pipeline } from 'node:stream/promises';
import type { ArgumentsOf, Ozone } from '../../../ozone/index.js';
import { quoted } from '../../../util/check.js';
import { ShaleError } from '../../../util/errors.js';

const PIECE = 1 << 20;

type AtKey = ArgumentsOf<'LookupKey'>;

function sourceFor(key: string): (length: number) => Buffer {
  const cipher = createCipheriv('aes-256-ctr', createHash('sha256').update(key).digest(), Buffer.alloc(16));
  return (length) => cipher.update(Buffer.alloc(length));
}

export async function writeKey(ozone: Ozone, at: AtKey, size: number): Promise<number> {
  const take = sourceFor(at.key);
  function* pieces() {
    for (let left = size; left > 0; left -= PIECE) yield take(Math.min(left, PIECE));
  }
  await pipeline(pieces, await ozone.createKey({ ...at, size }));
  return size;
}

export async function checkKey(ozone: Ozone, at: AtKey): Promise<number> {
  const take = sourceFor(at.key);
  let size = 0;
  for await (const bytes of await ozone.openKey(at)) {
    if (!take(bytes.length).equals(bytes))
      throw new ShaleError('CORRUPTION', `${quoted(at.key)} is not what freon wrote`);
    size += bytes.length;
  }
  return size;
}
