// Safe construction of HTML. The `html` template tag escapes every value that is put into it, unless the value is
// already `Markup`.

import { isUtf8 } from 'node:buffer';
import { escapeData, escapeText } from '../common/escape.js';

/** Matches control characters, and characters that are invisible or reorder the text around them. */
const UNSEEN = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;
const MAX_UTF8_TAIL = 3;

export class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

type Content = Markup | string | number | false | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (typeof content === 'number') return String(Number(content.toFixed(4)));
  if (typeof content === 'string')
    return escapeText(content, UNSEEN).replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`);
  return content ? content.map(render).join('') : '';
}

export function html(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.map((part, position) => part + render(contents[position])).join(''));
}

/** Returns the last offset, at or before `offset`, that is not inside a UTF-8 character. */
export function characterStart(bytes: Buffer, offset: number): number {
  for (let at = offset; at >= Math.max(0, offset - MAX_UTF8_TAIL); at--) if ((bytes[at] ?? 0) >> 6 !== 2) return at;
  return offset;
}

/** Renders a key in at most about `width` characters, with `\xNN` for each byte that is not text. */
export function keyText(key: Buffer, width: number): string {
  const head = key.subarray(0, isUtf8(key) ? characterStart(key, Math.min(key.length, 4 * width)) : width);
  const pieces = escapeText(escapeData(head), UNSEEN).match(/\\x[\dA-F]{2}|./gsu) ?? [];
  let text = '';
  for (const piece of pieces) {
    if (text.length + piece.length > width) return `${text}…`;
    text += piece;
  }
  return head.length < key.length ? `${text}…` : text;
}
