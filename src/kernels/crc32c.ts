import { Arena } from './arena.js';
import { Scratch } from './scratch.js';

const PIECE = 1 << 16;

let utility: { readonly arena: Arena; readonly scratch: Scratch } | undefined;

function openUtility(): NonNullable<typeof utility> {
  if (!utility) {
    const arena = new Arena();
    utility = { arena, scratch: new Scratch(arena) };
  }
  return utility;
}

/** Returns this thread's arena for small jobs that belong to no database. It is never released. */
export function utilityArena(): Arena {
  return openUtility().arena;
}

/** Returns the unmasked CRC32C of bytes outside any arena. `seed` is the result for the preceding bytes. */
export function crc32c(bytes: Uint8Array, start = 0, end = bytes.length, seed = 0): number {
  const { arena, scratch } = openUtility();
  let crc = seed;
  for (let at = start; at < end; at += PIECE) {
    const piece = bytes.subarray(at, Math.min(at + PIECE, end));
    // A copy into shared memory goes by words only if both sides are aligned alike.
    const target = scratch.reserve(piece.length + 8) + (piece.byteOffset & 7);
    arena.bytes.set(piece, target);
    crc = arena.kernels.crc32c(crc, target, piece.length);
  }
  return crc >>> 0;
}
