// The field paths of `--fields` and `--filter`, such as `acls.name`. A path passes through lists and through maps of
// objects. In a map of strings, the rest of the path is a key of the map.

import { quoted } from '../../../util/check.js';
import { invalidArgument } from '../../../util/errors.js';
import { elementOf, type View } from '../values/view.js';

/** The step that stands for every value of a map. */
const EVERY = Symbol('every');

type Step = string | typeof EVERY;
export type Path = readonly Step[];
/** A tree of the selected steps. An empty selection keeps everything below it. */
type Selection = Map<Step, Selection>;

const isObject = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null;

export function resolvePath(flag: string, root: View, text: string): { path: Path; view: View } {
  const names = text.trim().split('.');
  const path: Step[] = [];
  let view = root;
  while (names.length > 0) {
    if (view.item) {
      if (view.isMap) path.push(elementOf(view).fields ? EVERY : names.splice(0).join('.'));
      view = view.item;
      continue;
    }
    const name = names.shift() as string;
    const next = view.fields?.get(name);
    if (!next) {
      const others = view.fields ? `only ${[...view.fields.keys()].join(', ')}` : 'nor any other';
      throw invalidArgument(`${flag}: ${view.name} has no field ${quoted(name)}, ${others}`);
    }
    path.push(name);
    view = next;
  }
  return { path, view };
}

/** Tells whether any scalar value at the end of the path passes the test. */
export function someAt(value: unknown, path: Path, passes: (found: unknown) => boolean, depth = 0): boolean {
  if (Array.isArray(value)) return value.some((item) => someAt(item, path, passes, depth));
  const step = path[depth];
  if (!isObject(value)) return step === undefined && value !== undefined && passes(value);
  if (typeof step === 'string') return someAt(value[step], path, passes, depth + 1);
  return Object.values(value).some((item) => someAt(item, path, passes, depth + 1));
}

/** Makes a function that keeps only these paths of a value. */
export function selector(paths: readonly Path[]): (value: unknown) => unknown {
  const root: Selection = new Map();
  // Shorter paths are added last, so that each replaces the longer paths below it.
  for (const path of paths.toSorted((a, b) => b.length - a.length)) {
    let node = root;
    for (const step of path) node = node.get(step) ?? (node.set(step, new Map()).get(step) as Selection);
    node.clear();
  }
  return (value) => select(value, root);
}

function select(value: unknown, selection: Selection): unknown {
  if (selection.size === 0 || !isObject(value)) return value;
  if (Array.isArray(value)) return value.map((item) => select(item, selection));
  const kept = Object.create(null);
  for (const name in value) {
    const below = selection.get(name) ?? selection.get(EVERY);
    if (below) kept[name] = select(value[name], below);
  }
  return kept;
}
