// Judges whether the measures of a soak are flat over its last two thirds.
//
// Each measure rises and falls with flushes, compactions and garbage collections. So the last two thirds are cut into
// PARTS equal spans, and each span stands for its median. A measure is flat if neither of the last two medians exceeds
// the higher of the first two by more than its allowance.

const PARTS = 6;
/** A measure may rise by this share of itself, or by its `slack` if that is more. */
const TOLERANCE = 0.05;

export const MEASURES = [
  { name: 'rss', label: 'RSS in MiB', slack: 16 },
  { name: 'descriptors', label: 'descriptors', slack: 5 },
  { name: 'ssts', label: 'SSTs', slack: 5 },
];

/** Returns NaN if there are no values. */
export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;

/** Returns a verdict on each measure. `samples` are in order, and have a `time` since the start of the soak. */
export function judge(samples) {
  const end = samples.at(-1)?.time;
  const partOf = ({ time }) => Math.ceil(((3 * time - end) / (2 * end)) * PARTS) - 1;
  const parts = Array.from({ length: PARTS }, (_, part) => samples.filter((sample) => partOf(sample) === part));
  return MEASURES.map(({ name, label, slack }) => {
    const medians = parts.map((part) => median(part.map((sample) => sample[name])));
    if (medians.some(Number.isNaN)) return { isFlat: false, text: `${label}: too few samples to judge` };
    const early = Math.max(...medians.slice(0, 2));
    const allowed = early + Math.max(early * TOLERANCE, slack);
    const isFlat = Math.max(...medians.slice(-2)) <= allowed;
    const figures = `medians ${medians.map(Math.round).join(', ')}; the last two may reach ${Math.round(allowed)}`;
    return { isFlat, text: `${label}: ${isFlat ? 'flat' : 'RISING'} (${figures})` };
  });
}
