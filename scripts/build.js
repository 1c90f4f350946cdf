// Compiles the kernels and the TypeScript sources into dist/.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { embedLibraries } from './embed-libraries.js';
import { compileKernels, writeKernels } from './kernels/build.js';

const root = path.dirname(import.meta.dirname);
const dist = path.join(root, 'dist');

const kernels = await compileKernels(root);
fs.rmSync(dist, { recursive: true, force: true });
execFileSync(process.execPath, [path.join(root, 'node_modules/typescript/bin/tsc')], { cwd: root, stdio: 'inherit' });
embedLibraries();
writeKernels(root, kernels);
await import('./bundle-background.js');
await import('./bundle-command.js');
