import { invalid } from '../util/checks.js';
import type { ValidatorInfo, ValidatorRun } from './validator.js';

export interface Registered {
  readonly info: ValidatorInfo;
  readonly validate: (...values: unknown[]) => unknown;
}

export type TraceListener = (run: ValidatorRun) => void;

/** The validators that apply to one request, in order. Each validator receives the output of the previous one. */
export class ValidatorChain<Request, Response, Context> {
  readonly #type: string;
  readonly #validators: readonly Registered[];
  readonly #listeners: ReadonlySet<TraceListener>;

  /** @internal */
  constructor(type: string, validators: readonly Registered[], listeners: ReadonlySet<TraceListener>) {
    this.#type = type;
    this.#validators = validators;
    this.#listeners = listeners;
  }

  /** Runs the `pre` validators, and returns the request to pass to the handler. Throws if a validator rejects it. */
  pre(request: Request, context: Context): Request {
    let current = request;
    for (const { info, validate } of this.#validators) {
      if (info.phase === 'pre') current = this.#run(info, current, () => validate(current, context));
    }
    return current;
  }

  /** Runs the `post` validators, and returns the response to send. `request` must be the result of `pre`. */
  post(request: Request, response: Response, context: Context): Response {
    let current = response;
    for (const { info, validate } of this.#validators) {
      if (info.phase === 'post') current = this.#run(info, current, () => validate(request, current, context));
    }
    return current;
  }

  #run<Value>(validator: ValidatorInfo, input: Value, call: () => unknown): Value {
    const type = this.#type;
    let output: unknown;
    try {
      output = call();
      checkOutput(validator, input, output);
    } catch (error) {
      this.#notify({ validator, type, outcome: 'rejected', error });
      throw error;
    }
    this.#notify({ validator, type, outcome: output === input ? 'passed' : 'rewritten' });
    return output as Value;
  }

  #notify(run: ValidatorRun): void {
    for (const listener of this.#listeners) {
      try {
        listener(run);
      } catch (error) {
        // A failing trace listener must not change the result of the request.
        process.emitWarning(error instanceof Error ? error : String(error));
      }
    }
  }
}

/** Checks at run time what the types already require of a validator's result, for validators written in JavaScript. */
function checkOutput({ name, phase }: ValidatorInfo, input: unknown, output: unknown): void {
  if (output === input) return;
  const subject = phase === 'pre' ? 'request' : 'response';
  if (output instanceof Promise) {
    output.catch(() => {});
    throw invalid(`the validator ${name} must return the ${subject}, not a promise`);
  }
  if (output === undefined || output === null) throw invalid(`the validator ${name} must return the ${subject}`);
  if (phase === 'pre' && (output as { type?: unknown }).type !== (input as { type?: unknown }).type) {
    throw invalid(`the validator ${name} must not change the request's type`);
  }
}
