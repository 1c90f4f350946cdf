// Draws a family's SSTs over its key space.
//
// Keys cluster too tightly for an axis scaled by their values. The axis instead gives equal room to each distinct
// smallest or largest key of an SST. That preserves order and overlap, and hides no SST.

import type { LiveFile } from '../../engine/live-files.js';
import { compareKeys, type KeyOrder, partitionPoint } from '../../format/key-order.js';
import { byteSize, counted, countText } from '../common/numbers.js';
import { characterStart, html, keyText, type Markup } from './markup.js';
import { type FamilyShape, tombstoneText, totalsOf } from './shape.js';

const LEVEL_HEIGHT = 44;
const LANE_HEIGHT = 16;
const MAX_LEVEL_0_HEIGHT = 192;
const GAP = 8;
const AXIS_HEIGHT = 26;
const LEAST_BAR = 0.2;
/** The number of labels on the axis at each zoom level. */
const TICKS = [5, 20, 80];
const TICK_WIDTH = 24;
/** The share of a label's room that must be left for the last label to be drawn. */
const LAST_TICK_ROOM = 0.75;
export const KEY_WIDTH = 100;

/**
 * The classes of tombstone density, each with its own colour: the highest share of tombstones in the class, and its
 * label.
 */
export const DENSITIES = [
  [0, 'none'],
  [0.05, 'to 5%'],
  [0.2, 'to 20%'],
  [0.5, 'to 50%'],
  [Number.POSITIVE_INFINITY, 'more'],
] as const;

class KeyAxis {
  readonly bounds: Buffer[];
  /** The length of the prefix that all the family's keys share. */
  readonly shared: number;
  readonly #order: KeyOrder;

  constructor(order: KeyOrder, files: readonly LiveFile[]) {
    const keys = files.flatMap((file) => [file.smallestKey, file.largestKey]).sort((a, b) => compareKeys(order, a, b));
    this.#order = order;
    this.bounds = keys.filter((key, position) => !keys[position - 1]?.equals(key));
    const [first, last] = [keys[0] as Buffer, keys.at(-1) as Buffer];
    let shared = 0;
    while (shared < first.length && first[shared] === last[shared]) shared++;
    this.shared = characterStart(first, shared);
  }

  /** Returns the position at which a bound's room begins, in percent of the axis. */
  start(key: Buffer): number {
    const { bounds } = this;
    return this.step * partitionPoint(bounds.length, (at) => compareKeys(this.#order, bounds[at] as Buffer, key) < 0);
  }

  get step(): number {
    return 100 / this.bounds.length;
  }
}

interface Row {
  readonly level: number;
  readonly files: readonly LiveFile[];
  readonly top: number;
  readonly height: number;
}

/** Draws the chart of a family, which must have at least one SST. `id` must be unique in the page. */
export function levelChart({ levels }: FamilyShape, order: KeyOrder, id: string): Markup {
  const axis = new KeyAxis(order, levels.flat());
  const rows: Row[] = [];
  let bottom = 0;
  for (const [level, files] of levels.entries()) {
    if (files.length === 0) continue;
    const lanes = level === 0 ? Math.min(files.length * LANE_HEIGHT, MAX_LEVEL_0_HEIGHT) : 0;
    rows.push({ level, files, top: bottom, height: Math.max(lanes, LEVEL_HEIGHT) });
    bottom += Math.max(lanes, LEVEL_HEIGHT) + GAP;
  }
  const height = bottom + AXIS_HEIGHT;
  const prefix = keyText((axis.bounds[0] as Buffer).subarray(0, axis.shared), KEY_WIDTH);
  return html`<figure class="levels">
<figcaption><span>${prefix && html`Every key starts with <code>${prefix}</code>. `}${order < 0 && 'Keys are in reverse order.'}</span>
${zoomControl(id)}</figcaption>
<svg class="labels" height="${height}">${rows.map(rowLabel)}</svg>
<div class="scroll"><svg class="keyspace" height="${height}" role="img" aria-label="Tables over the key space">
${rows.map((row) => drawRow(row, axis))}${ticks(axis, bottom)}</svg></div></figure>`;
}

function zoomControl(id: string): Markup {
  const choices = TICKS.map(
    (_, zoom) =>
      html`<label><input type="radio" name="${id}" value="${zoom}"${zoom === 0 && ' checked'}>${4 ** zoom}×</label>`,
  );
  return html`<span class="zoom" role="radiogroup" aria-label="Zoom">${choices}</span>`;
}

function rowLabel({ level, files, top }: Row): Markup {
  return html`<text class="level" y="${top + 27}">L${level}</text>
<text x="34" y="${top + 19}">${byteSize(totalsOf(files).bytes)}</text>
<text class="soft" x="34" y="${top + 34}">${counted(files.length, 'table')}</text>`;
}

/** Draws one level. The SSTs of level 0 overlap, so each gets its own lane. */
function drawRow({ level, files, top, height }: Row, axis: KeyAxis): Markup {
  const largest = files.reduce((most, { size }) => Math.max(most, size), 1);
  const lane = level === 0 ? height / files.length : height;
  const bars = files.map((file, position) => {
    const tall = (lane - Math.min(2, lane / 4)) * Math.max(file.size / largest, lane < LEVEL_HEIGHT ? 0.4 : LEAST_BAR);
    const y = top + lane * (level === 0 ? position + 1 : 1) - tall;
    const x = axis.start(file.smallestKey);
    const width = axis.start(file.largestKey) - x + 0.8 * axis.step;
    const bar = html`<rect class="${densityClass(file)}" x="${x}%" width="${width}%" y="${y}" height="${tall}"/>`;
    const mark = !!file.rangeDeletions && html`<rect class="ranges" x="${x}%" width="${width}%" y="${y}" height="2"/>`;
    return html`<a href="#${file.name}" tabindex="-1">${tooltip(file)}${bar}${mark}</a>`;
  });
  return html`<rect class="track" width="100%" y="${top}" height="${height}"/>${bars}`;
}

export function densityClass({ entries, deletions = 0 }: LiveFile): string {
  return entries ? `d${DENSITIES.findIndex(([most]) => deletions / entries <= most)}` : 'unknown';
}

function tooltip(file: LiveFile): Markup {
  return html`<title>${file.name}: ${byteSize(file.size)}, ${countText(file.entries)} entries, ${tombstoneText(file)} tombstones
from ${keyText(file.smallestKey, KEY_WIDTH)}
to ${keyText(file.largestKey, KEY_WIDTH)}</title>`;
}

/** Returns one set of axis labels for each zoom level, spaced so that they fit at that zoom. */
function ticks({ bounds, shared, step }: KeyAxis, top: number): Markup[] {
  return TICKS.map((room, zoom) => {
    const stride = Math.ceil(bounds.length / room);
    const labels: Markup[] = [];
    for (let at = 0; bounds.length - at >= (LAST_TICK_ROOM * bounds.length) / room; at += stride) {
      const text = (shared > 0 ? '…' : '') + keyText((bounds[at] as Buffer).subarray(shared), TICK_WIDTH);
      labels.push(html`<rect x="${at * step}%" y="${top - 4}" width="1" height="18"/>`);
      labels.push(html`<text x="${at * step}%" dx="5" y="${top + 11}">${text}</text>`);
    }
    return html`<g class="ticks zoom${zoom}">${labels}</g>`;
  });
}
