import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../../support/directories.js';
import { ALL_WELL, APPLICATION, outputOf, preloading, ROOT, runApplication } from './support.js';

/** Returns the path of the bundle, which is alone in a directory far from any node_modules. */
async function bundle(options) {
  const outfile = path.join(temporaryDirectory(), options.format === 'esm' ? 'app.mjs' : 'app.cjs');
  const { warnings } = await build({ bundle: true, platform: 'node', outfile, logLevel: 'silent', ...options });
  expect(warnings).toEqual([]);
  expect(fs.readdirSync(path.dirname(outfile))).toHaveLength(1);
  return outfile;
}

test.each([
  { format: 'esm', minify: false },
  { format: 'esm', minify: true },
  { format: 'cjs', minify: false },
  { format: 'cjs', minify: true },
])('a bundled application has its codecs and its threads: $format, minified $minify', async (options) => {
  const file = await bundle({ entryPoints: [APPLICATION], ...options });
  expect(runApplication([process.execPath, file])).toEqual(ALL_WELL);
});

// Rolldown needs a newer Node than shaledb does.
const rolldown = await import('rolldown').catch(() => undefined);

test.runIf(rolldown).each(['esm', 'cjs'])('a bundle made by rolldown works too: %s', async (format) => {
  const file = path.join(temporaryDirectory(), format === 'esm' ? 'app.mjs' : 'app.cjs');
  const logs = [];
  const onLog = (_level, { message }) => logs.push(message);
  await rolldown.build({
    input: APPLICATION,
    platform: 'node',
    onLog,
    checks: { pluginTimings: false },
    output: { file, format, minify: true, codeSplitting: false },
  });
  expect(logs).toEqual([]);
  expect(runApplication([process.execPath, file])).toEqual(ALL_WELL);
});

test.each([
  ['any thread', 'threadId === 0', 'main', 'the thread that opened the database: no room for a thread'],
  ["the pool's threads", 'threadId === 1', 'worker', 'one background thread: no room for a thread'],
])('a bundle works, with one warning, where the start of %s is refused', async (_, where, compactedOn, warning) => {
  const file = await bundle({ entryPoints: [APPLICATION], format: 'esm' });
  const env = preloading(`if (${where}) threads.Worker = function () { throw new Error('no room for a thread'); };`);
  const seen = runApplication([process.execPath, file], env);
  expect(seen).toEqual({ ...ALL_WELL, compactedOn, warnings: [expect.stringContaining(warning)] });
});

test("a bundle works, with one warning, where the pool's threads die at their start", async () => {
  const file = await bundle({ entryPoints: [APPLICATION], format: 'esm' });
  const seen = runApplication([process.execPath, file], preloading("if (threadId > 1) throw new Error('no room');"));
  expect(seen).toEqual({ ...ALL_WELL, warnings: [expect.stringContaining('one background thread: no room')] });
});

test('in a bundle, a thread that dies in a job fails that job, and another takes its place', async () => {
  const filter = 'export default () => process.exit(7);';
  const contents = `import { open } from 'shaledb';
    async function main() {
      const doomed = await open('doomed', { compactionFilter: 'data:text/javascript;base64,${btoa(filter)}' });
      await doomed.put('key', 'value');
      await doomed.flush();
      await doomed.compactRange().catch(({ code, message }) => console.log(code, message));
      await doomed.close().catch(() => {});
      const other = await open('other');
      await other.put('key', 'value');
      await other.flush();
      console.log(other.liveFiles().length);
      await other.close();
    }
    main();`;
  const file = await bundle({ stdin: { contents, resolveDir: ROOT }, format: 'cjs' });
  expect(outputOf([process.execPath, file])).toMatch(/^IO .*a worker thread died.*worker exited with code: 7\n1\n$/);
});

test.each(['esm', 'cjs'])("Ozone's settings are read in a bundle: %s", async (format) => {
  const site = path.join(temporaryDirectory(), 'ozone-site.xml');
  const property = '<property><name>ozone.om.db.dirs</name><value>/data/om</value></property>';
  fs.writeFileSync(site, `<configuration>${property}</configuration>`);
  const contents = `import { loadSettings } from 'shaledb/ozone';
    loadSettings({ file: process.argv[2] }).then((settings) => console.log(settings.text('ozone.om.db.dirs')));`;
  const file = await bundle({ stdin: { contents, resolveDir: ROOT }, format, minify: true });
  expect(outputOf([process.execPath, file, site])).toBe('/data/om\n');
});
