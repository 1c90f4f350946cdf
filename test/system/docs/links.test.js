import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { PAGES, parsePage, ROOT, relativeLinksOf } from './pages.js';

/** As GitHub names headings: one that repeats gets a number. */
function anchorsOf(prose) {
  const anchors = new Set();
  for (const [, heading] of prose.matchAll(/^#{1,6} +(.*?) *$/gm)) {
    const text = heading.replace(/\]\([^)]*\)/g, '').toLowerCase();
    const slug = text.replace(/[^\p{L}\p{N} _-]/gu, '').replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}

function brokenLinksOf({ name, prose }) {
  return relativeLinksOf(prose).filter((link) => {
    const [file, anchor] = link.split('#');
    const target = file ? path.join(ROOT, path.dirname(name), decodeURI(file)) : path.join(ROOT, name);
    if (!fs.existsSync(target)) return true;
    return anchor !== undefined && !anchorsOf(parsePage(fs.readFileSync(target, 'utf8')).prose).has(anchor);
  });
}

test('every relative link and anchor of the manual resolves', () => {
  expect(PAGES.flatMap((page) => brokenLinksOf(page).map((link) => `${page.name}: ${link}`))).toEqual([]);
});

test('a missing file or heading is noticed', () => {
  const prose = '[a](api.md#reading) [b](api.md#chairs) [c](gone.md) [d](#gone) `[e](code.md)` [f](../../LICENSE)';
  expect(brokenLinksOf({ name: 'docs/reference/api.md', prose })).toEqual(['api.md#chairs', 'gone.md', '#gone']);
});

test('the README links to the index, and the indexes link to every page', () => {
  const linkedFrom = ({ name, prose }) =>
    relativeLinksOf(prose).map((link) => path.posix.join(path.posix.dirname(name), link));
  const [readme, ...others] = PAGES;
  const indexes = others.filter(({ name }) => name.endsWith('/README.md'));
  const links = [...linkedFrom(readme).filter((name) => name === 'docs/README.md'), ...indexes.flatMap(linkedFrom)];
  expect(others.map(({ name }) => name).filter((name) => !links.includes(name))).toEqual([]);
});

/** The paths in code spans that start in a folder of the project, or in a folder of `src`. */
function sourcePathsOf(prose) {
  const layers = fs.readdirSync(path.join(ROOT, 'src'));
  return [...prose.matchAll(/`([^`]+)`/g)]
    .flatMap(([, span]) => span.split(' '))
    .flatMap((word) => {
      if (/^(?:src|test|scripts|bench|examples|docs|\.ci)\/[\w./-]*$/.test(word)) return word;
      return /^[\w-]+\/[\w./-]+$/.test(word) && layers.includes(word.split('/')[0]) ? `src/${word}` : [];
    });
}

const missingPathsOf = ({ prose }) => sourcePathsOf(prose).filter((file) => !fs.existsSync(path.join(ROOT, file)));

test('every source path that the manual names exists', () => {
  expect(PAGES.flatMap((page) => missingPathsOf(page).map((file) => `${page.name}: ${file}`))).toEqual([]);
});

test('a missing source path is noticed', () => {
  const prose = '`src/index.ts` `src/gone.ts` `wal/log-format.ts` `wal/gone.ts` `node scripts/gone.js` `text/plain`';
  expect(missingPathsOf({ prose })).toEqual(['src/gone.ts', 'src/wal/gone.ts', 'scripts/gone.js']);
});
