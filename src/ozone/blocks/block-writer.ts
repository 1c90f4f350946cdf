import type { FileHandle } from 'node:fs/promises';
import { ShaleError } from '../../index.js';
import type { Block } from '../containers/blocks.js';
import { Slots } from '../services/slots.js';
import { checkBytes, invalid } from '../util/checks.js';
import { asIoError } from '../util/files.js';
import { type BlockFiles, nameOf } from './block-files.js';
import type { BlockId, BlockWriter } from './block-store.js';
import { Checksummer } from './checksums.js';

/** What a writer needs of the store. */
export interface WriterHost {
  /** Makes the container's directory. */
  prepare(): Promise<void>;
  /** Makes the file's name durable, and then its record. */
  store(record: Block): Promise<void>;
  ended(): void;
}

export class FileWriter implements BlockWriter {
  readonly block: BlockId;
  readonly #files: BlockFiles;
  readonly #limit: number;
  readonly #host: WriterHost;
  readonly #sums = new Checksummer();
  readonly #turns = new Slots(1);
  #handle: FileHandle | undefined;
  /** Why no more is taken. After a failed write or sync, nobody knows what the file holds. */
  #refusal: ShaleError | undefined;
  #hasEnded = false;

  constructor(block: BlockId, files: BlockFiles, limit: number, host: WriterHost) {
    this.block = block;
    this.#files = files;
    this.#limit = limit;
    this.#host = host;
  }

  write(given: Uint8Array): Promise<void> {
    return this.#step(async (handle) => {
      const bytes = checkBytes('what is written to a block', given);
      if (this.#sums.length + bytes.length > this.#limit) {
        throw invalid(`${nameOf(this.block)} cannot hold more than ${this.#limit} bytes`);
      }
      // The sums are worked out while the system copies the bytes.
      const first = handle.write(bytes);
      this.#sums.add(bytes);
      let done = (await first).bytesWritten;
      while (done < bytes.length) done += (await handle.write(bytes, done)).bytesWritten;
    });
  }

  commit(): Promise<number> {
    return this.#step(async (handle) => {
      await handle.datasync();
      await handle.close();
      // A record whose write fails may be stored all the same, so the file is now for a release to remove.
      this.#handle = undefined;
      await this.#host.store(this.#sums.record(this.block));
      this.#end(invalid(`${nameOf(this.block)} is committed`));
      return this.#sums.length;
    });
  }

  abort(): Promise<void> {
    return this.#turns.run(async () => {
      if (this.#hasEnded) return;
      if (this.#handle) await Promise.allSettled([this.#handle.close().finally(() => this.#files.remove(this.block))]);
      this.#end(new ShaleError('ABORTED', `the writing of ${nameOf(this.block)} was given up`));
    });
  }

  #step<Result>(work: (handle: FileHandle) => Promise<Result>): Promise<Result> {
    return this.#turns.run(async () => {
      if (this.#refusal) throw this.#refusal;
      try {
        this.#handle ??= await this.#open();
        return await work(this.#handle);
      } catch (error) {
        this.#refusal = asIoError(error, `writing ${nameOf(this.block)}`);
        throw this.#refusal;
      }
    });
  }

  async #open(): Promise<FileHandle> {
    await this.#host.prepare();
    return this.#files.create(this.block);
  }

  #end(refusal: ShaleError): void {
    this.#refusal ??= refusal;
    this.#hasEnded = true;
    this.#host.ended();
  }
}
