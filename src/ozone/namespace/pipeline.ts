// The request pipeline, through which every request to the namespace passes:
//
// 1. The arguments are checked and copied.
// 2. The `before` hook runs the validators for old clients and unfinalized upgrades, which may rewrite the request.
// 3. The handler's `authorize` checks ACLs, if they apply to the user.
// 4. The handler's `run` reads and writes rows, and returns the response.
// 5. The `after` hook runs the validators of the response.
//
// A read runs steps 2 to 5 immediately, on the acknowledged rows. If its path lies under `.snapshot`, steps 3 and 4 run
// on that snapshot's rows instead. A write is queued in the committer, which runs steps 2 to 5 as one transaction.
//
// Invariants:
// - If any step of a write throws, the write stores nothing.
// - A write never waits for the block allocator inside its group. If the allocator returns a promise, the write is
//   rolled back and queued again once the blocks have arrived. A handler must therefore be safe to run twice.
// - The blocks of a failed write are released only after an `OzoneError`, which proves that no row refers to them.

import { type Database, ShaleError } from '../../index.js';
import type { BlockId } from '../blocks/block-store.js';
import { OzoneError, quote } from '../protocol/errors.js';
import type { OzoneRequest, RequestType, ResponseOf, User } from '../protocol/operations.js';
import type { Logger } from '../services/logging.js';
import { reasonOf } from '../util/checks.js';
import { isRestricted } from './access.js';
import { type BlockAllocator, recordOnlyBlocks } from './blocks.js';
import { ChangeLog } from './change-log.js';
import { type CommitContext, type CommitOptions, Committer } from './committer.js';
import type { Config } from './config.js';
import { type Check, checkField, filledText, flag, integer, listOf, maybe, shape, text } from './fields.js';
import type { Handler, Handlers, ReadContext, Transaction, WriteContext } from './handler.js';
import { isInSnapshot } from './names.js';
import type { Row, RowSource, TableName } from './rows.js';
import { StoredRows } from './stored-rows.js';

/** The hooks of one request. For a write, both run inside its transaction, and see the writes before it. */
interface Hooks {
  /** Returns the request to handle, which is the given one or another of the same type. */
  before(request: OzoneRequest): OzoneRequest;
  /** Returns the response to send. */
  after(request: OzoneRequest, response: unknown): unknown;
}

/**
 * The operations that the pipeline and the purge need from bucket snapshots, which are implemented in a higher layer.
 */
export interface Snapshots {
  /**
   * Answers a read whose `key` or `prefix` is `.snapshot` or lies under it. `run` performs the access check and the
   * handler on the rows that it is given.
   */
  read(
    request: OzoneRequest,
    context: ReadContext,
    run: (request: OzoneRequest, rows: RowSource) => unknown,
  ): Promise<unknown>;
  /**
   * Returns the keys of those rows of `deletedTable` that must not be purged, since a snapshot may need their blocks.
   * The purge does not ask about such a row again until the table's backlog is reset.
   */
  referenced(rows: readonly (readonly [string, Row<'deletedTable'>])[]): Promise<ReadonlySet<string>>;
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

/** Holds the blocks that were allocated to a write, so that they can be used by its second run or released. */
interface Allocation {
  blocks: readonly BlockId[] | undefined;
}

/** Thrown through a handler to roll it back when the allocator has returned a promise instead of blocks. */
class AwaitedBlocks {
  readonly blocks: Promise<readonly BlockId[]>;

  constructor(blocks: Promise<readonly BlockId[]>) {
    this.blocks = blocks;
    // The promise is awaited only after the group has committed. Until then a rejection must not count as unhandled.
    blocks.catch(() => {});
  }
}

export class Pipeline {
  readonly parts: PipelineParts;
  /** Returns the hooks for a request, or undefined if it needs none. `addUpgrades` replaces this function. */
  hooksFor: (request: OzoneRequest, context: ReadContext) => Hooks | undefined = () => undefined;
  snapshots: Snapshots | undefined;
  /** Tasks that higher layers add to run before keys are purged. Each resolves to the number of items it dealt with. */
  readonly maintenanceTasks: (() => Promise<number>)[] = [];
  /** Functions that `close` calls after the last write has finished, before the database closes. */
  readonly closers: (() => Promise<void> | void)[] = [];
  readonly #handlers = new Map<string, AnyHandler>();
  readonly #committer: Committer;
  readonly #backlogs = new Map<TableName, ChangeLog>();
  /** The writes that wait for the allocator to allocate or release blocks. `close` waits for them. */
  readonly #allocating = new Set<Promise<unknown>>();
  #isClosed = false;

