// Runs the AssemblyScript compiler on the kernels.
import fs from 'node:fs';
import path from 'node:path';
import asc from 'assemblyscript/asc';

export const ASSEMBLY = 'src/kernels/assembly';

/** TypeScript's tools refuse a decorator on a function, so the sources give `@inline` there as a comment. */
function readSource(name, directory) {
  const file = path.resolve(directory, name);
  return fs.existsSync(file) ? fs.readFileSync(file, 'utf8').replaceAll(/^\/\/ @inline$/gm, '@inline') : null;
}

/** Compiles the kernels of the project at `root`, and returns the WebAssembly module's bytes. */
export async function compile(root, flags, transforms = []) {
  let binary;
  const common = ['--baseDir', root, '--outFile', 'kernels.wasm', '--runtime', 'minimal', '--enable', 'simd,threads'];
  const { error } = await asc.main([`${ASSEMBLY}/index.ts`, ...common, ...flags], {
    stderr: process.stderr,
    readFile: readSource,
    writeFile: (_name, contents) => {
      binary = contents;
    },
    transforms,
  });
  if (error) throw error;
  return Buffer.from(binary);
}
