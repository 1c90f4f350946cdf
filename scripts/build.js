// Compiles the kernels and the TypeScript sources into dist/.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { compileKernels, writeKernels } from './kernels/build.js';

const root = path.dirname(import.meta.dirname);
const dist = path.join(root, 'dist');

/** Bundlers carry text along, where they would miss a file that a package reads for itself. */
function embedZstd() {
  const binary = fs.readFileSync(path.join(root, 'node_modules/@bokuweb/zstd-wasm/dist/common/zstd.wasm'), 'base64');
  const notice = '/*! Zstandard (c) Meta Platforms, Inc., BSD-3-Clause, as built by @bokuweb/zstd-wasm, MIT */';
  fs.writeFileSync(path.join(dist, 'compression/zstd-binary.cjs'), `${notice}\nmodule.exports = '${binary}';\n`);
}

const kernels = await compileKernels(root);
fs.rmSync(dist, { recursive: true, force: true });
execFileSync(process.execPath, [path.join(root, 'node_modules/typescript/bin/tsc')], { cwd: root, stdio: 'inherit' });
embedZstd();
writeKernels(root, kernels);
await import('./bundle-background.js');
await import('./bundle-command.js');
