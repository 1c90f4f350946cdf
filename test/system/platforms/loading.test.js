import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { outputOf, ROOT } from './support.js';

const MANIFEST = path.join(ROOT, 'package.json');
const ENTRY_POINTS = Object.keys(JSON.parse(fs.readFileSync(MANIFEST, 'utf8')).exports)
  .filter((name) => !name.endsWith('.json'))
  .map((name) => path.posix.join('shaledb', name));

/** The files of the project and its libraries that importing one of ours runs, as the debugger lists them. */
function filesLoadedBy(entry) {
  const program = `import { Session } from 'node:inspector';
    await import(${JSON.stringify(pathToFileURL(path.join(ROOT, entry)))});
    const session = new Session();
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => console.log(params.url));
    session.post('Debugger.enable');`;
  const root = pathToFileURL(ROOT + path.sep).href;
  const urls = outputOf([process.execPath, '--input-type=module', '--eval', program]).split('\n');
  return urls.filter((url) => url.startsWith(root)).map((url) => url.slice(root.length));
}

test('importing the core loads nothing of Ozone, Level, the command line, the background or any library', () => {
  const files = filesLoadedBy('dist/index.js');
  expect(files).toEqual(expect.arrayContaining(['dist/api/open.js', 'dist/compression/libraries.cjs']));
  const unwanted =
    /^(?:dist\/(?:ozone|level|cli)|node_modules)\/|(?:scheduler\.js|program-bundle\.cjs|zstd-binary\.cjs)$/;
  expect(files.filter((file) => unwanted.test(file))).toEqual([]);
});

test.runIf(process.features.require_module).each(ENTRY_POINTS)('require gives what import does: %s', (name) => {
  const program = `const load = require('node:module').createRequire(${JSON.stringify(MANIFEST)});
    const required = load('${name}');
    import(require('node:url').pathToFileURL(load.resolve('${name}'))).then((imported) => {
      const names = Object.keys(imported);
      console.log(names.length > 0 && names.every((name) => imported[name] === required[name]));
    });`;
  expect(outputOf([process.execPath, '--eval', program])).toBe('true\n');
});
