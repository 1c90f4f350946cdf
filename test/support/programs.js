import { spawnSync } from 'node:child_process';

const entry = new URL('../../dist/index.js', import.meta.url).href;

/** Node's arguments for running a module, with `shaledb` imported and `directory` defined. */
export function programArguments(directory, body) {
  const source = `import * as shaledb from ${JSON.stringify(entry)}; const directory = ${JSON.stringify(directory)};\n${body}`;
  return ['--input-type=module', '--eval', source];
}

/** Runs such a module to its end, in a process of its own. */
export function runProgram(directory, body, flags = []) {
  return spawnSync(process.execPath, [...flags, ...programArguments(directory, body)], {
    encoding: 'utf8',
    timeout: 100_000,
  });
}
