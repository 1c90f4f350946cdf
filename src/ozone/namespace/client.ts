import type { ArgumentsOf, Operations, RequestType, ResponseOf, User } from '../protocol/operations.js';
import { processUser } from './config.js';
import { checkField, flag, maybe, shape } from './fields.js';
import { checkUser, checkVersion, type Pipeline } from './pipeline.js';

export const CURRENT_CLIENT_VERSION = 3;

/** The options of `Namespace.client`. The client attaches them to each of its requests. */
export interface ClientOptions {
  /** The user whom the client acts for. The default is the user who runs the process, who is an administrator. */
  readonly user?: User | string | undefined;
  /** The version that the client claims, from `clientVersions`. The default is the current version. */
  readonly clientVersion?: number | undefined;
  /** Whether the client's writes are synced before they are answered, so that they survive a power failure. */
  readonly sync?: boolean | undefined;
}

type Method<Type extends RequestType> = (
  ...args: Record<never, never> extends ArgumentsOf<Type> ? [args?: ArgumentsOf<Type>] : [args: ArgumentsOf<Type>]
) => Promise<ResponseOf<Type>>;

/**
 * A client of a namespace, which acts for one user. It has one method for each type of request: for example,
 * `createKey(args)` sends `CreateKey`. `ArgumentsOf` and `ResponseOf` give each request's types. A refused request
 * rejects with an `OzoneError`.
 */
export type NamespaceClient = {
  /** The user whom this client acts for. */
  readonly user: User;
} & {
  readonly [Name in keyof Operations]: Method<Capitalize<Name>>;
};

const checkOptions = shape({
  user: maybe((where, user) => checkUser(where, typeof user === 'string' ? { name: user } : user)),
  clientVersion: checkVersion,
  sync: maybe(flag),
});

export function clientOf(pipeline: Pipeline, options: ClientOptions = {}): NamespaceClient {
  const checked = checkField(checkOptions, "a client's options", options);
  const { clientVersion = CURRENT_CLIENT_VERSION, sync } = checked;
  const user = Object.freeze((checked.user as User | undefined) ?? processUser());
  const methods = pipeline.types.map((type) => [
    type.charAt(0).toLowerCase() + type.slice(1),
    (args: unknown = {}) => pipeline.send(type, user, clientVersion, sync, args),
  ]);
  return Object.freeze({ user, ...Object.fromEntries(methods) });
}
