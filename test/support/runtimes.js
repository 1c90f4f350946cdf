// Programs that hold a database on each of the runtimes that .ci/run installs.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import readline from 'node:readline';
import { onTestFinished } from 'vitest';
import { temporaryDirectory } from './directories.js';
import { programArguments } from './programs.js';

const installed = (file) => path.join(import.meta.dirname, '../../.ci/runtimes/node_modules', file);

export const RUNTIMES = {
  'this Node': [process.execPath],
  'Node 20': [installed(`node20-${process.arch}/bin/node`)],
  'Node 22': [installed(`node22-${process.arch}/bin/node`)],
  'Node 24': [installed(`node24-${process.arch}/bin/node`)],
  Bun: [installed(`bun-${process.arch}/bin/bun`), '--no-install'],
  Deno: [installed(`deno-${process.arch}/deno`), 'run', '--allow-all', '--no-lock'],
};
export const QUIET = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };

/** Call first in a test that needs one, with its context. */
export function needsRuntime(context, name) {
  context.skip(!fs.existsSync(RUNTIMES[name][0]), `${name} is not installed: .ci/run does that`);
}

const PRELUDE = `
  import fs from 'node:fs';
  const say = (value) => void fs.writeSync(1, JSON.stringify(value ?? null) + '\\n');
  const outcome = (promise) => promise.then(() => 'ok', (error) => error.code);
  let input;
  const pause = async (value) => {
    say(value);
    input ??= process.stdin[Symbol.asyncIterator]();
    await input.next();
  };`;

/**
 * Starts a module that has `shaledb`, `directory` and `fs`. It reports with `say(value)`, or with `await pause(value)`,
 * which waits for `resume`. `outcome(promise)` is 'ok' or an error's code. `wrapper` is a command to run it under.
 */
export function startProgram(runtime, directory, body, wrapper = []) {
  const file = path.join(temporaryDirectory(), 'program.mjs');
  fs.writeFileSync(file, programArguments(directory, `${PRELUDE}\n${body}`).at(-1));
  const [command, ...args] = [...wrapper, ...RUNTIMES[runtime], file];
  const child = spawn(command, args, { env: { ...process.env, ...QUIET } });
  const lines = readline.createInterface(child.stdout)[Symbol.asyncIterator]();
  const program = {
    stderr: '',
    ended: once(child, 'close'),
    async next() {
      const { value, done } = await lines.next();
      if (done) await program.ended.then(() => Promise.reject(new Error(`the program ended: ${program.stderr}`)));
      return JSON.parse(value);
    },
    resume() {
      child.stdin.write('\n');
      return program.next();
    },
    kill() {
      child.kill('SIGKILL');
      return program.ended;
    },
  };
  child.stderr.on('data', (text) => {
    program.stderr += text;
  });
  onTestFinished(program.kill);
  return program;
}
