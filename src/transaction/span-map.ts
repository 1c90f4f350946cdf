import type { Span } from './span.js';

/** A span in a `SpanMap`, with its value. */
export interface Entry<Value> extends Span {
  readonly value: Value;
  /** The number by which `hasStampAbove` finds the entry. */
  readonly stamp: number;
}

interface Node<Value> {
  readonly entry: Entry<Value>;
  /** A random number that no node below this one exceeds, which keeps the tree's depth near the log of its size. */
  readonly priority: number;
  /** The highest stamp in this node's subtree. */
  readonly highestStamp: number;
  readonly left: Tree<Value>;
  readonly right: Tree<Value>;
}

type Tree<Value> = Node<Value> | undefined;

/**
 * An ordered map from disjoint spans to values, in which every operation takes logarithmic time. A map never changes:
 * `with` returns a new one that shares most of its nodes, so a scan can keep the map as it was at no cost. It is a
 * treap, which is a search tree by key and a heap by a random priority.
 */
export class SpanMap<Value> {
  readonly #root: Tree<Value>;

  constructor(root?: Node<Value>) {
    this.#root = root;
  }

  /** Returns a map in which a span has the value. The spans that it overlaps keep only their parts outside it. */
  with({ start, end }: Span, value: Value, stamp = 0): SpanMap<Value> {
    if (start >= end) return this;
    const [first, last] = [this.firstAbove(start), this.lastBelow(end)];
    let root = insert(this.#root, leaf({ start, end, value, stamp }));
    // Each remnant gets a new priority. Otherwise the pieces of a span that is cut many times would form a chain.
    if (first && first.start < start) root = insert(root, leaf({ ...first, end: start }));
    if (last && last.end > end) root = insert(root, leaf({ ...last, start: end }));
    return new SpanMap(root);
  }

  /** Returns the value of the span that holds a key, or undefined if none does. */
  get(key: string): Value | undefined {
    const entry = this.firstAbove(key);
    return entry && entry.start <= key ? entry.value : undefined;
  }

  /** Returns the lowest entry that ends above a position. */
  firstAbove(position: string): Entry<Value> | undefined {
    let found: Entry<Value> | undefined;
    for (let node = this.#root; node; ) {
      const isAbove = node.entry.end > position;
      if (isAbove) found = node.entry;
      node = isAbove ? node.left : node.right;
    }
    return found;
  }

  /** Returns the highest entry that starts below a position. */
  lastBelow(position: string): Entry<Value> | undefined {
    let found: Entry<Value> | undefined;
    for (let node = this.#root; node; ) {
      const isBelow = node.entry.start < position;
      if (isBelow) found = node.entry;
      node = isBelow ? node.right : node.left;
    }
    return found;
  }

  /** Returns whether a span overlaps an entry whose stamp is above `floor`. */
  hasStampAbove(span: Span, floor: number): boolean {
    return span.start < span.end && hasStampAbove(this.#root, span, floor);
  }
}

function leaf<Value>(entry: Entry<Value>): Node<Value> {
  const priority = Math.floor(Math.random() * 2 ** 30);
  return { entry, priority, highestStamp: entry.stamp, left: undefined, right: undefined };
}

function withChildren<Value>({ entry, priority }: Node<Value>, left: Tree<Value>, right: Tree<Value>): Node<Value> {
  const highestStamp = Math.max(entry.stamp, left?.highestStamp ?? 0, right?.highestStamp ?? 0);
  return { entry, priority, highestStamp, left, right };
}

/** Adds a leaf to a tree, and removes every entry that it overlaps. */
function insert<Value>(tree: Tree<Value>, added: Node<Value>): Tree<Value> {
  if (!tree) return added;
  const { start, end } = added.entry;
  if (tree.priority >= added.priority) {
    if (end <= tree.entry.start) return withChildren(tree, insert(tree.left, added), tree.right);
    if (start >= tree.entry.end) return withChildren(tree, tree.left, insert(tree.right, added));
  }
  return join(join(whollyBelow(tree, start), added), whollyAbove(tree, end));
}

function whollyBelow<Value>(tree: Tree<Value>, position: string): Tree<Value> {
  if (!tree) return undefined;
  if (tree.entry.end > position) return whollyBelow(tree.left, position);
  return withChildren(tree, tree.left, whollyBelow(tree.right, position));
}

function whollyAbove<Value>(tree: Tree<Value>, position: string): Tree<Value> {
  if (!tree) return undefined;
  if (tree.entry.start < position) return whollyAbove(tree.right, position);
  return withChildren(tree, whollyAbove(tree.left, position), tree.right);
}

/** Joins two trees. Every span in `low` must be below every span in `high`. */
function join<Value>(low: Tree<Value>, high: Tree<Value>): Tree<Value> {
  if (!low || !high) return low ?? high;
  return low.priority >= high.priority
    ? withChildren(low, low.left, join(low.right, high))
    : withChildren(high, join(low, high.left), high.right);
}

function hasStampAbove<Value>(tree: Tree<Value>, span: Span, floor: number): boolean {
  if (!tree || tree.highestStamp <= floor) return false;
  const { entry, left, right } = tree;
  if (entry.end <= span.start) return hasStampAbove(right, span, floor);
  if (entry.start >= span.end) return hasStampAbove(left, span, floor);
  return entry.stamp > floor || hasStampAbove(left, span, floor) || hasStampAbove(right, span, floor);
}
