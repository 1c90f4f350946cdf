import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { temporaryDirectory } from '../support/directories.js';
import { ALL_WELL, APPLICATION, outputOf, ROOT, runApplication } from './support.js';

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

test.each(['esm', 'cjs'])("Ozone's settings are read in a bundle: %s", async (format) => {
  const site = path.join(temporaryDirectory(), 'ozone-site.xml');
  const property = '<property><name>ozone.om.db.dirs</name><value>/data/om</value></property>';
  fs.writeFileSync(site, `<configuration>${property}</configuration>`);
  const contents = `import { loadSettings } from 'shaledb/ozone';
    loadSettings({ file: process.argv[2] }).then((settings) => console.log(settings.text('ozone.om.db.dirs')));`;
  const file = await bundle({ stdin: { contents, resolveDir: ROOT }, format, minify: true });
  expect(outputOf([process.execPath, file, site])).toBe('/data/om\n');
});
