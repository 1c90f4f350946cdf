/** A histogram of durations. All durations are in microseconds, and a percentile is at most 9% too high. */
export interface Histogram {
  /** The number of durations that were measured. */
  readonly count: number;
  /** The sum of all the durations, in microseconds. */
  readonly sum: number;
  /** The longest duration, in microseconds. */
  readonly max: number;
  /** The median duration, in microseconds. */
  readonly p50: number;
  /** The 95th percentile of the durations, in microseconds. */
  readonly p95: number;
  /** The 99th percentile of the durations, in microseconds. */
  readonly p99: number;
  /**
   * Cumulative buckets, one for each power of two from 2⁻² to 2²⁸ microseconds. Each gives that bound and the number of
   * durations that were no longer than it.
   */
  readonly buckets: readonly (readonly [bound: number, count: number])[];
}

const LEAST = 0.25;
const DOUBLINGS = 30;
const STEPS_PER_DOUBLING = 8;
/** The index of the bucket that counts every duration above the last bound. */
const OVERFLOW = DOUBLINGS * STEPS_PER_DOUBLING + 1;

const boundOf = (step: number): number => LEAST * 2 ** (step / STEPS_PER_DOUBLING);

/** Gathers a histogram in constant memory. Buckets grow by a factor of 2^(1/8), which is where the 9% comes from. */
export class Timer {
  readonly #counts = new Float64Array(OVERFLOW + 1);
  #sum = 0;
  #max = 0;

  /** Records a duration. A negative one, from a wall clock that was set back, counts as 0. */
  add(milliseconds: number): void {
    const micros = Math.max(0, 1000 * milliseconds);
    const step = micros <= LEAST ? 0 : Math.min(OVERFLOW, Math.ceil(STEPS_PER_DOUBLING * Math.log2(micros / LEAST)));
    (this.#counts[step] as number)++;
    this.#sum += micros;
    if (micros > this.#max) this.#max = micros;
  }

  read(): Histogram {
    let count = 0;
    const upTo = Array.from(this.#counts, (inStep) => {
      count += inStep;
      return count;
    });
    const percentile = (percent: number): number => {
      const step = upTo.findIndex((below) => 100 * below >= percent * count);
      return step === OVERFLOW ? this.#max : Math.min(this.#max, boundOf(step));
    };
    const buckets = upTo.flatMap((below, step) => (step % STEPS_PER_DOUBLING ? [] : [[boundOf(step), below] as const]));
    const [p50, p95, p99] = [percentile(50), percentile(95), percentile(99)];
    return { count, sum: this.#sum, max: this.#max, p50, p95, p99, buckets };
  }
}
