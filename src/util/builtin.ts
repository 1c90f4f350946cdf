import { createRequire } from 'node:module';

/** As much as we use of a module that Node has from version 22. */
export interface Sqlite {
  DatabaseSync: new (path: string) => { exec(sql: string): void; close(): void };
}

interface Builtins {
  'node:crypto': typeof import('node:crypto');
  'node:sqlite': Sqlite;
  'node:vm': typeof import('node:vm');
  'node:worker_threads': typeof import('node:worker_threads');
  'node:zlib': typeof import('node:zlib');
}

let load: NodeJS.Require | undefined;

/**
 * One of Node's modules, for those that take milliseconds to load and that many programs never need.
 * Any place will do to find them from. Ours is unknown in a CommonJS bundle, and an ES bundle has no `require`.
 */
export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] {
  load ??= createRequire(process.execPath);
  return load(name);
}