  constructor(parts: PipelineParts) {
    this.parts = parts;
    // A read-only handle can catch up with another process's writes at any time, so its rows cannot be cached.
    this.#committer = new Committer(parts.db, new StoredRows(parts.db, { caches: !parts.isReadOnly }));
  }

  /** The rows as of the last acknowledged write. */
  get rows(): RowSource {
    return this.#committer.stored;
  }

  get types(): RequestType[] {
    return [...this.#handlers.keys()] as RequestType[];
  }

  /** Returns the log of the rows of a table that its background service has yet to look at. */
  backlogOf(table: TableName): ChangeLog {
    let backlog = this.#backlogs.get(table);
    if (!backlog) {
      backlog = new ChangeLog({ keepsDeletions: false });
      this.#backlogs.set(table, backlog);
      this.#committer.stored.watch(table, backlog);
    }
    return backlog;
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

  /** Like `submit`, for a caller that has already checked everything except `args`. */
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

  /** Runs an internal write, such as a step of the purge. It bypasses the hooks and the access check. */
  transact<Result>(
    body: (transaction: Transaction) => Result | Promise<Result>,
    options?: CommitOptions,
  ): Promise<Result> {
    return this.#enqueue((commit) => body(this.#contextOf(commit, { name: '' }, { blocks: undefined })), options);
  }

  /**
   * Refuses new requests and finishes the accepted ones. The background services may write until `services` resolves.
   */
  async close(services: Promise<void>): Promise<void> {
    this.#isClosed = true;
    await services;
    // A queued write may yet ask for blocks and have to be queued again. An empty write waits until all queued writes
    // have had their first run, so that `#allocating` is complete.
    await this.#committer.run(() => {}).catch(() => {});
    await Promise.allSettled(this.#allocating);
    await this.#committer.close();
    for (const close of this.closers) await close();
  }

  #enqueue<Result>(
    body: (commit: CommitContext) => Result | Promise<Result>,
    options: CommitOptions | undefined,
  ): Promise<Result> {
    if (this.parts.isReadOnly) return Promise.reject(new ShaleError('READ_ONLY', 'the namespace is open read-only'));
    return this.#committer.run(body, options);
  }

  #write(handler: AnyHandler, request: OzoneRequest, allocation: Allocation): Promise<unknown> {
    const written = this.#enqueue(
      (commit) => this.#process(handler, request, this.#contextOf(commit, request.user, allocation)),
      { sync: request.sync || handler.kind === 'exclusive', exclusive: handler.kind === 'exclusive' },
    );
    if (!this.parts.blocks) return written;
    return written.catch((error) => {
      if (error instanceof AwaitedBlocks) {
        return this.#beforeClosing(error.blocks.then((blocks) => this.#write(handler, request, { blocks })));
      }
      // Release the blocks only after a refusal. After any other error, a row that refers to them may have been stored.
      if (allocation.blocks && error instanceof OzoneError)
        return this.#beforeClosing(this.#releaseUnused(allocation.blocks, error));
      throw error;
    });
  }

  async #releaseUnused(unused: readonly BlockId[], refusal: OzoneError): Promise<never> {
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

  #contextOf(commit: CommitContext, user: User, allocation: Allocation): WriteContext {
    const { config, blocks, now } = this.parts;
    return {
      rows: commit.rows,
      index: commit.index,
      config,
      user,
      now: BigInt(Math.floor(now())),
      afterCommit: (action) => commit.afterCommit(action),
      allocate(count, replication) {
        const ids = allocation.blocks ?? blocks?.allocate(count, replication) ?? recordOnlyBlocks(count, commit.index);
        if ('then' in ids) throw new AwaitedBlocks(Promise.resolve(ids));
        allocation.blocks = ids;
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
