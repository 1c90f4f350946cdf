// Holds the shape of the source: its folders are a one-way stack, type imports included, and the tests mirror them.
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { foldersInCircles, importsOf, importsUnder } from '../support/import-graph.js';

/** From the bottom up. A folder may import only those before it. `index` is the entry point `shaledb`. */
const LAYERS = [
  ['util', 'kernels', 'format', 'fs', 'codecs', 'options', 'compression'],
  ['wal', 'manifest', 'memtable', 'sst', 'blob', 'compaction', 'background'],
  ['state', 'read', 'write', 'recovery', 'transaction', 'engine', 'backup', 'repair', 'replication'],
  ['api', 'ceph', 'index', 'level', 'ozone', 'cli'],
].flat();
/** The subfolders of these folders, from the bottom up. A folder's own files gather them, and so lie on top. */
const SUBLAYERS = {
  ozone: [
    ['util', 'protobuf', 'messages', 'codecs', 'definitions', 'databases', 'protocol', 'settings', 'services'],
    ['containers', 'blocks', 'validators', 'namespace', 'snapshots', 'upgrade', 'manager', 'ofs', 'recon', 'stack'],
  ].flat(),
  cli: ['common', 'sst-dump', 'ldb', 'inspect', 'ceph-kvstore', 'ozone'],
  'cli/ozone': ['common', 'values', 'debug', 'fs', 'sh', 'freon', 'repair'],
};
/** What each of these may import. The entry point exports `cephTable`, so `ceph` takes the same names from below it. */
const PUBLIC_INTERFACE_OF = { ceph: 'api/index', level: 'index', ozone: 'index' };
/** The folders of `test` that mirror nothing: stored samples, helpers, and tests of the product as a whole. */
const UNMIRRORED = ['data', 'support', 'system'];

const root = path.join(import.meta.dirname, '../..');
// The build writes the modules in `embedded`, which hold only data.
const imports = importsUnder(path.join(root, 'src')).filter(([, to]) => !to.startsWith('embedded/'));
const layerOf = (file) => file.split('/')[0];
const foldersOf = (directory) =>
  fs
    .readdirSync(path.join(root, directory), { withFileTypes: true })
    .flatMap((it) => (it.isDirectory() ? it.name : []));

test('every folder of src has its place in the stack', () => {
  expect([...foldersOf('src'), 'index'].sort()).toEqual(LAYERS.toSorted());
});

test('no file imports from a higher layer', () => {
  const height = (file) => LAYERS.indexOf(layerOf(file));
  expect(imports.length).toBeGreaterThan(1000);
  expect(imports.filter(([from, to]) => height(to) < 0 || height(to) > height(from))).toEqual([]);
});

test('no folders form a circle, at any depth', () => {
  expect(foldersInCircles(imports)).toEqual([]);
});

test.for(Object.entries(PUBLIC_INTERFACE_OF))('%s uses only the public interface', ([folder, entry]) => {
  const outward = imports.filter(([from, to]) => layerOf(from) === folder && layerOf(to) !== folder);
  expect(new Set(outward.map(([, to]) => to))).toEqual(new Set([entry]));
});

test('test mirrors src', () => {
  expect(foldersOf('test').sort()).toEqual([...foldersOf('src'), ...UNMIRRORED].sort());
});

describe.for(Object.entries(SUBLAYERS))('within %s', ([folder, order]) => {
  test('every subfolder has its place in the stack', () => {
    expect(foldersOf(`src/${folder}`).sort()).toEqual(order.toSorted());
  });

  test('no file imports from a higher layer', () => {
    const height = (file) => {
      const [subfolder, below] = file.slice(folder.length + 1).split('/');
      return below === undefined ? order.length : order.indexOf(subfolder);
    };
    const inner = imports.filter((ends) => ends.every((file) => file.startsWith(`${folder}/`)));
    expect(inner.length).toBeGreaterThan(100);
    expect(inner.filter(([from, to]) => height(to) > height(from))).toEqual([]);
  });

  test('every folder of tests mirrors a subfolder', () => {
    expect(order).toEqual(expect.arrayContaining(foldersOf(`test/${folder}`)));
  });
});

describe('the check itself', () => {
  test.for([
    "import { a } from '../b/c.js';",
    "import type { A } from '../b/c.js';",
    "export type {\n  A,\n} from '../b/c.js';",
    "import '../b/c.js';",
    "type A = typeof import('../b/c.js');",
    "const a = require('../b/c.cjs');",
  ])('sees %j', (text) => {
    expect(importsOf('a/x.ts', text)).toEqual(['b/c']);
  });

  test.for([
    ['between nested folders', 'p/a/x>p/b/x p/b/y>p/c/deep/x p/c/y>p/a/y', ['p/a/', 'p/b/', 'p/c/']],
    ['through a loose file', 'p/index>p/a/x p/a/y>p/index', ['p/a/']],
    ['nowhere in a stack', 'p/index>p/a/x p/a/x>p/b/x p/a/x>p/a/y p/a/y>p/a/x', []],
  ])('finds a circle %s', ([, graph, expected]) => {
    expect(foldersInCircles(graph.split(' ').map((edge) => edge.split('>')))).toEqual(expected);
  });
});
