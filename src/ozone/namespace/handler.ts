// How a type of request is carried out.
import type { BlockId } from '../blocks/block-store.js';
import type { Replication } from '../protocol/metadata.js';
import type { ArgumentsOf, RequestType, ResponseOf, User } from '../protocol/operations.js';
import type { Changes } from './changes.js';
import type { Turn } from './committer.js';
import type { Config } from './config.js';
import type { Fields } from './fields.js';
import type { View } from './rows.js';

export interface ReadContext {
  readonly rows: View;
  readonly config: Config;
  readonly user: User;
}

/** A write's turn, with the time in milliseconds. */
export interface Transaction extends Turn {
  readonly config: Config;
  readonly now: bigint;
}

export interface WriteContext extends ReadContext, Transaction {
  readonly rows: Changes;
  /** At most once a request, after its checks. If the allocator must wait, the request is undone and later run again. */
  allocate(count: number, replication: Replication): readonly BlockId[];
}

interface Checked<Type extends RequestType> {
  readonly takes: Fields<ArgumentsOf<Type>>;
  /** Throws `PERMISSION_DENIED`. It is called only if ACLs are enabled and the user is no administrator. */
  authorize(args: ArgumentsOf<Type>, context: ReadContext): void;
}

/**
 * A `read` runs at once, on what has been acknowledged; after an `await` it may see later writes. A `write` runs in its
 * turn and must not wait. One that is `alone` may: it holds up all other writes, and has a synced batch to itself.
 */
export type Handler<Type extends RequestType> = Checked<Type> &
  (
    | { readonly kind: 'read'; run(args: ArgumentsOf<Type>, context: ReadContext): Eventually<ResponseOf<Type>> }
    | { readonly kind: 'write'; run(args: ArgumentsOf<Type>, context: WriteContext): Answer<Type> }
    | { readonly kind: 'alone'; run(args: ArgumentsOf<Type>, context: WriteContext): Eventually<Answer<Type>> }
  );

type Eventually<Value> = Value | Promise<Value>;
// biome-ignore lint/suspicious/noConfusingVoidType: a handler with nothing to say need not return.
type Answer<Type extends RequestType> = ResponseOf<Type> extends undefined ? void : ResponseOf<Type>;

export type Handlers = { readonly [Type in RequestType]?: Handler<Type> };
