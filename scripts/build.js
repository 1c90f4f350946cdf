// Compiles the kernels and the TypeScript sources into dist/.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import asc from 'assemblyscript/asc';

const root = path.dirname(import.meta.dirname);
const dist = path.join(root, 'dist');

/** TypeScript's tools refuse a decorator on a function, so the sources give `@inline` there as a comment. */
function readKernelSource(name, directory) {
  const file = path.resolve(directory, name);
  return fs.existsSync(file) ? fs.readFileSync(file, 'utf8').replaceAll(/^\/\/ @inline$/gm, '@inline') : null;
}

async function compileKernels() {
  let binary;
  const flags = [
    ['--baseDir', root, '--outFile', 'kernels.wasm'],
    ['--optimizeLevel', '3', '--shrinkLevel', '0', '--noAssert', '--use', 'abort='],
    ['--runtime', 'minimal', '--enable', 'simd,threads'],
    ['--importMemory', '--sharedMemory', '--initialMemory', '2', '--maximumMemory', '65535'],
    ['--memoryBase', '20480'], // What lies below is laid out in static-memory.ts.
  ].flat();
  const { error } = await asc.main(['src/kernels/assembly/index.ts', ...flags], {
    stderr: process.stderr,
    readFile: readKernelSource,
    writeFile: (_name, contents) => {
      binary = contents;
    },
  });
  if (error) throw error;
  return Buffer.from(binary);
}

/** Bundlers carry text along, where they would miss a file that a package reads for itself. */
function embedZstd() {
  const binary = fs.readFileSync(path.join(root, 'node_modules/@bokuweb/zstd-wasm/dist/common/zstd.wasm'), 'base64');
  const notice = '/*! Zstandard (c) Meta Platforms, Inc., BSD-3-Clause, as built by @bokuweb/zstd-wasm, MIT */';
  fs.writeFileSync(path.join(dist, 'compression/zstd-binary.cjs'), `${notice}\nmodule.exports = '${binary}';\n`);
}

const kernels = await compileKernels();
fs.rmSync(dist, { recursive: true, force: true });
execFileSync(process.execPath, [path.join(root, 'node_modules/typescript/bin/tsc')], { cwd: root, stdio: 'inherit' });
embedZstd();
// The module is embedded as text so that bundlers carry it along.
fs.writeFileSync(path.join(dist, 'kernels/binary.js'), `export const base64 = '${kernels.toString('base64')}';\n`);
await import('./bundle-background.js');
await import('./bundle-command.js');
