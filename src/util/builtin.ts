import { createRequire } from 'node:module';

/** The part that we use of node:sqlite, which Node has from version 22. */
export interface Sqlite {
  DatabaseSync: new (path: string) => { exec(sql: string): void; close(): void };
}

interface Builtins {
  'node:crypto': typeof import('node:crypto');
  'node:fs': typeof import('node:fs');
  'node:sqlite': Sqlite;
  'node:v8': typeof import('node:v8');
  'node:vm': typeof import('node:vm');
  'node:worker_threads': typeof import('node:worker_threads');
  'node:zlib': typeof import('node:zlib');
}

let load: NodeJS.Require | undefined;

/**
 * Loads one of Node's modules on first use. This is for modules that take milliseconds to load and that many programs
 * never need.
 *
 * The `require` is made from Node's own path, since any path finds a built-in module. This file's URL is unknown in a
 * CommonJS bundle, and an ES bundle has no `require` of its own.
 */
export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] {
  load ??= createRequire(process.execPath);
  return load(name);
}
