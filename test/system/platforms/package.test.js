// Tests of the package as npm installs it: the files of the tarball, beside its dependencies and nothing else.
import { execSync } from 'node:child_process';
import fs from 'node:fs';
import { isBuiltin } from 'node:module';
import os from 'node:os';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { temporaryDirectory } from '../../support/directories.js';
import { needsRuntime, QUIET, RUNTIMES } from '../../support/runtimes.js';
import { ALL_WELL, APPLICATION, outputOf, ROOT, runApplication } from './support.js';

const readJson = (...parts) => JSON.parse(fs.readFileSync(path.join(...parts), 'utf8'));
const MANIFEST = readJson(ROOT, 'package.json');
/** The entries of the lock file that a user's install has too, by their paths. */
const RUNTIME_PACKAGES = Object.entries(readJson(ROOT, 'package-lock.json').packages).filter(
  ([place, { dev, peer, devOptional }]) => place && !dev && !peer && !devOptional,
);

const PROGRAM_FILE = /^dist\/background\/program-[A-Z0-9]{8}\.cjs$/;

let staging;
let shipped;

beforeAll(() => {
  // npm may run `prepare` even when told to ignore scripts, and that would rebuild dist under the other tests.
  staging = fs.mkdtempSync(path.join(os.tmpdir(), 'shaledb-test-'));
  for (const name of MANIFEST.files.filter((entry) => !entry.startsWith('!'))) {
    fs.cpSync(path.join(ROOT, name), path.join(staging, name), { recursive: true });
  }
  fs.writeFileSync(path.join(staging, 'package.json'), JSON.stringify({ ...MANIFEST, scripts: {} }));
  const listing = execSync('npm pack --dry-run --json --offline', { cwd: staging, encoding: 'utf8', stdio: 'pipe' });
  shipped = JSON.parse(listing)[0].files.map((file) => file.path);
});

afterAll(() => fs.rmSync(staging, { recursive: true, force: true }));

const readShipped = (file) => fs.readFileSync(path.join(staging, file), 'utf8');

/** Makes a project that has application.js and shaledb, with no optional dependency. `keep` chooses shaledb's files. */
function install(keep = () => true) {
  const project = fs.realpathSync(temporaryDirectory());
  const shaledb = path.join(project, 'node_modules/shaledb');
  for (const file of shipped.filter(keep)) fs.cpSync(path.join(staging, file), path.join(shaledb, file));
  for (const [place, { optional }] of RUNTIME_PACKAGES) {
    if (!optional) fs.cpSync(path.join(ROOT, place), path.join(project, place), { recursive: true });
  }
  const manifest = { type: 'module', dependencies: { shaledb: MANIFEST.version } };
  fs.writeFileSync(path.join(project, 'package.json'), JSON.stringify(manifest));
  const application = path.join(project, 'application.js');
  fs.copyFileSync(APPLICATION, application);
  return { project, shaledb, application };
}

