// The manual's pages, split into prose and fenced blocks.
import fs from 'node:fs';
import path from 'node:path';

export const ROOT = path.join(import.meta.dirname, '../../..');

const FENCE = /^( *)(`{3,}|~{3,})[ \t]*(\S*).*\n((?:.*\n)*?) *\2[ \t]*$/gm;

export function parsePage(text) {
  const blocks = [...text.matchAll(FENCE)].map(({ 1: indent, 3: language, 4: code, index }) => ({
    language,
    line: text.slice(0, index).split('\n').length,
    followsBlock: /(?:```|~~~)\s*$/.test(text.slice(0, index)),
    code: code.replace(new RegExp(`^${indent}`, 'gm'), ''),
  }));
  return { blocks, prose: text.replace(FENCE, '') };
}

export function relativeLinksOf(prose) {
  const links = prose.replace(/(`+).*?\1/g, '').matchAll(/\]\(([^)\s]+)|^\[[^\]]+\]: +(\S+)|(?:src|href)="([^"]+)"/gm);
  return [...links].map((match) => match[1] ?? match[2] ?? match[3]).filter((link) => !/^[a-z]+:/.test(link));
}

const inDocs = fs.readdirSync(path.join(ROOT, 'docs'), { recursive: true }).filter((name) => name.endsWith('.md'));

/** Each has its `name` from the root, its `blocks` and its `prose`. */
export const PAGES = ['README.md', ...inDocs.map((name) => `docs/${name}`)].map((name) => ({
  name,
  ...parsePage(fs.readFileSync(path.join(ROOT, name), 'utf8').replaceAll('\r\n', '\n')),
}));
