import type { ArgumentsOf, RequestType, ResponseOf, User } from '../protocol/operations.js';
import { processUser } from './config.js';
import { checkField, flag, maybe, shape } from './fields.js';
import { checkUser, checkVersion, type Pipeline } from './pipeline.js';

export const CURRENT_CLIENT_VERSION = 3;

/** What a client puts in each of its requests. */
export interface ClientOptions {
  /** The default is whoever runs the process, who is an administrator. */
  readonly user?: User | string | undefined;
  /** The default is the current one. */
  readonly clientVersion?: number | undefined;
  /** Makes its writes survive a loss of power. */
  readonly sync?: boolean | undefined;
}

/** A method for each type of request: `createKey(args)` sends `CreateKey`. */
export type NamespaceClient = { readonly user: User } & {
  readonly [Type in RequestType as Uncapitalize<Type>]: (
    ...args: Record<never, never> extends ArgumentsOf<Type> ? [args?: ArgumentsOf<Type>] : [args: ArgumentsOf<Type>]
  ) => Promise<ResponseOf<Type>>;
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
