/** The requests of a service: for each type's name, what is sent and what is answered. */
export type Protocol<Types> = { readonly [Type in keyof Types]: { request: object; response: unknown } };

/** For each kind of version, such as `client`, the numbers of its versions by name. */
export type VersionKinds = Readonly<Record<string, Readonly<Record<string, number>>>>;

/** The version of each kind that holds for one request. A number that no version has counts as newer than all. */
export type Versions<Kinds> = { readonly [Kind in keyof Kinds]: number };

/** One version of exactly one kind, such as `{ client: 'ERASURE_CODING_SUPPORT' }`. */
export type Bound<Kinds> = {
  [Kind in keyof Kinds]: { readonly [Own in Kind]: keyof Kinds[Kind] } & {
    readonly [Other in Exclude<keyof Kinds, Kind>]?: never;
  };
}[keyof Kinds];

export type Phase = 'pre' | 'post';

interface Scope<Type, Kinds> {
  /** Unique in its registry. Listings and traces show it. */
  readonly name: string;
  readonly types: readonly [Type, ...Type[]];
  /** It applies to the versions below this one. */
  readonly applyBefore: Bound<Kinds>;
}

/** Runs before the handler. It returns the request or a changed copy, or throws to reject it. */
export interface PreValidator<Types extends Protocol<Types>, Type extends keyof Types, Kinds, Context>
  extends Scope<Type, Kinds> {
  readonly phase: 'pre';
  readonly validate: NoInfer<(request: Types[Type]['request'], context: Context) => Types[Type]['request']>;
}

/** Runs after a handler that succeeded. It returns the response or a changed copy, or throws to withhold it. */
export interface PostValidator<Types extends Protocol<Types>, Type extends keyof Types, Kinds, Context>
  extends Scope<Type, Kinds> {
  readonly phase: 'post';
  readonly validate: NoInfer<
    (request: Types[Type]['request'], response: Types[Type]['response'], context: Context) => Types[Type]['response']
  >;
}

/** A validator as listings and traces show it. */
export interface ValidatorInfo {
  readonly name: string;
  readonly phase: Phase;
  readonly types: readonly string[];
  readonly applyBefore: { readonly kind: string; readonly name: string; readonly version: number };
}

/** One run of a validator. */
export interface ValidatorRun {
  readonly validator: ValidatorInfo;
  readonly type: string;
  /** `rewritten` if it returned another object than it was given. */
  readonly outcome: 'passed' | 'rewritten' | 'rejected';
  /** What it threw. */
  readonly error?: unknown;
}
