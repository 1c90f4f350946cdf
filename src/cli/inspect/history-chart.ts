import { byteSize, counted, countText } from '../common/numbers.js';
import { EVENT_KINDS, type Event, type FamilyHistory, type Sample, type SstGroup } from './history.js';
import { html, type Markup } from './markup.js';

const HEIGHT = 100;
const COLOURED_LEVELS = 7;
const PLURALS = { flush: 'flushes', compaction: 'compactions', move: 'moves', ingestion: 'ingestions' };

export const levelClass = (level: number): string => `l${Math.min(level, COLOURED_LEVELS - 1)}`;

/**
 * Draws the bytes on each level as a stacked chart with one step for each event, above a strip that shows each event's
 * kind.
 */
export function historyChart(history: FamilyHistory): Markup {
  const { samples, eventCount, totals } = history;
  if (eventCount === 0) return html`<p class="soft">No flush or compaction since the MANIFEST began.</p>`;
  const peak = Math.max(1, ...samples.map((sample) => bytesFrom(sample, 0)));
  const depth = Math.max(...samples.map(({ bytes }) => bytes.length));
  const levels = Array.from({ length: depth }, (_, level) => level).filter((level) =>
    samples.some(({ bytes }) => bytes[level]),
  );
  const areas = levels.map((level) => {
    const steps = samples.map((sample) => `V${(HEIGHT * (1 - bytesFrom(sample, level) / peak)).toFixed(1)}h1`);
    return html`<path class="${levelClass(level)}" d="M0 ${HEIGHT}${steps}V${HEIGHT}z"><title>L${level}</title></path>`;
  });
  const marks = EVENT_KINDS.map((kind) => {
    const boxes = samples.map((sample, at) => sample.kind === kind && `M${at} ${HEIGHT + 4}h.85v9h-.85z`);
    return html`<path class="${kind}" d="${boxes}"/>`;
  });
  const kinds = [...totals].map(
    ([kind, { count, bytes }]) =>
      html`<span><i class="${kind}"></i>${counted(count, kind, PLURALS[kind])}, ${byteSize(bytes)}</span>`,
  );
  return html`<figure class="history">
<div class="scale"><b>History</b><span>Peak ${byteSize(peak)}</span><span>${counted(eventCount, 'event')}</span></div>
<svg viewBox="0 0 ${samples.length} ${HEIGHT + 13}" preserveAspectRatio="none" role="img" aria-label="Bytes by level after each event">
<rect class="track" width="${samples.length}" height="${HEIGHT}"/>${areas}${marks}</svg>
<figcaption class="legend">${kinds}<span class="end">${levels.map(levelKey)}</span></figcaption></figure>`;
}

export const levelKey = (level: number): Markup => html`<span><i class="${levelClass(level)}"></i>L${level}</span>`;

/** Returns the bytes on this level and all deeper levels, whose areas are drawn over this level's. */
const bytesFrom = ({ bytes }: Sample, level: number): number => bytes.slice(level).reduce((sum, size) => sum + size, 0);

export function eventList({ recent, eventCount }: FamilyHistory): Markup | false {
  const title = recent.length < eventCount ? `The last ${recent.length} events` : counted(eventCount, 'event');
  return (
    eventCount > 0 &&
    html`<details class="events"><summary>${title}</summary><div class="sheet"><table>
<thead><tr><th class="n">Event<th>Kind<th>Took<th class="n">Size<th>Made<th class="n">Size</thead>
${recent.toReversed().map(eventRow)}</table></div></details>`
  );
}

function eventRow({ number, kind, removed, added }: Event): Markup {
  return html`<tr><td class="n">${countText(number)}<td><i class="${kind}"></i>${kind}${groupCells(removed)}${groupCells(added)}`;
}

function groupCells({ levels, files, bytes }: SstGroup): Markup {
  if (files === 0) return html`<td><td>`;
  return html`<td>${counted(files, 'table')} on ${levels.map((level) => `L${level}`).join(', ')}<td class="n">${byteSize(bytes)}`;
}
