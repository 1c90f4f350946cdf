// Joins the background code in dist/ into the text of one script, as src/background/program.ts describes.
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';

const root = path.dirname(import.meta.dirname);

const ENTRY = `
  export const schedulerThread = () => void require('./dist/background/scheduler-thread.js');
  export const poolThread = () => void require('./node_modules/piscina/dist/worker.js');
  export const withoutThreads = () => require('./dist/background/without-threads.js');`;

/** Piscina starts its threads from a file of its own, which then loads the task's. It has no option for either. */
const PISCINA_EDITS = {
  'worker_pool/index.js': [
    '.Worker(filename, workerOpts)',
    '.Worker(Buffer.from(workerOpts.workerData.poolScript).toString(), { ...workerOpts, eval: true })',
  ],
  'worker.js': ['require(s)', `require(${JSON.stringify(path.join(root, 'dist/background/pool/pool-worker.js'))})`],
};

function editPiscina(bundler) {
  for (const [file, [before, after]] of Object.entries(PISCINA_EDITS)) {
    const source = fs.readFileSync(path.join(root, 'node_modules/piscina/dist', file), 'utf8');
    const parts = source.split(before);
    if (parts.length !== 2) throw new Error(`Piscina's ${file} no longer has ${before} exactly once`);
    const filter = new RegExp(`piscina/dist/${file}$`.replaceAll('/', '[\\\\/]'));
    bundler.onLoad({ filter }, () => ({ contents: parts.join(after) }));
  }
}

/** It is larger than all the rest, so whoever runs the script supplies it. */
function leaveOutZstd(bundler) {
  bundler.onLoad({ filter: /zstd-binary\.cjs$/ }, () => ({ contents: 'module.exports = loadZstdBinary();' }));
}

/** In a comment that bundlers keep. */
function licencesOf(inputs) {
  const packages = new Set(inputs.flatMap((file) => /node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(file)?.[1] ?? []));
  const licence = (name) => fs.readFileSync(path.join(root, 'node_modules', name, 'LICENSE'), 'utf8');
  return [...packages].map((name) => `/*! ${name}\n${licence(name)}*/\n`).join('');
}

const { outputFiles, metafile } = await build({
  absWorkingDir: root,
  stdin: { contents: ENTRY, resolveDir: root },
  bundle: true,
  platform: 'node',
  target: 'node20.12',
  format: 'iife',
  globalName: 'shaledb',
  banner: { js: "'use strict';" },
  footer: { js: '//# sourceURL=shaledb-background.js' },
  // Piscina's native addon, for an option that we do not use.
  external: ['@napi-rs/nice'],
  plugins: [
    { name: 'edit-piscina', setup: editPiscina },
    { name: 'leave-out-zstd', setup: leaveOutZstd },
  ],
  // Every thread holds the text. Names stay, for stack traces and profiles.
  minifyWhitespace: true,
  legalComments: 'none',
  metafile: true,
  write: false,
});

fs.writeFileSync(
  path.join(root, 'dist/background/program-bundle.cjs'),
  `${licencesOf(Object.keys(metafile.inputs))}module.exports = ${JSON.stringify(outputFiles[0].text)};\n`,
);
