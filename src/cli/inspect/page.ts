import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import type { LiveFile } from '../../engine/live-files.js';
import { byteSize, counted, countText } from '../common/numbers.js';
import { FamilyHistory, type History } from './history.js';
import { eventList, historyChart, levelClass, levelKey } from './history-chart.js';
import { DENSITIES, densityClass, KEY_WIDTH, levelChart } from './level-chart.js';
import { html, keyText, Markup } from './markup.js';
import { allFiles, type DatabaseShape, type FamilyShape, tombstoneText, totalsOf } from './shape.js';
import { STYLE } from './style.js';

const ROWS_PER_LIST = 250;

/**
 * Yields the page in parts, one family at a time. The page has no script, and its content security policy lets it load
 * and run nothing.
 */
export function* pageParts(shape: DatabaseShape, history: History): Generator<Markup> {
  yield head(shape);
  yield headline(shape, history);
  yield overview(shape);
  for (const [position, family] of shape.families.entries()) {
    const own = history.families.get(family.name) ?? new FamilyHistory();
    if (family.levels.length + own.eventCount > 0) yield familySection(family, own, familyId(position));
  }
}

const familyId = (position: number): string => `family-${position}`;

const isEmpty = ({ levels, unflushedBytes }: FamilyShape): boolean => levels.length === 0 && unflushedBytes === 0;

function head({ path }: DatabaseShape): Markup {
  const styleHash = createHash('sha256').update(STYLE).digest('base64');
  return html`<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'sha256-${styleHash}'; base-uri 'none'; form-action 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${basename(path)} · shale view</title>
<style>${new Markup(STYLE)}</style>`;
}

function headline(shape: DatabaseShape, { manifest }: History): Markup {
  const totals = totalsOf(allFiles(shape));
  const figures = [
    ['Families', countText(shape.families.length)],
    ['Tables', countText(totals.files)],
    ['Size', byteSize(totals.bytes)],
    ['Entries', countText(totals.entries)],
    ['Tombstones', tombstoneText(totals)],
    ['Last sequence', countText(shape.sequence)],
  ];
  return html`<header><h1>${basename(shape.path)}</h1>
<p class="soft"><code>${shape.path}</code> · history since <code>${basename(manifest)}</code> began</p>
<dl>${figures.map(([name, figure]) => html`<div><dt>${name}</dt><dd>${figure}</dd></div>`)}</dl></header>`;
}

function overview({ families }: DatabaseShape): Markup {
  const largest = families.reduce((most, { levels }) => Math.max(most, totalsOf(levels.flat()).bytes), 1);
  const depth = families.reduce((most, { levels }) => Math.max(most, levels.length), 0);
  const empty = families.filter(isEmpty).map(({ name }) => html`<span>${name}</span>`);
  const rows = families.map((family, position) => {
    if (isEmpty(family)) return false;
    const { name, levels, unflushedBytes } = family;
    const totals = totalsOf(levels.flat());
    const title =
      totals.files > 0 ? html`<a href="#${familyId(position)}">${name}</a>` : html`<span class="soft">${name}</span>`;
    const figures = [countText(totals.files), byteSize(totals.bytes), countText(totals.entries), tombstoneText(totals)];
    const cells = [...figures, unflushedBytes > 0 ? byteSize(unflushedBytes) : '-'].map(
      (cell) => html`<td class="n">${cell}`,
    );
    return html`<tr><td>${title}${cells}<td>${sizeBar(levels, largest)}`;
  });
  const headings = ['Tables', 'Size', 'Entries', 'Tombstones', 'Unflushed'].map((name) => html`<th class="n">${name}`);
  return html`<section><div class="overview"><table><thead><tr><th>Family${headings}<th>Size by level</thead>${rows}</table></div>
<p class="legend"><span class="end">${Array.from({ length: depth }, (_, level) => levelKey(level))}</span></p>
${empty.length > 0 && html`<p class="legend"><b>Empty:</b>${empty}</p>`}</section>
<p class="soft guide">Below, each bar is a table. It spans its keys, on an axis that gives every bound of a table equal room, and its height shows its size within its level.
Level 0 has the newest on top. Point at a table for its keys, or click it for its row.</p>`;
}

function sizeBar(levels: FamilyShape['levels'], largest: number): Markup {
  let x = 0;
  const parts = levels.map((files, level) => {
    const width = (100 * totalsOf(files).bytes) / largest;
    x += width;
    return html`<rect class="${levelClass(level)}" x="${x - width}%" width="${width}%" height="12"/>`;
  });
  return html`<svg height="12" aria-hidden="true">${parts}</svg>`;
}

const DENSITY_LEGEND = html`<span class="legend"><span>Tombstones:</span>${DENSITIES.map(
  ([, label], step) => html`<span><i class="d${step}"></i>${label}</span>`,
)}<span><i class="ranges"></i>range deletes</span></span>`;

function familySection(family: FamilyShape, history: FamilyHistory, id: string): Markup {
  const files = family.levels.flat();
  const { bytes } = totalsOf(files);
  return html`<section id="${id}"><header><h2>${family.name}</h2>
<span class="soft">${counted(files.length, 'table')}, ${byteSize(bytes)}</span>${DENSITY_LEGEND}</header>
${files.length > 0 && levelChart(family, history.order, id)}
${historyChart(history)}${sstLists(files)}${eventList(history)}</section>`;
}

/**
 * Splits the list of SSTs into collapsed parts. A browser lays out a whole list when it is opened, which takes seconds
 * for thousands of rows.
 */
function sstLists(files: readonly LiveFile[]): Markup[] {
  return Array.from({ length: Math.ceil(files.length / ROWS_PER_LIST) }, (_, list) => {
    const [start, end] = [list * ROWS_PER_LIST, Math.min((list + 1) * ROWS_PER_LIST, files.length)];
    const isAll = end - start === files.length;
    const title = isAll ? counted(end, 'table') : `Tables ${countText(start + 1)} to ${countText(end)}`;
    return sstList(files.slice(start, end), title);
  });
}

function sstList(files: readonly LiveFile[], title: string): Markup {
  const headings = ['Level', 'Size', 'Entries', 'Tombstones', 'Range deletes'].map(
    (name) => html`<th class="n">${name}`,
  );
  return html`<details class="files"><summary>${title}</summary><div class="sheet"><table>
<thead><tr><th>Table${headings}<th>First key<th>Last key</thead>${files.map(fileRow)}</table></div></details>`;
}

function fileRow(file: LiveFile): Markup {
  const { name, level, size, entries, rangeDeletions } = file;
  const figures = [level, byteSize(size), countText(entries), tombstoneText(file), countText(rangeDeletions)];
  const keys = [file.smallestKey, file.largestKey].map((key) => html`<td><code>${keyText(key, KEY_WIDTH)}</code>`);
  return html`<tr id="${name}"><td class="tight"><i class="${densityClass(file)}"></i>${name}${figures.map((figure) => html`<td class="n">${figure}`)}${keys}\n`;
}
