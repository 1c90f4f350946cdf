import { createRequire } from 'node:module';

let zlib: typeof import('node:zlib') | undefined;

/** Loading it takes milliseconds that most programs need not spend. */
export function loadZlib(): typeof import('node:zlib') {
  zlib ??= createRequire(import.meta.url)('node:zlib') as typeof import('node:zlib');
  return zlib;
}
