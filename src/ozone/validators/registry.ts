import { checkArray, checkInt32, checkObject, checkProperties, checkString, invalid, mustBe } from '../util/checks.js';
import { type Registered, type TraceListener, ValidatorChain } from './chain.js';
import type { PostValidator, PreValidator, Protocol, ValidatorInfo, VersionKinds, Versions } from './validator.js';

/** One kind of version, such as `client`, with the numbers of its versions. */
interface Kind {
  readonly name: string;
  readonly byName: ReadonlyMap<string, number>;
  readonly known: ReadonlySet<number>;
  readonly oldest: number;
}

interface Entry extends Registered {
  readonly kind: Kind;
}

/**
 * A registry of validators, which are hooks that rewrite or reject the requests and responses of old versions. It does
 * not depend on Ozone: `Types` describes a service's requests, and `Kinds` its kinds of version.
 *
 * Validators run in the order in which their kinds were declared, then from the lowest bound up, and then in the order
 * in which they were registered.
 */
export class ValidatorRegistry<Types extends Protocol<Types>, Kinds extends VersionKinds, Context = undefined> {
  readonly #kinds: readonly Kind[];
  /** Each type's validators in running order. The arrays are immutable, so a request is unaffected by later changes. */
  readonly #byType = new Map<unknown, readonly Entry[]>();
  readonly #names = new Set<string>();
  readonly #listeners = new Set<TraceListener>();

  /** Creates an empty registry. `types` names the request types, and `versions` numbers the versions of each kind. */
  constructor(service: { readonly types: readonly (keyof Types & string)[]; readonly versions: Kinds }) {
    checkProperties("a registry's service", service, ['types', 'versions']);
    for (const type of checkArray('the request types', service.types)) {
      this.#byType.set(checkString('a request type', type), []);
    }
    this.#kinds = Object.entries(checkObject('the kinds of version', service.versions)).map(declareKind);
  }

  /** Adds a validator, and returns a function that removes it. */
  register<Type extends keyof Types>(
    validator: PreValidator<Types, Type, Kinds, Context> | PostValidator<Types, Type, Kinds, Context>,
  ): () => void {
    const entry = this.#check(validator);
    const { name, types } = entry.info;
    const rank = ({ kind }: Entry): number => this.#kinds.indexOf(kind);
    const order = (a: Entry, b: Entry): number =>
      rank(a) - rank(b) || a.info.applyBefore.version - b.info.applyBefore.version;
    this.#names.add(name);
    for (const type of types) this.#byType.set(type, [...this.#entries(type), entry].sort(order));
    return () => {
      for (const type of types) {
        const others = this.#entries(type).filter((other) => other !== entry);
        if (others.length < this.#entries(type).length) this.#names.delete(name);
        this.#byType.set(type, others);
      }
    };
  }

  /** Returns the validators to run for a request. If none applies, it returns undefined and allocates nothing. */
  chainFor<Type extends keyof Types>(
    type: Type,
    versions: Versions<Kinds>,
  ): ValidatorChain<Types[Type]['request'], Types[Type]['response'], Context> | undefined {
    const applying = this.#applying(type, versions);
    return applying && new ValidatorChain(type as string, applying, this.#listeners);
  }

  /**
   * Describes the validators that apply to a request of this type at these versions, in the order in which they run.
   */
  list(type: keyof Types, versions: Versions<Kinds>): ValidatorInfo[] {
    checkObject('the versions', versions);
    const applying = (this.#applying(type, versions) ?? []).map(({ info }) => info);
    return ['pre', 'post'].flatMap((phase) => applying.filter((info) => info.phase === phase));
  }

  /** Calls `listener` after each run of a validator. Returns a function that removes the listener. */
  trace(listener: TraceListener): () => void {
    if (typeof listener !== 'function') throw mustBe('the listener', 'a function', listener);
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  #applying(type: keyof Types, versions: Versions<Kinds>): Entry[] | undefined {
    let applying: Entry[] | undefined;
    for (const entry of this.#entries(type)) {
      const version = versions[entry.kind.name];
      if (typeof version !== 'number') throw mustBe(`the ${entry.kind.name} version`, 'a number', version);
      if (version >= entry.info.applyBefore.version || !entry.kind.known.has(version)) continue;
      applying ??= [];
      applying.push(entry);
    }
    return applying;
  }

  #entries(type: unknown): readonly Entry[] {
    const entries = this.#byType.get(type);
    if (!entries) throw invalid(`there is no request type ${JSON.stringify(type)}`);
    return entries;
  }

  #check(validator: unknown): Entry {
    const given = checkProperties('a validator', validator, ['name', 'types', 'phase', 'applyBefore', 'validate']);
    const { phase, validate } = given;
    const name = checkString("a validator's name", given.name);
    if (name === '') throw invalid("a validator's name must not be empty");
    if (this.#names.has(name)) throw invalid(`there is already a validator named ${name}`);
    if (phase !== 'pre' && phase !== 'post') throw invalid(`the phase of ${name} must be 'pre' or 'post'`);
    if (typeof validate !== 'function') throw mustBe(`validate of ${name}`, 'a function', validate);
    const types = Object.freeze([...new Set(checkArray(`the types of ${name}`, given.types))] as string[]);
    if (types.length === 0) throw invalid(`${name} must name at least one request type`);
    for (const type of types) this.#entries(type);
    const { kind, applyBefore } = this.#checkBound(`applyBefore of ${name}`, given.applyBefore);
    return { kind, validate: validate as Entry['validate'], info: Object.freeze({ name, phase, types, applyBefore }) };
  }

  #checkBound(where: string, bound: unknown): { kind: Kind; applyBefore: ValidatorInfo['applyBefore'] } {
    const kindNames = this.#kinds.map(({ name }) => name);
    const given = checkProperties(where, bound, kindNames);
    const [kind, second] = this.#kinds.filter(({ name }) => given[name] !== undefined);
    if (!kind || second) throw invalid(`${where} must have exactly one of ${kindNames.join(', ')}`);
    const name = checkString(where, given[kind.name]);
    const version = kind.byName.get(name);
    if (version === undefined) {
      throw invalid(`${where} must be one of ${[...kind.byName.keys()].join(', ')}, not ${JSON.stringify(name)}`);
    }
    if (version === kind.oldest) throw invalid(`${where} can never hold: no ${kind.name} version is before ${name}`);
    return { kind, applyBefore: Object.freeze({ kind: kind.name, name, version }) };
  }
}

function declareKind([name, versions]: [string, unknown]): Kind {
  const byName = new Map<string, number>();
  for (const [version, number] of Object.entries(checkObject(`the ${name} versions`, versions))) {
    byName.set(version, checkInt32(`the ${name} version ${version}`, number));
  }
  return { name, byName, known: new Set(byName.values()), oldest: Math.min(...byName.values()) };
}
