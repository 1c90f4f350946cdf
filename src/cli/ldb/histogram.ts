import { partitionPoint } from '../../format/key-order.js';
import { decimal } from '../common/numbers.js';

/**
 * Returns the upper limits of RocksDB's histogram buckets. Each is 1.5 times the last, truncated to its leading digits.
 */
function bucketLimits(): number[] {
  const limits = [1, 2];
  for (let exact = 3; exact < 2 ** 40; exact *= 1.5) {
    let unit = 1;
    while (exact / unit >= 110) unit *= 10;
    limits.push(Math.floor(exact / unit) * unit);
  }
  return limits;
}

const LIMITS = bucketLimits();
const PERCENTILES = [50, 75, 99, 99.9, 99.99];
const PERCENT_PER_MARK = 5;

/** A histogram of value sizes, in the form that `dump --count_only` prints. */
export class Histogram {
  readonly #buckets = LIMITS.map((high, index) => ({ low: LIMITS[index - 1] ?? 0, high, count: 0 }));
  #count = 0;
  #sum = 0;
  #squares = 0;
  #min = 0;
  #max = 0;

  add(size: number): void {
    const bucket = this.#buckets[partitionPoint(LIMITS.length, (index) => (LIMITS[index] as number) < size)];
    (bucket as { count: number }).count++;
    this.#min = this.#count++ === 0 ? size : Math.min(this.#min, size);
    this.#max = Math.max(this.#max, size);
    this.#sum += size;
    this.#squares += size * size;
  }

  summary(): { min: number; max: number; total: number } {
    return { min: this.#min, max: this.#max, total: this.#sum };
  }

  format(): string {
    const divisor = this.#count || 1;
    const deviation = Math.sqrt(Math.max(0, (this.#squares * divisor - this.#sum ** 2) / divisor ** 2));
    const lines = [
      `Count: ${this.#count} Average: ${decimal(this.#sum / divisor, 4)}  StdDev: ${decimal(deviation, 2)}`,
      `Min: ${this.#min}  Median: ${decimal(this.#percentile(50), 4)}  Max: ${this.#max}`,
      `Percentiles: ${PERCENTILES.map((rank) => `P${rank}: ${decimal(this.#percentile(rank), 2)}`).join(' ')}`,
      '-'.repeat(54),
    ];
    const percent = (count: number) => (100 / divisor) * count;
    let below = 0;
    for (const { low, high, count } of this.#buckets.filter((bucket) => bucket.count > 0)) {
      below += count;
      const range = `${low === 0 ? '[' : '('} ${String(low).padStart(7)}, ${String(high).padStart(7)} ]`;
      const shares = [count, below].map((part) => `${decimal(percent(part), 3).padStart(7)}%`).join(' ');
      const bar = '#'.repeat(Math.round(percent(count) / PERCENT_PER_MARK));
      lines.push(`${range} ${String(count).padStart(8)} ${shares} ${bar}`);
    }
    return `${lines.join('\n')}\n`;
  }

  /** Estimates a percentile, assuming that the sizes within a bucket are evenly spread. */
  #percentile(rank: number): number {
    const wanted = this.#count * (rank / 100);
    let below = 0;
    for (const { low, high, count } of this.#buckets) {
      if (count > 0 && below + count >= wanted) {
        return Math.min(this.#max, Math.max(this.#min, low + (high - low) * ((wanted - below) / count)));
      }
      below += count;
    }
    return this.#max;
  }
}
