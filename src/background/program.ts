// All background code, Piscina included, is joined by scripts/bundle-background.js into the text of one script. Threads
// start from that text, so they need no file of ours, and never run the file of an application that has bundled us.

import type { Worker } from 'node:worker_threads';
import { loadZstdBinary } from '../compression/libraries.cjs';
import { builtin } from '../util/builtin.js';
import { loadProgramText } from './program-text.cjs';

/** What the script leaves in the variable `shaledb`; each loads its part. It takes `require` and `loadZstdBinary`. */
interface Program {
  schedulerThread(): void;
  poolThread(): void;
  withoutThreads(): typeof import('./without-threads.js');
}

let withoutThreads: ReturnType<Program['withoutThreads']> | undefined;

function threadScript(part: keyof Program): string {
  const zstd = "Buffer.from(require('node:worker_threads').workerData.zstd).toString()";
  return `${loadProgramText()}function loadZstdBinary() { return ${zstd}; } shaledb.${part}();`;
}

/** For large texts that threads seldom read: they then have one copy between them. */
function shared(text: string): SharedArrayBuffer {
  const memory = new SharedArrayBuffer(Buffer.byteLength(text));
  Buffer.from(memory).write(text);
  return memory;
}

export function startSchedulerThread(): Worker {
  return new (builtin('node:worker_threads').Worker)(threadScript('schedulerThread'), {
    eval: true,
    // The application's own flags, such as --input-type, may not suit our script.
    execArgv: [],
    workerData: { poolScript: shared(threadScript('poolThread')), zstd: shared(loadZstdBinary()) },
    resourceLimits: { maxYoungGenerationSizeMb: 2 },
  });
}

/** It may be needed in the middle of a synchronous write, and importing it beforehand would slow every start. */
export function loadWithoutThreads(): NonNullable<typeof withoutThreads> {
  if (!withoutThreads) {
    const run = builtin('node:vm').compileFunction(`${loadProgramText()}return shaledb;`, [
      'require',
      'loadZstdBinary',
    ]);
    withoutThreads = (run(builtin, loadZstdBinary) as Program).withoutThreads();
  }
  return withoutThreads;
}
