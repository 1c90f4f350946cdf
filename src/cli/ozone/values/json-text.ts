import type { Output } from '../../common/output.js';

const NEEDS_ESCAPE = /[^ !#-[\]-~]/;

/** Controls past ASCII are escaped too, so that a terminal gets none. */
export function quote(text: string): string {
  if (!NEEDS_ESCAPE.test(text)) return `"${text}"`;
  return JSON.stringify(text).replace(/[\x7f-\x9f]/g, (control) => `\\u00${control.charCodeAt(0).toString(16)}`);
}

/** JSON in which a bigint is a bare number. `margin` starts each further line, and is empty for one line in all. */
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
