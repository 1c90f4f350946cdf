import { createHistogram } from 'node:perf_hooks';
import type { ProgressLine } from '../../common/progress.js';

const PERCENTILES = [50, 75, 95, 99, 99.9];

export interface Load {
  readonly count: number;
  readonly inFlight: number;
  /** Runs one operation, and resolves to the number of content bytes that it read or wrote. */
  operation(index: number): Promise<number>;
}

const rounded = (value: number): number => Number(value.toPrecision(4));

/**
 * Runs the operations and returns their rates and latencies. After a failure no new operation starts, and the promise
 * rejects once those in flight have ended.
 */
export async function measure({ count, inFlight, operation }: Load, progress: ProgressLine) {
  const nanoseconds = createHistogram();
  const failures: unknown[] = [];
  let [next, bytes] = [0, 0];
  const work = async (): Promise<void> => {
    while (next < count && failures.length === 0) {
      const began = performance.now();
      const moved = await operation(next++);
      bytes += moved;
      nanoseconds.record(Math.max(1, Math.round((performance.now() - began) * 1e6)));
      progress.update('freon', nanoseconds.count, count);
    }
  };
  const start = performance.now();
  await Promise.all(
    Array.from({ length: Math.min(inFlight, count) }, () => work().catch((error) => failures.push(error))),
  );
  if (failures.length > 0) throw failures[0];
  const seconds = (performance.now() - start) / 1000;
  const latencies: [string, number][] = [
    ['mean', nanoseconds.mean],
    ['min', nanoseconds.min],
    ...PERCENTILES.map((rank): [string, number] => [`p${rank}`, nanoseconds.percentile(rank)]),
    ['max', nanoseconds.max],
  ];
  return {
    operations: nanoseconds.count,
    inFlight,
    bytes,
    seconds: rounded(seconds),
    operationsPerSecond: rounded(count / seconds),
    bytesPerSecond: rounded(bytes / seconds),
    milliseconds: Object.fromEntries(latencies.map(([name, value]) => [name, rounded(value / 1e6)])),
  };
}
