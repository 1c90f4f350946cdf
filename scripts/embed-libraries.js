// Copies the libraries' files that a bundler would miss into dist/embedded, unaltered, as modules that export strings.
// src/util/installed.ts explains when they are used.
import fs from 'node:fs';
import path from 'node:path';

const root = path.dirname(import.meta.dirname);
const read = (name, file, encoding = 'utf8') => fs.readFileSync(path.join(root, 'node_modules', name, file), encoding);

/** The package of zstd has no licence file, so NOTICE has the text. */
const ZSTD_LICENCE = 'Zstandard (c) Meta Platforms, Inc., BSD-3-Clause. Built by @bokuweb/zstd-wasm, MIT.\n';

/** Names a package, its version and its licence, in a comment of the kind that bundlers keep. */
function notice(name) {
  const { version } = JSON.parse(read(name, 'package.json'));
  const file = ['LICENSE', 'LICENSE.md', 'LICENSE_MIT'].find((each) =>
    fs.existsSync(path.join(root, 'node_modules', name, each)),
  );
  return `/*! ${name} ${version}\n${name === '@bokuweb/zstd-wasm' ? ZSTD_LICENCE : read(name, file)}*/\n`;
}

/** Writes a module that exports `value`, headed by the notices of the packages whose code is in that value. */
export function writeEmbedded(file, packages, value) {
  const directory = path.join(root, 'dist/embedded');
  fs.mkdirSync(directory, { recursive: true });
  const text = `${packages.map(notice).join('')}module.exports = ${JSON.stringify(value)};\n`;
  fs.writeFileSync(path.join(directory, file), text);
}

export function embedLibraries() {
  const [lz4, xxhash, zstd] = ['lz4-wasm-nodejs', 'xxhash-wasm', '@bokuweb/zstd-wasm'];
  writeEmbedded('lz4-package.cjs', [lz4], {
    source: read(lz4, 'lz4_wasm_nodejs.js'),
    binary: read(lz4, 'lz4_wasm_nodejs_bg.wasm', 'base64'),
  });
  writeEmbedded('xxhash-binary.cjs', [xxhash], read(xxhash, 'workerd/xxhash.wasm', 'base64'));
  writeEmbedded('zstd-binary.cjs', [zstd], read(zstd, 'dist/common/zstd.wasm', 'base64'));
}
