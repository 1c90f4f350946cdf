/** Maps each of a service's request types to the types of its request and its response. */
export type Protocol<Types> = { readonly [Type in keyof Types]: { request: object; response: unknown } };

/** Maps each kind of version, such as `client`, to the names and numbers of its versions. */
export type VersionKinds = Readonly<Record<string, Readonly<Record<string, number>>>>;

/** The version of each kind that applies to one request. An unknown number counts as newer than all known versions. */
export type Versions<Kinds> = { readonly [Kind in keyof Kinds]: number };

/** Names one version of exactly one kind, such as `{ client: 'ERASURE_CODING_SUPPORT' }`. */
export type Bound<Kinds> = {
  [Kind in keyof Kinds]: { readonly [Own in Kind]: keyof Kinds[Kind] } & {
    readonly [Other in Exclude<keyof Kinds, Kind>]?: never;
  };
}[keyof Kinds];

/** Whether a validator runs before or after the request's handler. */
export type Phase = 'pre' | 'post';

interface Scope<Type, Kinds> {
  /** The validator's name, which must be unique in its registry. Listings and traces show it. */
  readonly name: string;
  /** The types of request that the validator applies to. */
  readonly types: readonly [Type, ...Type[]];
  /** The exclusive bound: the validator applies only to versions below this one. */
  readonly applyBefore: Bound<Kinds>;
}

/** A validator that runs before a request's handler. */
export interface PreValidator<Types extends Protocol<Types>, Type extends keyof Types, Kinds, Context>
  extends Scope<Type, Kinds> {
  /** The phase, which is `pre` for a validator of requests. */
  readonly phase: 'pre';
  /** Returns the request or a changed copy, or throws to reject it. The function must be synchronous. */
  readonly validate: NoInfer<(request: Types[Type]['request'], context: Context) => Types[Type]['request']>;
}

/** A validator that runs after a request's handler has succeeded. */
export interface PostValidator<Types extends Protocol<Types>, Type extends keyof Types, Kinds, Context>
  extends Scope<Type, Kinds> {
  /** The phase, which is `post` for a validator of responses. */
  readonly phase: 'post';
  /** Returns the response or a changed copy, or throws to withhold it. The function must be synchronous. */
  readonly validate: NoInfer<
    (request: Types[Type]['request'], response: Types[Type]['response'], context: Context) => Types[Type]['response']
  >;
}

/** The description of a registered validator, as listings and traces give it. */
export interface ValidatorInfo {
  /** The name under which the validator was registered. */
  readonly name: string;
  /** Whether the validator runs before or after the handler. */
  readonly phase: Phase;
  /** The types of request that the validator applies to. */
  readonly types: readonly string[];
  /** The kind, name and number of the version below which the validator applies. */
  readonly applyBefore: { readonly kind: string; readonly name: string; readonly version: number };
}

/** The report of one run of a validator, which a trace listener receives. */
export interface ValidatorRun {
  /** The validator that ran. */
  readonly validator: ValidatorInfo;
  /** The type of the request that it ran for. */
  readonly type: string;
  /**
   * The outcome is `passed` if the validator returned its input, `rewritten` if it returned another object, and
   * `rejected` if it threw.
   */
  readonly outcome: 'passed' | 'rewritten' | 'rejected';
  /** The error that the validator threw, if the outcome is `rejected`. */
  readonly error?: unknown;
}
