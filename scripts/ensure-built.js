// Installs the dependencies and builds the package, each only if it is missing or out of date.
import { execSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

const root = path.dirname(import.meta.dirname);
const modified = (file) => fs.statSync(path.join(root, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command) => execSync(command, { cwd: root, stdio: 'inherit' });

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  run('npm ci --include=dev --ignore-scripts');
}

const filesIn = (folder) =>
  fs.readdirSync(path.join(root, folder), { recursive: true }).map((name) => path.join(folder, name));
const sources = [...filesIn('src'), ...filesIn('scripts/kernels')];
const recipes = [
  'tsconfig.json',
  'scripts/build.js',
  'scripts/embed-libraries.js',
  'scripts/bundle-background.js',
  'scripts/bundle-command.js',
];
// The build writes this last.
const built = modified('dist/cli/shale.cjs');
if ([...sources, ...recipes].some((file) => modified(file) > built)) run('npm run build');
