import { createRequire } from 'node:module';

interface Builtins {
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
