// Writes the kernels' TypeScript bindings. With --check, it only fails if they are out of date.
import path from 'node:path';
import { parseArgs } from 'node:util';
import { checkBindings, writeBindings } from './kernels/bindings.js';
import { readBoundary } from './kernels/read-boundary.js';

const root = path.dirname(import.meta.dirname);
const { values } = parseArgs({ options: { check: { type: 'boolean' } } });
const boundary = await readBoundary(root);
if (values.check) checkBindings(root, boundary);
else writeBindings(root, boundary);
