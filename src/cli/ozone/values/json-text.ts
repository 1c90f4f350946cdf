import type { Output } from '../../common/output.js';

const NEEDS_ESCAPE = /[^ !#-[\]-~]/;

/** Quotes a JSON string. Control characters above ASCII are escaped too, so that none reaches a terminal. */
export function quote(text: string): string {
  if (!NEEDS_ESCAPE.test(text)) return `"${text}"`;
  return JSON.stringify(text).replace(/[\x7f-\x9f]/g, (control) => `\\u00${control.charCodeAt(0).toString(16)}`);
}

/**
 * Serializes a value as JSON in which a bigint is a bare number. `margin` is the newline and indent that start each
 * further line; if it is empty, the result is one line.
 */
export function jsonText(value: unknown, margin = ''): string {
  if (typeof value === 'string') return quote(value);
  if (typeof value !== 'object' || value === null) return String(value);
  const inner = margin && `${margin}  `;
  let text = '';
  if (Array.isArray(value)) {
    for (const item of value) text += `${text && ','}${inner}${jsonText(item, inner)}`;
    return `[${text}${text && margin}]`;
  }
  if (typeof (value as Date).toJSON === 'function') return jsonText((value as Date).toJSON(), margin);
  for (const name in value) {
    const item = value[name as keyof object];
    if (item !== undefined) text += `${text && ','}${inner}${quote(name)}:${margin && ' '}${jsonText(item, inner)}`;
  }
  return `{${text}${text && margin}}`;
}

export function printJson(out: Output, value: unknown): undefined {
  out.line(jsonText(value, '\n'));
}
