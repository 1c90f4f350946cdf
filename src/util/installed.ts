// Some of what shaledb runs must be found on the disk: the file that its threads start from, and the WebAssembly of
// three libraries. An ordinary install has those files, so it runs the very copies that npm installed and audits.
//
// A bundler follows none of those paths, and a bundle may be deployed without node_modules. So the build also keeps a
// copy of each as a string in dist/embedded, which bundlers do carry along. A caller uses the embedded copy only when
// `resolveInstalled` finds nothing. package.json pins the libraries that are embedded, so both copies are one version.

import { createRequire } from 'node:module';
import { MODULE_FILE } from './module-file.cjs';

/**
 * Returns the path of a dependency's main file, or of one of shaledb's own files given relative to this folder. The
 * result is undefined in a bundle, and where a tool that prunes node_modules has left the file out.
 */
export function resolveInstalled(specifier: string): string | undefined {
  try {
    return MODULE_FILE && createRequire(MODULE_FILE).resolve(specifier);
  } catch {
    return undefined;
  }
}

/** Runs a CommonJS file that `resolveInstalled` found, and returns exports that no other caller shares. */
export function loadInstalled(file: string): unknown {
  const load = createRequire(file);
  const shared = load.cache[file];
  delete load.cache[file];
  try {
    return load(file);
  } finally {
    if (shared) load.cache[file] = shared;
    else delete load.cache[file];
  }
}
