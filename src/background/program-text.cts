// This file is CommonJS because `require` is the only way to load a module in the middle of a synchronous write that
// bundlers also follow.

/** Returns the background program as the text of a script. scripts/bundle-background.js writes it. */
export function loadProgramText(): string {
  return require('../embedded/program-bundle.cjs');
}