describe('third-party code', () => {
  const packageOf = (specifier) => /^(?:@[^/]+\/)?[^/]+/.exec(specifier)[0];

  test('the shipped code loads each dependency, and no other package', () => {
    // The last form is a call of what `createRequire(import.meta.url)` returns.
    const forms = /^import |^(?:import|export) [^;'"=]* from |\b(?:import|require|resolveInstalled)\(|\burl\)\(/;
    const load = new RegExp(`(?:${forms.source})['"]([\\w@][^'"]*)['"]`, 'gm');
    const specifiers = shipped
      .filter((file) => /^dist\/(?!embedded\/).*\.(?:c?js|d\.c?ts)$/.test(file))
      .flatMap((file) => [
        ...readShipped(file)
          .replaceAll(/^\s*(?:\/\/|\/?\*).*$/gm, '')
          .matchAll(load),
      ])
      .map(([, specifier]) => specifier)
      .filter((specifier) => !specifier.startsWith('node:') && !isBuiltin(specifier));
    const declared = Object.keys({ ...MANIFEST.dependencies, ...MANIFEST.peerDependencies });
    expect([...new Set(specifiers.map(packageOf))].sort()).toEqual(declared.sort());
  });

  test('outside dist/embedded, the shipped code is made from our own sources alone', () => {
    const code = shipped.filter((file) => /^dist\/(?!embedded\/|kernels\/.*binary).*\.c?js$/.test(file));
    const sources = code.flatMap((file) =>
      readJson(staging, `${file}.map`).sources.map((source) => path.posix.join(path.posix.dirname(file), source)),
    );
    expect(sources).toContain('src/background/pool/pool.ts');
    const isOurs = (source) => (source.startsWith('src/') && shipped.includes(source)) || source.startsWith('dist/');
    expect(sources.filter((source) => !isOurs(source))).toEqual([]);
  });

  test('each package in dist/embedded is a dependency at that very version, and NOTICE names it', () => {
    const held = shipped
      .filter((file) => file.startsWith('dist/embedded/'))
      .flatMap((file) => [...readShipped(file).matchAll(/^\/\*! (\S+) (\S+)$/gm)]);
    expect(held.map(([, name]) => name)).toContain('snappyjs');
    for (const [, name, version] of held) {
      expect(MANIFEST.dependencies[name], name).toBe(version);
      expect(readShipped('NOTICE')).toContain(name);
    }
  });

  test('no dependency has an install script, and the lock file names no registry', () => {
    expect(RUNTIME_PACKAGES.filter(([, { hasInstallScript }]) => hasInstallScript)).toEqual([]);
    expect(fs.readFileSync(path.join(ROOT, 'package-lock.json'), 'utf8')).not.toContain('"resolved"');
  });
});

describe('an ordinary install', () => {
  /** Leaves only the name of the threads' file in dist/embedded, so that no embedded code can run. */
  function installWithoutEmbedded() {
    const installed = install((file) => !file.startsWith('dist/embedded/'));
    const embedded = path.join(installed.shaledb, 'dist/embedded');
    const fileName = path.basename(shipped.find((file) => PROGRAM_FILE.test(file)));
    fs.mkdirSync(embedded);
    fs.writeFileSync(path.join(embedded, 'program-bundle.cjs'), `exports.fileName = '${fileName}'; exports.text = '';`);
    fs.writeFileSync(path.join(embedded, 'zstd-binary.cjs'), "module.exports = '';");
    return installed;
  }

  test.for(['this Node', 'Bun'])('runs the installed libraries, and no embedded copy: %s', (name, context) => {
    needsRuntime(context, name);
    expect(runApplication([...RUNTIMES[name], installWithoutEmbedded().application], QUIET)).toEqual(ALL_WELL);
  });

  test('has its threads on Deno, even for a script that belongs to no project', (context) => {
    needsRuntime(context, 'Deno');
    const { shaledb, application } = install();
    const script = path.join(temporaryDirectory(), 'application.mjs');
    const entry = JSON.stringify(pathToFileURL(path.join(shaledb, MANIFEST.main)));
    fs.writeFileSync(script, fs.readFileSync(application, 'utf8').replace("'shaledb'", entry));
    expect(runApplication([...RUNTIMES.Deno, script], QUIET)).toEqual(ALL_WELL);
  });

  test("runs its jobs in Piscina, checks with lz4-wasm and xxhash-wasm, and never loads Piscina's addon", () => {
    const { project, application } = installWithoutEmbedded();
    const record = path.join(project, 'loaded.txt');
    const watched = {
      piscina: 'piscina/dist/worker.js',
      lz4: 'lz4-wasm-nodejs/lz4_wasm_nodejs.js',
      xxhash: 'xxhash-wasm/cjs/xxhash-wasm.cjs',
      addon: '@napi-rs/nice/index.js',
    };
    for (const [name, file] of Object.entries(watched)) {
      const place = path.join(project, 'node_modules', file);
      fs.mkdirSync(path.dirname(place), { recursive: true });
      fs.appendFileSync(place, `\n;require('node:fs').appendFileSync(${JSON.stringify(record)}, '${name} ');`);
    }
    expect(runApplication([process.execPath, application])).toEqual(ALL_WELL);
    expect(new Set(fs.readFileSync(record, 'utf8').trim().split(' '))).toEqual(new Set(['piscina', 'lz4', 'xxhash']));
  });

  test('works from its embedded copies where a pruning tool has left out what is found by path', () => {
    const { project, application } = install();
    for (const name of ['piscina', 'lz4-wasm-nodejs', '@bokuweb']) {
      fs.rmSync(path.join(project, 'node_modules', name), { recursive: true });
    }
    expect(runApplication([process.execPath, application])).toEqual(ALL_WELL);
  });
});

test('an install whose packages are links works with --preserve-symlinks', () => {
  const { shaledb, application } = install();
  const store = path.join(temporaryDirectory(), 'shaledb');
  fs.renameSync(shaledb, store);
  fs.symlinkSync(store, shaledb);
  expect(runApplication([process.execPath, '--preserve-symlinks', application])).toEqual(ALL_WELL);
});

describe('a running process whose node_modules is removed', () => {
  /** Runs `body` with `db`, which has three families, and returns what it prints and the process's warnings. */
  function runWith(body) {
    const script = path.join(install().project, 'script.js');
    fs.writeFileSync(
      script,
      `import fs from 'node:fs';
      import { open } from 'shaledb';
      process.on('warning', ({ message }) => console.log(message));
      const columnFamilies = { snappy: { compression: 'snappy' }, zstd: { compression: 'zstd' } };
      let db = await open('db', { columnFamilies });
      const removeModules = () => fs.rmSync(new URL('node_modules', import.meta.url), { recursive: true });
      async function flushAll() {
        for (const name of db.columnFamilyNames()) await db.columnFamily(name).put('key', 'value '.repeat(100));
        await db.flush();
        console.log(db.liveFiles().length);
      }
      ${body}
      await db.close();`,
    );
    return outputOf([process.execPath, script]);
  }
  const AFTER_A_FLUSH = "await db.put('a', '1'); await db.flush(); removeModules();";

  test('goes on starting threads for the pool', () => {
    expect(runWith(`${AFTER_A_FLUSH} await flushAll(); await flushAll();`)).toBe('4\n7\n');
  });

  test("starts the scheduler's thread again after that has stopped", () => {
    const body = `const stopped = new Promise((resolve) => process.once('worker', (it) => it.on('exit', resolve)));
      ${AFTER_A_FLUSH}
      await db.close();
      const alive = setInterval(() => {}, 1000);
      await stopped;
      clearInterval(alive);
      db = await open('db');
      await flushAll();`;
    expect(runWith(body)).toBe('4\n');
  });

  test('before its first flush fails that flush, and can still close and reopen', () => {
    const body = `removeModules();
      await flushAll().catch(({ code, message }) => console.log(code, message.split(':')[0]));
      await db.close();
      db = await open('db', { readOnly: true });
      console.log(db.get('key').length);`;
    expect(runWith(body)).toBe('IO loading the background program\n600\n');
  });
});

test('source maps lead to the TypeScript line from the library, both kinds of thread, and the command', () => {
  const { project, shaledb, application } = install();
  const record = path.join(project, 'frames.txt');
  const preload = path.join(project, 'preload.cjs');
  fs.writeFileSync(
    preload,
    `const fs = require('node:fs');
    const { fdatasyncSync, fsyncSync } = fs;
    const role = ['caller', 'scheduler'][require('node:worker_threads').threadId] ?? 'pool';
    for (const [name, sync] of Object.entries({ fdatasyncSync, fsyncSync })) {
      fs[name] = (descriptor) => {
        const frame = new Error().stack.split('\\n')[2];
        fs.appendFileSync(${JSON.stringify(record)}, JSON.stringify({ role, frame }) + '\\n');
        sync(descriptor);
      };
    }
    require('node:module').syncBuiltinESMExports();`,
  );
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(preload)}` };
  const node = [process.execPath, '--enable-source-maps'];

  /** Checks that each recorded frame is a line that syncs a file, and returns the threads that had any. */
  function rolesWithRightFrames() {
    const calls = [...new Set(fs.readFileSync(record, 'utf8').trim().split('\n'))].map((line) => JSON.parse(line));
    fs.rmSync(record);
    for (const { frame } of calls) {
      expect(frame).toContain(path.join(shaledb, 'src'));
      const [, file, line] = /(node_modules.*\.ts):(\d+):\d+/.exec(frame);
      expect(fs.readFileSync(path.join(project, file), 'utf8').split('\n')[line - 1]).toMatch(/\b(?:sync|f\w*Sync)\(/);
    }
    return new Set(calls.map(({ role }) => role));
  }

  runApplication([...node, application], env);
  expect(rolesWithRightFrames()).toEqual(new Set(['caller', 'scheduler', 'pool']));
  const shale = path.join(shaledb, MANIFEST.bin.shale);
  outputOf([...node, shale, 'ldb', '--db=db', '--create_if_missing', 'put', 'key', 'value'], env);
  expect(rolesWithRightFrames()).toContain('caller');
});
