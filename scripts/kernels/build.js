// The kernels' part of the build.
import fs from 'node:fs';
import path from 'node:path';
import { checkBindings } from './bindings.js';
import { CHECKED_KERNELS } from './checked.js';
import { compile } from './compiler.js';
import { readBoundary } from './read-boundary.js';

const RELEASE = ['--optimizeLevel', '3', '--shrinkLevel', '0', '--noAssert', '--use', 'abort='];
const CHECKED = ['--optimizeLevel', '2', '--shrinkLevel', '0'];

/** Fails if the bindings are out of date, and otherwise compiles both builds of the kernels. */
export async function compileKernels(root) {
  const boundary = await readBoundary(root);
  checkBindings(root, boundary);
  const constant = (name) => String(boundary.constants.find((each) => each.name === name).value);
  const memory = [
    ['--importMemory', '--sharedMemory', '--memoryBase', constant('MODULE_DATA')],
    ['--initialMemory', constant('INITIAL_PAGES'), '--maximumMemory', constant('MAX_PAGES')],
  ].flat();
  return {
    release: await compile(root, [...memory, ...RELEASE]),
    checked: await compile(root, [...memory, ...CHECKED]),
  };
}

/** The release kernels are embedded as text, so that bundlers carry them along. The checked ones are not published. */
export function writeKernels(root, { release, checked }) {
  const text = `export const base64 = '${release.toString('base64')}';\n`;
  fs.writeFileSync(path.join(root, 'dist/kernels/binary.js'), text);
  fs.writeFileSync(path.join(root, CHECKED_KERNELS), checked);
}
