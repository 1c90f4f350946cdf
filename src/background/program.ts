// Starts the background program, which is all the code of the scheduler's thread and of the pool's threads.
//
// scripts/bundle-background.js joins that code into one script, since a thread takes several times longer to load it
// as separate modules. The script is built in two forms:
//
//   a file  An ordinary install runs dist/background/program-<hash>.cjs. It holds only shaledb's code and requires the
//           installed libraries. Piscina runs the jobs, and is given this file as its `filename`.
//   a text  An application's bundle has neither that file nor node_modules, and a thread must never run the
//           application's own file. So a bundle carries the program as a string, and threads evaluate that.
//
// Piscina always starts its threads from a file in its own package, and has no option to do otherwise. To use it in a
// bundle we would have to alter it, or unpack it into a temporary directory that may not be writable and that a crash
// would leave behind. So the text has no Piscina, and uses the small pool in pool/script-threads.ts instead.
//
// Threads start and stop throughout the life of a process, and `npm ci` or an upgrade may replace node_modules
// meanwhile. So the text is loaded with the first thread, and takes over whenever the file cannot be run. The hash in
// the file's name keeps a thread from running another release's code on this release's memtables.

import { existsSync } from 'node:fs';
import type { Worker } from 'node:worker_threads';
import { embeddedZstd } from '../compression/libraries.cjs';
import { hasRoomFor, outOfAddressSpace } from '../kernels/address-space.js';
import { builtin } from '../util/builtin.js';
import { loadInstalled, resolveInstalled } from '../util/installed.js';
import type { PoolProgram } from './pool/threads.js';
import { loadProgramBundle } from './program-text.cjs';

/** What both forms of the program export. Each function loads only the modules that it needs. */
interface Program {
  schedulerThread(): void;
  /** The entry point of a pool thread that starts from the text. Piscina's threads call the export `runTask`. */
  poolThread(): void;
  withoutThreads(): WithoutThreads;
}

type WithoutThreads = typeof import('./without-threads.js');

let withoutThreads: WithoutThreads | undefined;

function findProgramFile(): string | undefined {
  // Deno takes Piscina's worker for an ES module, and fails, unless it resolved that package for the running project.
  if (process.versions.deno) return undefined;
  const found = [resolveInstalled(`../background/${loadProgramBundle().fileName}`), resolveInstalled('piscina')];
  // Node remembers what it has resolved, even after the file is gone.
  return found.every((file) => file && existsSync(file)) ? found[0] : undefined;
}

/** The text leaves its exports in the variable `shaledb`, and expects `require` and `embeddedZstd` to be defined. */
function threadScript(entry: keyof Program): string {
  const zstd = "Buffer.from(require('node:worker_threads').workerData.zstd).toString()";
  return `${loadProgramBundle().text}function embeddedZstd() { return ${zstd}; } shaledb.${entry}();`;
}

/** Puts a large text in shared memory, so that all threads have one copy of it between them. */
function shared(text: string): SharedArrayBuffer {
  const memory = new SharedArrayBuffer(Buffer.byteLength(text));
  Buffer.from(memory).write(text);
  return memory;
}

/** Starts the thread that runs the schedulers and owns the pool. Throws if the runtime refuses a thread at once. */
export function startSchedulerThread(): Worker {
  if (!hasRoomFor({ threads: 2, memories: 1 })) throw outOfAddressSpace('a job on another thread');
  const file = findProgramFile();
  const script = file ? `require(${JSON.stringify(file)}).schedulerThread();` : threadScript('schedulerThread');
  const workerData: PoolProgram = { file, script: shared(threadScript('poolThread')), zstd: shared(embeddedZstd()) };
  return new (builtin('node:worker_threads').Worker)(script, {
    eval: true,
    // The application's other flags, such as --input-type, may not suit the script. The pool's threads inherit these.
    execArgv: [
      ...(process.sourceMapsEnabled ? ['--enable-source-maps'] : []),
      ...process.execArgv.filter((flag) => flag === '--preserve-symlinks'),
    ],
    workerData,
    resourceLimits: { maxYoungGenerationSizeMb: 2, codeRangeSizeMb: 32 },
  });
}

/**
 * Loads the program on the calling thread, for when no other thread can start. That may be found out in the middle of
 * a synchronous write, where `import()` cannot be used, and a static import would slow the start of every application.
 */
export function loadWithoutThreads(): WithoutThreads {
  withoutThreads ??= loadProgram().withoutThreads();
  return withoutThreads;
}

function loadProgram(): Program {
  const file = findProgramFile();
  if (file) return loadInstalled(file) as Program;
  const run = builtin('node:vm').compileFunction(`${loadProgramBundle().text}return shaledb;`, [
    'require',
    'embeddedZstd',
  ]);
  return run(builtin, embeddedZstd);
}
