// CommonJS lets a synchronous write load the text when it is first needed, in a way that bundlers follow.

/** The build writes that module. */
export function loadProgramText(): string {
  return require('./program-bundle.cjs');
}
