// Compiles the kernels and the TypeScript sources into dist/.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import asc from 'assemblyscript/asc';

const root = path.dirname(import.meta.dirname);
const dist = path.join(root, 'dist');

async function compileKernels() {
  let binary;
  const flags = [
    ['--baseDir', root, '--outFile', 'kernels.wasm'],
    ['--optimizeLevel', '3', '--shrinkLevel', '0', '--noAssert', '--use', 'abort='],
    ['--runtime', 'minimal', '--enable', 'simd,threads'],
    ['--importMemory', '--sharedMemory', '--initialMemory', '2', '--maximumMemory', '65535'],
  ].flat();
  const { error } = await asc.main(['src/kernels/assembly/index.ts', ...flags], {
    stderr: process.stderr,
    writeFile: (_name, contents) => {
      binary = contents;
    },
  });
  if (error) throw error;
  return Buffer.from(binary);
}

const kernels = await compileKernels();
fs.rmSync(dist, { recursive: true, force: true });
execFileSync(process.execPath, [path.join(root, 'node_modules/typescript/bin/tsc')], { cwd: root, stdio: 'inherit' });
// The module is embedded as text so that bundlers carry it along. Written last, it also marks a whole build.
fs.writeFileSync(path.join(dist, 'kernels/binary.js'), `export const base64 = '${kernels.toString('base64')}';\n`);
