import { shown } from './harness.js';

const [WIDTH, LEFT, TOP, STEP, BAR] = [720, 220, 56, 28, 16];

/** Bars from 1 on a logarithmic axis, so that twice as fast and half as fast look alike. */
export function ratioChart(title, ratios) {
  const powers = ratios.map(([, ratio]) => Math.log2(ratio));
  const [low, high] = [Math.floor(Math.min(-1, ...powers)), Math.ceil(Math.max(1, ...powers))];
  const x = (power) => Math.round(LEFT + ((power - low) / (high - low)) * (WIDTH - LEFT - 60));
  const bottom = TOP + STEP * ratios.length;
  const grid = Array.from({ length: high - low + 1 }, (_, step) => low + step).map(
    (power) =>
      `<path d="M${x(power)} ${TOP - 8}V${bottom}" stroke="${power === 0 ? '#444' : '#ddd'}"/>` +
      `<text x="${x(power)}" y="${bottom + 18}" text-anchor="middle" fill="#555">${2 ** power}×</text>`,
  );
  const bars = ratios.map(([label, ratio], row) => {
    const [from, to] = [x(Math.min(0, powers[row])), x(Math.max(0, powers[row]))];
    const y = TOP + STEP * row;
    return (
      `<text x="${LEFT - 12}" y="${y + 13}" text-anchor="end">${label}</text>` +
      `<rect x="${from}" y="${y}" width="${to - from}" height="${BAR}" rx="2" fill="${ratio >= 1 ? '#2a6fb0' : '#c4622d'}"/>` +
      `<text x="${to + 6}" y="${y + 13}">${shown(ratio)}×</text>`
    );
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 32}" font-family="sans-serif" font-size="13" fill="#222" role="img">`,
    `<title>${title}</title><rect width="100%" height="100%" fill="#fff"/>`,
    `<text x="16" y="28" font-size="15" font-weight="bold">${title}</text>`,
    ...grid,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
