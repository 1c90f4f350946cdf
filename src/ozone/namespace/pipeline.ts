import { type Database, ShaleError } from '../../index.js';
import type { BlockId } from '../blocks/block-store.js';
import { OzoneError, quote } from '../protocol/errors.js';
import type { OzoneRequest, RequestType, ResponseOf, User } from '../protocol/operations.js';
import type { Logger } from '../services/logging.js';
import { reasonOf } from '../util/checks.js';
import { isRestricted } from './access.js';
import { type BlockAllocator, recordOnlyBlocks } from './blocks.js';
import { Committer, type Turn, type TurnOptions } from './committer.js';
import type { Config } from './config.js';
import { type Check, checkField, filledText, flag, integer, listOf, maybe, shape, text } from './fields.js';
import type { Handler, Handlers, ReadContext, Transaction, WriteContext } from './handler.js';
import { isInSnapshot } from './names.js';
import type { Row, View } from './rows.js';
import { StoredView } from './stored-view.js';

/** For a write, both run in its turn: they see the writes before it, and if either throws nothing is written. */
interface Hooks {
  /** Returns the request, or another of the same type. */
  before(request: OzoneRequest): OzoneRequest;
  after(request: OzoneRequest, response: unknown): unknown;
}

/** What the namespace asks of bucket snapshots. */
export interface Snapshots {
  /** Answers a read whose `key` or `prefix` is `.snapshot` or lies under it. `run` is the access check and the handler. */
  read(
    request: OzoneRequest,
    context: ReadContext,
    run: (request: OzoneRequest, rows: View) => unknown,
  ): Promise<unknown>;
  /** The keys of those rows of `deletedTable` that have a block which a snapshot still refers to. They are not purged. */
  held(rows: readonly (readonly [string, Row<'deletedTable'>])[]): Promise<ReadonlySet<string>>;
}

interface PipelineParts {
  readonly db: Database;
  readonly config: Config;
  readonly isReadOnly: boolean;
  readonly blocks: BlockAllocator | undefined;
  readonly now: () => number;
  readonly log: Logger;
}

type AnyHandler = Pick<Handler<RequestType>, 'kind'> & {
  readonly check: Check;
  authorize(args: unknown, context: ReadContext): void;
  run(args: unknown, context: ReadContext): unknown;
};

export const checkUser = shape({ name: filledText, groups: maybe(listOf(filledText)), ip: maybe(text) });
export const checkVersion = maybe(integer(-(2 ** 31), 2 ** 31 - 1));
const checkEnvelope = shape({
  type: text,
  user: checkUser,
  clientVersion: checkVersion,
  sync: maybe(flag),
  args: (_, args) => args,
});

/** The blocks that a request has been given. */
interface Claim {
  blocks: readonly BlockId[] | undefined;
}

/** Thrown through a handler whose blocks are not there yet. */
class AwaitedBlocks {
  readonly blocks: Promise<readonly BlockId[]>;

  constructor(blocks: Promise<readonly BlockId[]>) {
    this.blocks = blocks;
    // It is awaited only once its group is committed.
    blocks.catch(() => {});
  }
}

/** The way of every request: pre-hooks, access check, handler, post-hooks. */
export class Pipeline {
  readonly parts: PipelineParts;
  /** Undefined for a request that has none. */
  hooksFor: (request: OzoneRequest, context: ReadContext) => Hooks | undefined = () => undefined;
  snapshots: Snapshots | undefined;
  /** Further work for each round of purging, before directories and keys. It resolves to how much it did. */
  readonly chores: (() => Promise<number>)[] = [];
  /** Run when the last write is done, before the database closes. */
  readonly closers: (() => Promise<void> | void)[] = [];
  readonly #handlers = new Map<string, AnyHandler>();
  readonly #committer: Committer;
  readonly #allocating = new Set<Promise<unknown>>();
  #isClosed = false;

  constructor(parts: PipelineParts) {
    this.parts = parts;
    // A read-only handle can catch up with a writer, which tells us nothing.
    this.#committer = new Committer(parts.db, new StoredView(parts.db, { caches: !parts.isReadOnly }));
  }

  /** The rows that have been acknowledged. */
  get rows(): View {
    return this.#committer.view;
  }

