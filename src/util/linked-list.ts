/** A value's place in a `LinkedList`. */
export interface Link<Value> {
  readonly value: Value;
  previous: Link<Value> | undefined;
  next: Link<Value> | undefined;
}

/**
 * Values in the order in which they were added. Adding one, removing any and finding the first take constant time. A
 * `Set` does not promise that, since finding its first value steps over the holes that removals have left.
 */
export class LinkedList<Value> {
  size = 0;
  #first: Link<Value> | undefined;
  #last: Link<Value> | undefined;

  get first(): Value | undefined {
    return this.#first?.value;
  }

  /** Adds a value at the end, and returns the link by which it can be removed. */
  add(value: Value): Link<Value> {
    const link = { value, previous: this.#last, next: undefined };
    if (this.#last) this.#last.next = link;
    else this.#first = link;
    this.#last = link;
    this.size++;
    return link;
  }

  /** Removes a link, which must be in this list. */
  remove(link: Link<Value>): void {
    const { previous, next } = link;
    if (previous) previous.next = next;
    else this.#first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    link.previous = undefined;
    link.next = undefined;
    this.size--;
  }

  *newestFirst(): Generator<Value> {
    for (let link = this.#last; link; link = link.previous) yield link.value;
  }

  toArray(): Value[] {
    const values: Value[] = [];
    for (let link = this.#first; link; link = link.next) values.push(link.value);
    return values;
  }
}
