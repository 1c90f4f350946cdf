// This file is CommonJS because `require` is the only way to load a module in the middle of a synchronous write that
// bundlers also follow.

/** Returns the background program's text, and the name of its file. scripts/bundle-background.js writes both. */
export function loadProgramBundle(): { readonly text: string; readonly fileName: string } {
  return require('../embedded/program-bundle.cjs');
}
