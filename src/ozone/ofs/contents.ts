// Streams the contents of keys to and from the block store.
//
// Invariants:
// 1. A block is recorded in a durable open key before it is written, so that it is found and freed after a crash.
// 2. A key is committed only when all its blocks are durable, and a stream finishes only when that commit is durable.
// 3. The purge does not free a key's blocks while a stream of this process is reading them.

import { Readable, Writable } from 'node:stream';
import { ShaleError } from '../../index.js';
import type { BlockId, BlockStore, BlockWriter } from '../blocks/block-store.js';
import type { NamespaceClient } from '../namespace/client.js';
import { latestBlocks } from '../namespace/deleted.js';
import { lengthOf } from '../namespace/usage.js';
import { OzoneError, quote } from '../protocol/errors.js';
import type { KeyInfo, KeyLocation } from '../protocol/metadata.js';
import type { OpenKey } from '../protocol/operations.js';
import { checkInteger, checkProperties } from '../util/checks.js';

const BUFFERED_BYTES = 1 << 20;

/** A range of bytes within a file. An offset beyond the end of the file is treated as the end. */
export interface ReadRange {
  /** The offset of the first byte. The default is 0. */
  readonly start?: number | undefined;
  /** The offset after the last byte. The default is the file's length. */
  readonly end?: number | undefined;
}

interface KeyAddress {
  readonly volume: string;
  readonly bucket: string;
  readonly key: string;
}

/** Writes the blocks of one open key, and commits the key. The caller must not let calls overlap. */
class KeyWriter {
  readonly #store: BlockStore;
  readonly #client: NamespaceClient;
  readonly #at: KeyAddress & { readonly clientId: bigint };
  readonly #preallocated: KeyLocation[];
  readonly #blocks: { blockID: KeyLocation['blockID']; length: number }[] = [];
  #writer: BlockWriter | undefined;
  #mayBeCommitted = false;

