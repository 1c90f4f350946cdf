// This file is CommonJS for the sake of `module.filename`. An ES module would have to read `import.meta`, which draws
// a warning from bundlers that write CommonJS, and which in a bundle names the application's file instead of this one.

/** The path of this module. It is undefined in a bundle, because bundlers give a module only its `exports`. */
export const MODULE_FILE: string | undefined = module.filename;
