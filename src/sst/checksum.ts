import type { Arena, Pointer } from '../kernels/arena.js';
import { ChecksumType } from '../kernels/generated/constants.js';
import type { Checksum } from '../options/settings.js';

function namesByNumber(): Checksum[] {
  const names: Checksum[] = [];
  for (const name of Object.keys(ChecksumType) as (keyof typeof ChecksumType)[]) names[ChecksumType[name]] = name;
  return names;
}

/** The names of the checksum types, indexed by the number that a footer stores. */
export const CHECKSUM_TYPES: readonly Checksum[] = namesByNumber();

/**
 * Returns the checksum of a stored block of `size` bytes and of the compression type that follows it. From format
 * version 6, the footer's `salt` and the block's `offset` in the file are mixed in.
 */
export function blockChecksum(arena: Arena, type: number, at: Pointer, size: number, salt = 0, offset = 0): number {
  return arena.kernels.blockChecksum(type, at, size, salt, offset) >>> 0;
}
