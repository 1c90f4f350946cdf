// Renders metrics in Prometheus's text format. That format wants all the samples of a metric together, so the output is
// grouped by metric and not by database.

import { GAUGES, type Labels } from '../engine/gauges.js';
import { COUNTERS, HISTOGRAMS, type Metrics } from '../engine/metrics.js';
import { invalidArgument, typeName } from '../util/errors.js';
import type { Histogram } from '../util/histogram.js';
import { Database } from './database.js';

const MICROS_PER_SECOND = 1e6;

/**
 * Returns the metrics and the present state of open databases in Prometheus's text format, for you to serve as
 * `text/plain; version=0.0.4`. It takes one database, an array of them, or an object that names them.
 *
 * Each sample has the label `db`, which is the database's name in that object, or else its path. Throws
 * `INVALID_ARGUMENT` if two databases would have the same label.
 */
export function prometheusText(databases: Database | readonly Database[] | Readonly<Record<string, Database>>): string {
  const sources = [...byLabel(databases)].map(([db, database]) => ({
    db,
    stats: database.stats(),
    metrics: database.metrics(),
  }));
  const lines: string[] = [];
  const add = (
    name: string,
    type: string,
    help: string,
    samplesOf: (source: (typeof sources)[0]) => string[],
  ): void => {
    const samples = sources.flatMap(samplesOf);
    if (samples.length > 0) lines.push(`# HELP ${name} ${help}.\n# TYPE ${name} ${type}\n`, samples.join(''));
  };
  for (const [key, [help]] of Object.entries(COUNTERS)) {
    const isTime = key.endsWith('.micros');
    const name = `${stemOf(key)}${isTime ? '_seconds' : ''}_total`;
    add(name, 'counter', help, ({ db, metrics }) => {
      const value = metrics.counters[key as keyof Metrics['counters']];
      return value === undefined ? [] : [sample(name, { db }, isTime ? value / MICROS_PER_SECOND : value)];
    });
  }
  for (const [key, [help]] of Object.entries(HISTOGRAMS)) {
    const name = `${stemOf(key)}_seconds`;
    add(name, 'histogram', help, ({ db, metrics }) => {
      const histogram = metrics.histograms[key as keyof Metrics['histograms']];
      return histogram ? histogramSamples(name, db, histogram) : [];
    });
  }
  for (const [name, [help, read]] of Object.entries(GAUGES)) {
    add(name, 'gauge', help, ({ db, stats }) =>
      read(stats).map(([value, labels]) => sample(name, { db, ...labels }, value)),
    );
  }
  return lines.join('');
}

const stemOf = (key: string): string => key.replace(/\.micros$/, '').replaceAll('.', '_');

function byLabel(given: unknown): Map<string, Database> {
  const isRecord = typeName(given).toLowerCase() === 'object';
  const entries = isRecord ? Object.entries(given as object) : [given].flat().map((db) => [undefined, db]);
  const labelled = new Map<string, Database>();
  for (const [name, db] of entries) {
    if (!(db instanceof Database)) throw invalidArgument(`prometheusText takes databases, not ${typeName(db)}`);
    const label = ((name as string | undefined) ?? db.path).toWellFormed();
    if (labelled.has(label)) {
      throw invalidArgument(`two databases would have the label ${JSON.stringify(label)}: give them by name`);
    }
    labelled.set(label, db);
  }
  return labelled;
}

function histogramSamples(name: string, db: string, { buckets, count, sum }: Histogram): string[] {
  return [
    ...buckets.map(([bound, below]) => sample(`${name}_bucket`, { db, le: bound / MICROS_PER_SECOND }, below)),
    sample(`${name}_bucket`, { db, le: '+Inf' }, count),
    sample(`${name}_sum`, { db }, sum / MICROS_PER_SECOND),
    sample(`${name}_count`, { db }, count),
  ];
}

function sample(name: string, labels: Labels, value: number): string {
  const escaped = (text: unknown): string => String(text).replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n');
  const pairs = Object.entries(labels).map(([label, text]) => `${label}="${escaped(text)}"`);
  return `${name}{${pairs.join(',')}} ${value}\n`;
}
