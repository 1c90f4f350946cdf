// Joins the background code in dist/ into one script, as a file and as a text. src/background/program.ts explains both.
import path from 'node:path';
import { build } from 'esbuild';
import { writeEmbedded } from './embed-libraries.js';

const root = path.dirname(import.meta.dirname);
const directory = path.join(root, 'dist/background');

/** Each export requires its module when it is called, so that a thread evaluates only the code of its own role. */
const ENTRY = `
  export const schedulerThread = () => void require('./scheduler-thread.js');
  export const poolThread = () => require('./pool/pool-worker.js').serveTasks();
  export const runTask = (task) => require('./pool/pool-worker.js').runPiscinaTask(task);
  export const withoutThreads = () => require('./without-threads.js');`;

const COMMON = {
  absWorkingDir: root,
  stdin: { contents: ENTRY, resolveDir: directory },
  bundle: true,
  platform: 'node',
  target: 'node20.12',
  banner: { js: "'use strict';" },
  // Every thread keeps the source in memory, so whitespace goes. Names stay, for stack traces and profiles.
  minifyWhitespace: true,
  legalComments: 'none',
};

/** Our CommonJS modules load libraries and find files from the place where they are, so they stay there. */
function keepCommonJsInPlace(bundler) {
  bundler.onResolve({ filter: /^\..*\.cjs$/ }, ({ path: specifier, resolveDir }) => {
    const relative = path.relative(directory, path.resolve(resolveDir, specifier));
    return { path: `./${relative.replaceAll(path.sep, '/')}`, external: true };
  });
}

/** zstd is larger than all the rest of the text, so whoever runs the text supplies it. */
function leaveOutZstd(bundler) {
  bundler.onLoad({ filter: /zstd-binary\.cjs$/ }, () => ({ contents: 'module.exports = embeddedZstd();' }));
}

const fileForm = await build({
  ...COMMON,
  format: 'cjs',
  outdir: directory,
  entryNames: 'program-[hash]',
  outExtension: { '.js': '.cjs' },
  metafile: true,
  packages: 'external',
  plugins: [{ name: 'keep-commonjs-in-place', setup: keepCommonJsInPlace }],
  sourcemap: true,
  sourcesContent: false,
});

const { outputFiles, metafile } = await build({
  ...COMMON,
  format: 'iife',
  globalName: 'shaledb',
  footer: { js: '//# sourceURL=shaledb-background.js' },
  // The text never loads these: it has a pool of its own, and jobs do not cross-check blocks with the libraries.
  external: ['piscina', 'xxhash-wasm', '*/xxhash-binary.cjs', '*/lz4-package.cjs'],
  plugins: [{ name: 'leave-out-zstd', setup: leaveOutZstd }],
  metafile: true,
  write: false,
});
const packages = Object.keys(metafile.inputs).flatMap(
  (file) => /node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(file)?.[1] ?? [],
);
const fileName = path.basename(Object.keys(fileForm.metafile.outputs).find((file) => file.endsWith('.cjs')));
writeEmbedded('program-bundle.cjs', [...new Set(packages)], { fileName, text: outputFiles[0].text });