  get types(): RequestType[] {
    return [...this.#handlers.keys()] as RequestType[];
  }

  add(handlers: Handlers): void {
    for (const [type, { kind, takes, authorize, run }] of Object.entries(handlers)) {
      this.#handlers.set(type, { kind, check: shape(takes), authorize, run } as AnyHandler);
    }
  }

  async submit<Type extends RequestType>(request: OzoneRequest<Type>): Promise<ResponseOf<Type>> {
    const { type, user, clientVersion, sync, args } = checkField(checkEnvelope, 'a request', request);
    return this.send(type, user, clientVersion, sync, args) as Promise<ResponseOf<Type>>;
  }

  /** As `submit`, for a caller that has checked all but `args`. */
  send(
    type: RequestType,
    user: User,
    clientVersion: number | undefined,
    sync: boolean | undefined,
    args: unknown,
  ): Promise<unknown> {
    try {
      if (this.#isClosed) throw new ShaleError('CLOSED', 'the namespace is closed');
      const handler = this.#handlers.get(type);
      if (!handler) throw new OzoneError('INVALID_REQUEST', `there is no request ${quote(type)}`);
      const request = { type, user, clientVersion, sync, args: checkField(handler.check, type, args) } as OzoneRequest;
      if (handler.kind !== 'read') return this.#write(handler, request, { blocks: undefined });
      return Promise.resolve(this.#process(handler, request, { rows: this.rows, config: this.parts.config, user }));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** A write of the namespace's own, with no hooks and no access check. */
  transact<Result>(
    body: (transaction: Transaction) => Result | Promise<Result>,
    options?: TurnOptions,
  ): Promise<Result> {
    return this.#inTurn((turn) => body(this.#contextOf(turn, { name: '' }, { blocks: undefined })), options);
  }

  /** Refuses new requests, and finishes those that were accepted. `services` may write until it resolves. */
  async close(services: Promise<void>): Promise<void> {
    this.#isClosed = true;
    await services;
    // A write that is yet to run may ask for blocks, and then needs a second turn.
    await this.#committer.run(() => {}).catch(() => {});
    await Promise.allSettled(this.#allocating);
    await this.#committer.close();
    for (const close of this.closers) await close();
  }

  #inTurn<Result>(body: (turn: Turn) => Result | Promise<Result>, options: TurnOptions | undefined): Promise<Result> {
    if (this.parts.isReadOnly) return Promise.reject(new ShaleError('READ_ONLY', 'the namespace is open read-only'));
    return this.#committer.run(body, options);
  }

  #write(handler: AnyHandler, request: OzoneRequest, claim: Claim): Promise<unknown> {
    const written = this.#inTurn(
      (turn) => this.#process(handler, request, this.#contextOf(turn, request.user, claim)),
      { sync: request.sync || handler.kind === 'alone', alone: handler.kind === 'alone' },
    );
    if (!this.parts.blocks) return written;
    return written.catch((error) => {
      if (error instanceof AwaitedBlocks) {
        return this.#beforeClosing(error.blocks.then((blocks) => this.#write(handler, request, { blocks })));
      }
      // After any other error the row may have been stored.
      if (claim.blocks && error instanceof OzoneError) return this.#beforeClosing(this.#giveBack(claim.blocks, error));
      throw error;
    });
  }

  async #giveBack(unused: readonly BlockId[], refusal: OzoneError): Promise<never> {
    try {
      await this.parts.blocks?.release(unused);
    } catch (error) {
      this.parts.log('WARN', `the blocks of a refused request were not released: ${reasonOf(error)}`);
    }
    throw refusal;
  }

  #beforeClosing(work: Promise<unknown>): Promise<unknown> {
    this.#allocating.add(work);
    return work.finally(() => this.#allocating.delete(work));
  }

  #contextOf(turn: Turn, user: User, claim: Claim): WriteContext {
    const { config, blocks, now } = this.parts;
    return {
      rows: turn.rows,
      index: turn.index,
      config,
      user,
      now: BigInt(Math.floor(now())),
      afterCommit: (action) => turn.afterCommit(action),
      allocate(count, replication) {
        const ids = claim.blocks ?? blocks?.allocate(count, replication) ?? recordOnlyBlocks(count, turn.index);
        if ('then' in ids) throw new AwaitedBlocks(Promise.resolve(ids));
        claim.blocks = ids;
        return ids;
      },
    };
  }

  #process(handler: AnyHandler, given: OzoneRequest, context: ReadContext): unknown {
    const hooks = this.hooksFor(given, context);
    if (!hooks) return this.#answer(handler, given, context);
    let request = hooks.before(given);
    if (request !== given) {
      const user = checkField(checkUser, 'user', request.user);
      request = { ...request, user, args: checkField(handler.check, given.type, request.args) } as OzoneRequest;
    }
    const response = this.#answer(handler, request, { ...context, user: request.user });
    if (response instanceof Promise) return response.then((result) => hooks.after(request, result));
    return hooks.after(request, response);
  }

  #answer(handler: AnyHandler, request: OzoneRequest, context: ReadContext): unknown {
    if (!this.snapshots || handler.kind !== 'read' || !readsSnapshot(request)) return handle(handler, request, context);
    return this.snapshots.read(request, context, (inner, rows) =>
      handle(this.#handlers.get(inner.type) as AnyHandler, inner, { ...context, rows }),
    );
  }
}

function handle(handler: AnyHandler, { args }: OzoneRequest, context: ReadContext): unknown {
  if (isRestricted(context)) handler.authorize(args, context);
  return handler.run(args, context);
}

function readsSnapshot({ args }: OzoneRequest): boolean {
  const { bucket, key, prefix } = args as { bucket?: string; key?: string; prefix?: string };
  return bucket !== undefined && (key === undefined ? prefix?.startsWith('.snapshot/') === true : isInSnapshot(key));
}
