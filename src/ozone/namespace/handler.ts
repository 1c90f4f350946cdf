// The interface between the pipeline and the handlers, each of which carries out one type of request.

import type { BlockId } from '../blocks/block-store.js';
import type { Replication } from '../protocol/metadata.js';
import type { ArgumentsOf, RequestType, ResponseOf, User } from '../protocol/operations.js';
import type { CommitContext } from './committer.js';
import type { Config } from './config.js';
import type { Fields } from './fields.js';
import type { IndexedBatch } from './indexed-batch.js';
import type { RowSource } from './rows.js';

export interface ReadContext {
  readonly rows: RowSource;
  readonly config: Config;
  readonly user: User;
}

/** The context of a write that the committer is running. */
export interface Transaction extends CommitContext {
  readonly config: Config;
  /** The time of the write, in milliseconds since 1970. */
  readonly now: bigint;
}

export interface WriteContext extends ReadContext, Transaction {
  readonly rows: IndexedBatch;
  /**
   * Allocates blocks. Call it at most once in a request, after the request's checks. If the allocator is asynchronous,
   * this call throws; the request is rolled back, and runs again from the start when the blocks have arrived.
   */
  allocate(count: number, replication: Replication): readonly BlockId[];
}

interface Checked<Type extends RequestType> {
  /** The check of each argument that the request takes. */
  readonly takes: Fields<ArgumentsOf<Type>>;
  /** Throws `PERMISSION_DENIED` if the user lacks a right. It is called only for users to whom ACLs apply. */
  authorize(args: ArgumentsOf<Type>, context: ReadContext): void;
}

/**
 * Carries out one type of request. There are three kinds of handler:
 * - A `read` runs immediately on the acknowledged rows. After an `await`, it may see later writes.
 * - A `write` runs in the committer's order, and must be synchronous.
 * - An `exclusive` write may be asynchronous. It holds up all other writes, and has a synced batch to itself.
 */
export type Handler<Type extends RequestType> = Checked<Type> &
  (
    | { readonly kind: 'read'; run(args: ArgumentsOf<Type>, context: ReadContext): Eventually<ResponseOf<Type>> }
    | { readonly kind: 'write'; run(args: ArgumentsOf<Type>, context: WriteContext): Answer<Type> }
    | { readonly kind: 'exclusive'; run(args: ArgumentsOf<Type>, context: WriteContext): Eventually<Answer<Type>> }
  );

type Eventually<Value> = Value | Promise<Value>;
// biome-ignore lint/suspicious/noConfusingVoidType: a handler with nothing to say need not return.
type Answer<Type extends RequestType> = ResponseOf<Type> extends undefined ? void : ResponseOf<Type>;

export type Handlers = { readonly [Type in RequestType]?: Handler<Type> };
