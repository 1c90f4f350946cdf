// Matches Hadoop's glob patterns: `?`, `*`, `[a-c]`, `[^a]` or `[!a]`, `{one,two/three}`, and `\` as an escape.

import { invalid } from '../util/checks.js';

const MAX_ALTERNATIVES = 4096;
/** Matches one token of a pattern: an escaped character, a whole character class, or any single character. */
const TOKEN = /\\.|\[[!^]?\]?(?:\\.|[^\]\\/])*\]|./gsu;
const RANGE = /\\?(.)(?:-\\?(.))?/gsu;

/** One step of a compiled pattern: a test of one character, or undefined for `*`. */
type Step = ((character: string) => boolean) | undefined;

const tokensOf = (pattern: string): string[] => pattern.match(TOKEN) ?? [];
const isClass = (token: string) => token.length > 2 && token.startsWith('[');

const isWildcard = (token: string) => token === '*' || token === '?' || isClass(token);

export const hasWildcard = (pattern: string): boolean => tokensOf(pattern).some(isWildcard);

export const withoutEscapes = (pattern: string): string => pattern.replace(/\\(.)/gsu, '$1');

/** Returns the text with which every name that matches a pattern begins. */
export function literalPrefixOf(pattern: string): string {
  const tokens = tokensOf(pattern);
  const end = tokens.findIndex((token) => isWildcard(token) || token === '{');
  return withoutEscapes((end < 0 ? tokens : tokens.slice(0, end)).join(''));
}

/** Expands the braces of a pattern into patterns without braces. An unmatched brace is an ordinary character. */
export function alternativesOf(pattern: string): string[] {
  const done: string[] = [];
  const pending = [tokensOf(pattern)];
  for (let tokens = pending.pop(); tokens; tokens = pending.pop()) {
    const close = tokens.indexOf('}', tokens.indexOf('{') + 1);
    const open = close < 0 ? -1 : tokens.lastIndexOf('{', close);
    if (open < 0) done.push(tokens.join(''));
    else {
      const choices: string[][] = [[]];
      for (const token of tokens.slice(open + 1, close)) token === ',' ? choices.push([]) : choices.at(-1)?.push(token);
      for (const choice of choices.reverse())
        pending.push([...tokens.slice(0, open), ...choice, ...tokens.slice(close + 1)]);
    }
    if (done.length + pending.length > MAX_ALTERNATIVES) {
      throw invalid(`the pattern has more than ${MAX_ALTERNATIVES} alternatives`);
    }
  }
  return [...new Set(done)];
}

/** Compiles a pattern into a function that tests one name. */
export function matcherOf(pattern: string): (name: string) => boolean {
  const alternatives = alternativesOf(pattern).map((alternative) => tokensOf(alternative).map(stepOf));
  return (name) => alternatives.some((steps) => matches(steps, [...name]));
}

function stepOf(token: string): Step {
  if (token === '*') return undefined;
  if (token === '?') return () => true;
  const plain = withoutEscapes(token);
  if (!isClass(token)) return (character) => character === plain;
  const isNegated = /^\[[!^]/.test(token);
  const code = (character = '') => character.codePointAt(0) ?? 0;
  const members = token.slice(isNegated ? 2 : 1, -1).matchAll(RANGE);
  const ranges = Array.from(members, ([, low, high = low]) => [code(low), code(high)] as const);
  return (character) => ranges.some(([low, high]) => code(character) >= low && code(character) <= high) !== isNegated;
}

/**
 * Matches a name. It backtracks only to the last `*`, so unlike a regular expression it never takes exponential time.
 */
function matches(steps: readonly Step[], characters: readonly string[]): boolean {
  let [next, afterStar, starEnd] = [0, -1, 0];
  for (let at = 0; at < characters.length; ) {
    const step = steps[next];
    if (next < steps.length && !step) [afterStar, starEnd] = [++next, at];
    else if (step?.(characters[at] as string)) [next, at] = [next + 1, at + 1];
    else if (afterStar < 0) return false;
    else [next, at] = [afterStar, ++starEnd];
  }
  return steps.slice(next).every((step) => !step);
}
