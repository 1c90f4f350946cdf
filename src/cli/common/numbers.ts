// Formats numbers, sizes and counts for the tools' output.

/** Formats a number like C's `%.*f`, which rounds an exact half to the even digit, whereas `toFixed` rounds it up. */
export function decimal(value: number, digits: number): string {
  const rounded = value.toFixed(digits);
  const isHalf = (value * 2 ** (digits + 1)) % 2 === 1;
  return isHalf && Number(rounded.at(-1)) % 2 === 1 ? value.toFixed(digits + 1).replace(/\.?5$/, '') : rounded;
}

const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

/** Formats a size the way Ceph does, for example `512 B`, `1.5 KiB` or `146 MiB`. */
export function byteSize(bytes: number): string {
  let unit = 0;
  while (unit < UNITS.length - 1 && bytes >= 1024 ** (unit + 1)) unit++;
  const amount = bytes / 1024 ** unit;
  const precise = decimal(amount, 1);
  return `${Number.isInteger(amount) || precise.length > 3 ? decimal(amount, 0) : precise} ${UNITS[unit]}`;
}

export const countText = (count: number | undefined): string => String(count ?? '-').replace(/\B(?=(\d{3})+$)/g, ',');

export const counted = (count: number, one: string, many = `${one}s`): string =>
  `${countText(count)} ${count === 1 ? one : many}`;
