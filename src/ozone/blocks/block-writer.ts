import type { FileHandle } from 'node:fs/promises';
import { ShaleError } from '../../index.js';
import type { Block } from '../containers/blocks.js';
import { Semaphore } from '../services/semaphore.js';
import { checkBytes, invalid } from '../util/checks.js';
import { asIoError } from '../util/files.js';
import { type BlockFiles, nameOf } from './block-files.js';
import type { BlockId, BlockWriter } from './block-store.js';
import { Checksummer } from './checksums.js';

/** The operations that a block's writer needs from the datanode. */
export interface WriterHost {
  /** Creates the container's directory, durably, if it does not exist. */
  prepare(): Promise<void>;
  /** Syncs the container's directory, and then stores the block's record, durably. */
  store(record: Block): Promise<void>;
  /** Reports that the writer has committed or aborted. */
  ended(): void;
}

export class FileWriter implements BlockWriter {
  readonly block: BlockId;
  readonly #files: BlockFiles;
  readonly #limit: number;
  readonly #host: WriterHost;
  readonly #sums = new Checksummer();
  readonly #mutex = new Semaphore(1);
  #handle: FileHandle | undefined;
  /** The error with which further calls fail. After a failed write or sync, the file's contents are unknown. */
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
      // Compute the checksums while the write is in progress.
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
      // If storing the record fails, it may be stored all the same. So from here on `abort` must leave the file alone,
      // and only a release may remove it.
      this.#handle = undefined;
      await this.#host.store(this.#sums.record(this.block));
      this.#end(invalid(`${nameOf(this.block)} is committed`));
      return this.#sums.length;
    });
  }

  abort(): Promise<void> {
    return this.#mutex.run(async () => {
      if (this.#hasEnded) return;
      if (this.#handle) await Promise.allSettled([this.#handle.close().finally(() => this.#files.remove(this.block))]);
      this.#end(new ShaleError('ABORTED', `the writing of ${nameOf(this.block)} was given up`));
    });
  }

  #step<Result>(work: (handle: FileHandle) => Promise<Result>): Promise<Result> {
    return this.#mutex.run(async () => {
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
