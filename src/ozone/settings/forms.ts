// The syntax of settings' values. A `Form` parses one kind of value, such as a size or a duration.

export interface Form<Value> {
  /** Describes valid values, in words that complete the error message "<key> must be ...". */
  readonly expected: string;
  /** Returns the value, or undefined if the text is invalid. */
  parse(text: string): Value | undefined;
}

const SIZE_UNITS = ['bytes', 'kilobytes', 'megabytes', 'gigabytes', 'terabytes', 'petabytes', 'exabytes'];
const MILLISECONDS = { ns: 1e-6, us: 1e-3, ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

export const flag: Form<boolean> = {
  expected: 'true or false',
  parse: (text) => (/^(true|false)$/i.test(text) ? text.toLowerCase() === 'true' : undefined),
};

export const anyText: Form<string> = { expected: 'text', parse: (text) => text };

/** Parses a number of minutes, which may have a fraction, into milliseconds. */
export const minutes: Form<number> = {
  expected: 'a number of minutes, such as 1440 or 0.5',
  parse: (text) => (/^(\d{1,10}(\.\d*)?|\.\d+)$/.test(text) ? Math.ceil(Number(text) * MILLISECONDS.m) : undefined),
};

export const list: Form<readonly string[]> = {
  expected: 'a list with commas',
  parse: (text) => [...new Set(text.split(/[,\n]/).map((item) => item.trim()))].filter((item) => item !== ''),
};

export const choice = <Choice extends string>(...choices: Choice[]): Form<Choice> => ({
  expected: `one of ${choices.join(', ')}`,
  parse: (text) => choices.find((name) => name === text.toUpperCase()),
});

export const integer = (min: number): Form<number> => ({
  expected: `a whole number from ${min} up`,
  parse: (text) => (/^[-+]?\d{1,19}$/.test(text) && Number(text) >= min ? Number(text) : undefined),
});

/** Parses a size into bytes. A number without a unit is multiplied by `bare`, or is invalid if `bare` is not given. */
export const size = (bare?: number): Form<number> => ({
  expected: `a size ${bare ? '' : 'with its unit, '}such as 64MB or 1.5g`,
  parse(text) {
    const [, amount, unit] = /^(\d{1,20}(?:\.\d{0,20})?|\.\d{1,20})\s*([a-z]*)$/.exec(text.toLowerCase()) ?? [];
    const power = SIZE_UNITS.findIndex(
      (name, at) => unit === name || unit === name[0] || (at && unit === `${name[0]}b`),
    );
    const scale = power < 0 ? (unit === '' ? bare : undefined) : 1024 ** power;
    return scale && Math.floor(Number(amount) * scale);
  },
});

/** Parses a duration into milliseconds. `bare` is the unit of a number that has none. */
export const duration = (bare: keyof typeof MILLISECONDS): Form<number> => ({
  expected: 'a whole number above 0 and one of ns, us, ms, s, m, h, d, such as 90m',
  parse(text) {
    const [, amount, unit = bare] = /^(\d{1,19})\s*([num]?s|[mhd])?$/.exec(text.toLowerCase()) ?? [];
    return Number(amount) * MILLISECONDS[unit as typeof bare] || undefined;
  },
});
