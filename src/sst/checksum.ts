import type { Arena, Pointer } from '../kernels/arena.js';
import { ChecksumType } from '../kernels/generated/constants.js';
import type { Checksum } from '../options/settings.js';

function namesByNumber(): Checksum[] {
  const names: Checksum[] = [];
  for (const name of Object.keys(ChecksumType) as (keyof typeof ChecksumType)[]) names[ChecksumType[name]] = name;
  return names;
}

/** By their numbers in a footer. */
export const CHECKSUM_TYPES: readonly Checksum[] = namesByNumber();

/** As the kernel of that name describes. */
export function blockChecksum(arena: Arena, type: number, at: Pointer, size: number, salt = 0, offset = 0): number {
  return arena.kernels.blockChecksum(type, at, size, salt, offset) >>> 0;
}
