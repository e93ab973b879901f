// Where a chart's axes have their ticks, and what those say.
import { DAY, steps } from "./calendar.js";

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const clockUnits = [60, 300, 600, 900, 1800, 3600, 7200, 3 * 3600, 6 * 3600, DAY / 2, DAY];

/** Round whole numbers, from 0 to the first that is not under the peak. @param {number} peak */
export function countTicks(peak) {
  const power = 10 ** Math.max(0, Math.floor(Math.log10(peak / 5)));
  const gap = power * ([1, 2, 5].find((n) => n * power * 5 >= peak) ?? 10);
  return Array.from({ length: Math.max(1, Math.ceil(peak / gap)) + 1 }, (_, i) => ({ value: i * gap, text: compact.format(i * gap) }));
}

/** @param {import("./plan.js").Plan} plan @param {import("./plan.js").Period[]} periods @param {number} most how many fit */
export function timeTicks({ calendar, step }, periods, most) {
  const { seconds, months } = steps[step];
  const length = periods.length * seconds;
  const unit = seconds < DAY ? (clockUnits.find((u) => u >= seconds && length / u <= most) ?? DAY) : 0;
  const all = periods.map(({ from }, index) => ({ from, index }));
  const round = unit ? all.filter(({ from }) => calendar.wall(from) % unit === 0) : all;
  const candidates = round.length ? round : all;
  const stride = Math.ceil(candidates.length / most);
  return candidates.filter((_, i) => i % stride === 0).map(({ from, index }) => {
    // A period that buckets moved is named for the day that most of it is in.
    const parts = calendar.read(!unit && periods[index].moved ? from + DAY / 2 : from);
    if (unit) return { index, text: parts.clock === "00:00" ? parts.day : parts.clock };
    return { index, text: months === 12 ? parts.year : months || length > 400 * DAY ? parts.month : parts.day };
  });
}