  constructor(store: BlockStore, client: NamespaceClient, { volume, bucket, key }: KeyAddress, opened: OpenKey) {
    this.#store = store;
    this.#client = client;
    this.#at = { volume, bucket, key, clientId: opened.clientId };
    this.#preallocated = [...latestBlocks(opened.keyInfo)];
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let done = 0; done < bytes.length; ) {
      this.#writer ??= await this.#startBlock();
      const block = this.#blocks.at(-1) as { length: number };
      const piece = bytes.subarray(done, done + this.#store.blockSize - block.length);
      await this.#writer.write(piece);
      block.length += piece.length;
      done += piece.length;
      if (block.length === this.#store.blockSize) await this.#endBlock();
    }
  }

  async commit(): Promise<void> {
    await this.#endBlock();
    this.#mayBeCommitted = true;
    try {
      await this.#client.commitKey({ ...this.#at, blocks: this.#blocks });
    } catch (error) {
      // Only a refusal proves that the key was not stored. After any other error, `abort` must leave its blocks alone.
      if (error instanceof OzoneError) this.#mayBeCommitted = false;
      throw error;
    }
  }

  /** Abandons the key and frees its blocks. It never rejects; what it fails to free is freed when the key expires. */
  async abort(): Promise<void> {
    if (this.#mayBeCommitted) return;
    await this.#writer?.abort();
    const blocks = this.#blocks.map(({ blockID }) => blockID.containerBlockID);
    await Promise.allSettled([this.#store.release(blocks), this.#client.abortKey(this.#at)]);
  }

  async #startBlock(): Promise<BlockWriter> {
    const { blockID } = this.#preallocated.shift() ?? (await this.#client.allocateBlock(this.#at));
    this.#blocks.push({ blockID, length: 0 });
    return this.#store.create(blockID.containerBlockID);
  }

  async #endBlock(): Promise<void> {
    await this.#writer?.commit();
    this.#writer = undefined;
  }
}

/** Creates the read and write streams of one block store, and tracks those that are open. */
export class Contents {
  readonly #store: BlockStore;
  readonly #open = new Set<Readable | Writable>();
  /** The number of open read streams whose key has each block, by the block's local id. */
  readonly #readers = new Map<bigint, number>();

  constructor(store: BlockStore) {
    this.#store = store;
  }

  get blockSize(): number {
    return this.#store.blockSize;
  }

  /** Returns a stream that fills and commits an open key. The key must have been opened, like `client`, with `sync`. */
  writable(client: NamespaceClient, at: KeyAddress, opened: OpenKey): Writable {
    const writer = new KeyWriter(this.#store, client, at, opened);
    // The stream may be destroyed in the middle of a write, so `destroy` waits for this before it aborts.
    let busy: Promise<unknown> = Promise.resolve();
    const step = (work: Promise<void>, done: (error?: Error) => void) => {
      busy = work.then(
        () => process.nextTick(done),
        (error) => process.nextTick(done, error),
      );
    };
    return this.#tracked(
      new Writable({
        highWaterMark: BUFFERED_BYTES,
        write: (bytes, _, done) => step(writer.write(bytes), done),
        writev: (pieces, done) => step(writer.write(Buffer.concat(pieces.map(({ chunk }) => chunk))), done),
        final: (done) => step(writer.commit(), done),
        destroy: (error, done) => void busy.then(() => writer.abort()).then(() => done(error)),
      }),
    );
  }

  readable(keyInfo: KeyInfo, range?: ReadRange): Readable {
    const stream = Readable.from(this.#bytesOf(keyInfo, range), { objectMode: false, highWaterMark: BUFFERED_BYTES });
    const letGo = this.#hold(keyInfo);
    return this.#tracked(stream.once('end', letGo).once('close', letGo));
  }

  isBeingRead({ localID }: BlockId): boolean {
    return this.#readers.has(localID);
  }

  /** Waits for the write streams that were ended to finish, and destroys all other streams. */
  async close(): Promise<void> {
    const streams = [...this.#open];
    const closed = streams.map((stream) => new Promise((resolve) => stream.once('close', resolve)));
    for (const stream of streams) if (!(stream as Writable).writableEnded) stream.destroy();
    await Promise.all(closed);
    this.#readers.clear();
  }

  /** Protects a key's blocks from the purge, and returns a function that ends the protection. */
  #hold(keyInfo: KeyInfo): () => void {
    const ids = latestBlocks(keyInfo).map(({ blockID }) => blockID.containerBlockID.localID);
    for (const id of ids) this.#readers.set(id, (this.#readers.get(id) ?? 0) + 1);
    return () => {
      // Emptying `ids` makes a second call harmless.
      for (const id of ids.splice(0)) {
        const left = (this.#readers.get(id) ?? 0) - 1;
        if (left > 0) this.#readers.set(id, left);
        else this.#readers.delete(id);
      }
    };
  }

  #bytesOf(keyInfo: KeyInfo, range: ReadRange = {}): AsyncGenerator<Buffer> {
    checkProperties("a file's range", range, ['start', 'end']);
    const start = checkInteger('the start of a range', range.start ?? 0, 0, Number.MAX_SAFE_INTEGER);
    const end = checkInteger(
      'the end of a range',
      range.end ?? Number.MAX_SAFE_INTEGER,
      start,
      Number.MAX_SAFE_INTEGER,
    );
    const blocks = latestBlocks(keyInfo);
    const stored = lengthOf(blocks);
    if (stored < keyInfo.dataSize) {
      throw new ShaleError(
        'CORRUPTION',
        `${quote(keyInfo.keyName)} has blocks for ${stored} of ${keyInfo.dataSize} bytes`,
      );
    }
    return this.#readBlocks(keyInfo.keyName, blocks, start, Math.min(end, Number(keyInfo.dataSize)));
  }

  async *#readBlocks(name: string, blocks: readonly KeyLocation[], start: number, end: number): AsyncGenerator<Buffer> {
    let offset = 0;
    for (const { blockID, length } of blocks) {
      const range = { start: Math.max(0, start - offset), end: Math.min(Number(length), end - offset) };
      try {
        if (range.start < range.end) yield* this.#store.read(blockID.containerBlockID, range);
      } catch (cause) {
        if (!(cause instanceof ShaleError)) throw cause;
        throw new ShaleError(cause.code, `cannot read ${quote(name)}: ${cause.message}`, {
          cause: cause.cause ?? cause,
        });
      }
      offset += Number(length);
    }
  }

  #tracked<Stream extends Readable | Writable>(stream: Stream): Stream {
    this.#open.add(stream);
    stream.once('close', () => this.#open.delete(stream));
    return stream;
  }
}
