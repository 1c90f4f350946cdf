import type { Timers } from '../util/meter.js';
import { Writer } from './writer.js';

/** Times each write from its call to its acknowledgement. As a class of its own, it costs the other levels nothing. */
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
