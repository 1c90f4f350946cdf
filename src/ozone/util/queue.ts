/** A first-in, first-out queue. Unlike an array's `shift`, removing its front takes constant time on average. */
export class Queue<Item> {
  #items: Item[] = [];
  /** The number of items at the start of `#items` that have been removed. */
  #removed = 0;

  /** Returns the item that is `position` places from the front, or undefined if there is none. */
  at(position: number): Item | undefined {
    return this.#items[this.#removed + position];
  }

  push(item: Item): void {
    this.#items.push(item);
  }

  /** Removes `count` items from the front, or all of them if there are fewer. */
  remove(count: number): void {
    this.#removed += count;
    if (2 * this.#removed < this.#items.length) return;
    this.#items = this.#items.slice(this.#removed);
    this.#removed = 0;
  }
}
