import type { Timers } from '../util/meter.js';
import { Writer } from './writer.js';

/**
 * A writer that times each write from its call to its acknowledgement. It is a subclass so that databases without
 * timers pay nothing for them.
 */
export class TimedWriter extends Writer {
  readonly #timers: Timers;

  constructor(timers: Timers, ...parts: ConstructorParameters<typeof Writer>) {
    super(...parts);
    this.#timers = timers;
  }

  override write(...entry: Parameters<Writer['write']>): Promise<void> {
    const start = this.#timers.now();
    return super.write(...entry).then(() => this.#end(start));
  }

  override writeNow(...entry: Parameters<Writer['writeNow']>): void {
    const start = this.#timers.now();
    super.writeNow(...entry);
    this.#end(start);
  }

  override acknowledge(sync: boolean): Promise<void> {
    const start = this.#timers.now();
    return super.acknowledge(sync).then(() => this.#end(start));
  }

  override acknowledgeNow(sync: boolean): void {
    const start = this.#timers.now();
    super.acknowledgeNow(sync);
    this.#end(start);
  }

  #end(start: number): void {
    this.#timers.write.add(this.#timers.now() - start);
  }
}
