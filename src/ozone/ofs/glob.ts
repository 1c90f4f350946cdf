import { alternativesOf, hasWildcard, literalPrefixOf, matcherOf, withoutEscapes } from './glob-pattern.js';
import { isReachable, type OfsPath } from './path.js';
import { isDenied, isMissing, isObjectStore, unless } from './results.js';
import type { PathStatus, Tree } from './tree.js';

const isClosedToUser = (error: unknown) => isDenied(error) || isObjectStore(error);

/** Returns the matches, sorted by path. As in a shell, a pattern that matches nothing is tried as a literal path. */
export async function glob(tree: Tree, pattern: string, resolve: (text: string) => OfsPath): Promise<PathStatus[]> {
  const plain = resolve(pattern);
  const found = new Map<string, PathStatus>();
  for (const alternative of /[*?[{\\]/.test(pattern) ? alternativesOf(pattern) : []) {
    const { names, authority } = resolve(alternative);
    for (const status of await expand(tree, resolve(`ofs://${authority}/`), names, false))
      found.set(status.path, status);
  }
  if (found.size > 0) return [...found.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
  const status = await tree.find(plain);
  return status ? [status] : [];
}

/**
 * Matches the pattern's components `rest` beneath `path`. `viaWildcard` says whether a wildcard led to `path`. If so, a
 * directory that the user cannot enter is simply no match; if the pattern named it literally, it is an error.
 */
async function expand(tree: Tree, path: OfsPath, rest: readonly string[], viaWildcard: boolean): Promise<PathStatus[]> {
  const [part, ...later] = rest;
  const isIgnored = (error: unknown) => isMissing(error) || (viaWildcard && isClosedToUser(error));
  if (part === undefined) return [(await unless(isIgnored, tree.find(path))) ?? []].flat();
  if (!hasWildcard(part)) {
    const end = rest.findIndex(hasWildcard);
    const names = (end < 0 ? rest : rest.slice(0, end)).map(withoutEscapes);
    return names.every(isReachable) ? expand(tree, path.child(...names), rest.slice(names.length), viaWildcard) : [];
  }
  const matches = (await unless(isIgnored, matchingChildren(tree, path, part))) ?? [];
  if (later.length === 0) return matches;
  const found: PathStatus[][] = [];
  for (const { name, isDirectory } of matches)
    if (isDirectory) found.push(await expand(tree, path.child(name), later, true));
  return found.flat();
}

async function matchingChildren(tree: Tree, path: OfsPath, pattern: string): Promise<PathStatus[]> {
  const matches = matcherOf(pattern);
  const found: PathStatus[] = [];
  // Listing a file yields the file itself, which must not be taken for a child.
  for await (const child of tree.children(path, () => {}, literalPrefixOf(pattern)))
    if (child.path !== path.text && matches(child.name)) found.push(child);
  return found;
}
