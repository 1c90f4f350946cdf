import { invalid } from '../util/checks.js';
import type { ValidatorInfo, ValidatorRun } from './validator.js';

export interface Registered {
  readonly info: ValidatorInfo;
  readonly validate: (...values: unknown[]) => unknown;
}

export type TraceListener = (run: ValidatorRun) => void;

/** The validators that apply to one request, in order. Each is given what the one before it returned. */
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

  /** The request that the handler is to get. */
  pre(request: Request, context: Context): Request {
    let current = request;
    for (const { info, validate } of this.#validators) {
      if (info.phase === 'pre') current = this.#run(info, current, () => validate(current, context));
    }
    return current;
  }

  /** The response that the client is to get. `request` is what `pre` returned. */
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
      this.#tell({ validator, type, outcome: 'rejected', error });
      throw error;
    }
    this.#tell({ validator, type, outcome: output === input ? 'passed' : 'rewritten' });
    return output as Value;
  }

  #tell(run: ValidatorRun): void {
    for (const listener of this.#listeners) {
      try {
        listener(run);
      } catch (error) {
        // Watching must not change a request's result.
        process.emitWarning(error instanceof Error ? error : String(error));
      }
    }
  }
}

/** For callers that no compiler has checked. */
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
