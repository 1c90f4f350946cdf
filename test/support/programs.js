import { spawnSync } from 'node:child_process';

const entry = new URL('../../dist/index.js', import.meta.url).href;

/** Runs a module in a process of its own, with `shaledb` imported and `directory` defined. */
export function runProgram(directory, body, flags = []) {
  const source = `import * as shaledb from ${JSON.stringify(entry)}; const directory = ${JSON.stringify(directory)};\n${body}`;
  return spawnSync(process.execPath, [...flags, '--input-type=module', '--eval', source], {
    encoding: 'utf8',
    timeout: 100_000,
  });
}
