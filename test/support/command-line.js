import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** The `shale` command, for the tests that need a process of its own. */
export const SHALE = fileURLToPath(new URL('../../dist/cli/shale.cjs', import.meta.url));

function collector(isTerminal) {
  const chunks = [];
  return { isTerminal, write: (bytes) => chunks.push(Buffer.from(bytes)), bytes: () => Buffer.concat(chunks) };
}

/** Calls a tool's `run` in this process. `stdout` is decoded as latin1, so that every byte survives. */
export async function runInProcess(run, args, { input = '', isTerminal = false } = {}) {
  const source = Buffer.from(input);
  let position = 0;
  const read = (buffer) => {
    const count = source.copy(buffer, 0, position);
    position += count;
    return count;
  };
  const [stdout, stderr] = [collector(isTerminal), collector(isTerminal)];
  const status = await run(args, { stdin: { read }, stdout, stderr });
  return { status, stdout: stdout.bytes().toString('latin1'), stderr: stderr.bytes().toString() };
}

/** Runs the command to its end, in a process of its own. */
export const shale = (...args) => spawnSync(process.execPath, [SHALE, ...args], { encoding: 'utf8' });
