// Keeps src/kernels/generated in step with the AssemblyScript. The generated files are committed, so that editors and
// the type checker work on a fresh clone, and so that a change of the boundary shows in its commit.
import fs from 'node:fs';
import path from 'node:path';
import { renderBindings } from './render-bindings.js';

const GENERATED = 'src/kernels/generated';

export function writeBindings(root, boundary) {
  fs.mkdirSync(path.join(root, GENERATED), { recursive: true });
  for (const [name, text] of Object.entries(renderBindings(boundary))) {
    fs.writeFileSync(path.join(root, GENERATED, name), text);
  }
}

/** Throws, with the first line that differs, unless the generated files say exactly what the AssemblyScript does. */
export function checkBindings(root, boundary) {
  for (const [name, text] of Object.entries(renderBindings(boundary))) {
    const wanted = text.split('\n');
    const found = fs.readFileSync(path.join(root, GENERATED, name), 'utf8').split(/\r?\n/);
    if (found.join('\n') === text) continue;
    const at = [...wanted, null].findIndex((line, index) => line !== found[index]);
    throw new Error(
      [
        `${GENERATED}/${name}:${at + 1} does not match the AssemblyScript.`,
        `  the bindings have: ${found[at]?.trim() ?? ''}`,
        `  the kernels have:  ${wanted[at]?.trim() ?? ''}`,
        'If the change to the kernels is meant, run `npm run bindings`, and bring their callers into line.',
      ].join('\n'),
    );
  }
}
