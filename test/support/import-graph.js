import fs from 'node:fs';
import path from 'node:path/posix';

/** Matches static imports, re-exports, `import()` and `require()` of a relative path, with or without `type`. */
const RELATIVE_IMPORT = /\b(?:from\s+|import\s*\(?\s*|require\(\s*)['"](\.\.?\/[^'"]*)['"]/g;

/** Returns the paths that a source file imports, relative to the same root as `file` and without extensions. */
export const importsOf = (file, text) =>
  [...text.matchAll(RELATIVE_IMPORT)].map(([, target]) => withoutExtension(path.join(path.dirname(file), target)));

/** Returns every import between the TypeScript files under a directory, as `[from, to]`. */
export function importsUnder(root) {
  const files = fs.readdirSync(root, { recursive: true }).filter((name) => /\.c?ts$/.test(name));
  return files.flatMap((name) => {
    const file = name.replaceAll('\\', '/');
    const targets = importsOf(file, fs.readFileSync(path.join(root, file), 'utf8'));
    return targets.map((target) => [withoutExtension(file), target]);
  });
}

/**
 * Returns the folders that lie on a circle of imports, at any depth. Within its parent, a folder counts as one node
 * and each loose file as another, so an entry file may gather the folders beside it, but they may not import it back.
 */
export function foldersInCircles(imports) {
  const edges = new Map();
  for (const pair of imports) {
    const [from, to] = pair.map((file) => file.split(/(?<=\/)/));
    const depth = from.findIndex((part, at) => part !== to[at]);
    const [source, target] = [from, to].map((parts) => parts.slice(0, depth + 1).join(''));
    if (depth >= 0) edges.set(source, [...(edges.get(source) ?? []), target]);
  }
  const reachesItself = (start) => {
    const reached = new Set(edges.get(start));
    for (const node of reached) for (const next of edges.get(node) ?? []) reached.add(next);
    return reached.has(start);
  };
  return [...edges.keys()].filter((node) => node.endsWith('/') && reachesItself(node)).sort();
}

const withoutExtension = (file) => file.replace(/(?:\.d)?\.c?[jt]s$/, '');
