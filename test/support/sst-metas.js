import { Kind } from '#dist/format/internal-key.js';

const key = (text, sequence) => ({ user: new Uint8Array(Buffer.from(text)), sequence, kind: Kind.Put });

/** What a MANIFEST would say of a table from `first` to `last`, whose sequences go with its number. */
export function tableMeta(number, first, last, more = {}) {
  const bounds = { smallest: key(first, number), largest: key(last, number) };
  return { number, size: 100, ...bounds, smallestSequence: number, largestSequence: number, ...more };
}
