// Turns a view into the times and words that the panels' commands share.
import { Calendar, DAY, steps } from "./calendar.js";
import { toText } from "./names.js";

/** @typedef {import("./view.js").View} View */
/** @typedef {import("./streams.js").Stream} Stream */
/** @typedef {{from: number, to: number, title: string, incomplete: string, moved: boolean}} Period
 * incomplete is the reason, or empty; moved says that buckets took it off the calendar's edge. */

const MAX_STEPS = 3000;

/** @type {Record<string, {name: string, count: number, unit: string}>} each ends with the unit under way */
export const presets = {
  "1h": { name: "Last hour", count: 60, unit: "1m" },
  "24h": { name: "Last 24 hours", count: 24, unit: "1h" },
  "7d": { name: "Last 7 days", count: 7, unit: "1d" },
  "30d": { name: "Last 30 days", count: 30, unit: "1d" },
  "90d": { name: "Last 90 days", count: 90, unit: "1d" },
  "12mo": { name: "Last 12 months", count: 12, unit: "1mo" },
};

/** The longest range for which each step is the automatic one. */
const longest = { "1m": 3 * 3600, "5m": 12 * 3600, "1h": 2 * DAY, "1d": 400 * DAY, "1w": 1500 * DAY, "1mo": 20000 * DAY };

export class Plan {
  /** Throws if the view makes no sense. @param {View} view @param {Stream[]} streams @param {number} now the server's time */
  constructor(view, streams, now) {
    this.view = view;
    this.now = now;
    this.calendar = new Calendar(toText(view.tz || "UTC"));
    this.zone = ["TZ", view.tz || "UTC"];
    this.source = view.match === undefined ? ["KEYS", String(view.keys.length), ...view.keys] : ["MATCH", view.match];
    const filled = streams.filter((s) => s.to > 0);
    this.data = filled.length ? { from: filled.reduce((t, s) => Math.min(t, s.from), Infinity), to: filled.reduce((t, s) => Math.max(t, s.to), 0) } : undefined;
    this.range = view.from || view.to ? "custom" : view.range || this.#openingRange();

    const [start, end] = this.#ends();
    const bucket = streams.reduce((most, s) => Math.max(most, s.bucket), 0);
    this.step = view.step || (Object.entries(longest).find(([step, most]) => end - start <= most && steps[step].seconds >= bucket)?.[0] ?? "1y");
    if (!Object.hasOwn(steps, this.step)) throw new Error(`"${toText(this.step)}" is not a step. Use one of ${Object.keys(steps).join(", ")}.`);
    if ((end - start) / steps[this.step].seconds > MAX_STEPS) throw new Error(`That is more than ${MAX_STEPS.toLocaleString("en")} steps. Choose a longer step or a shorter range.`);
    this.asked = start;
    this.from = this.calendar.edge(start, this.step);
    this.to = end;
    /** The range, for a command. */
    this.ends = [this.calendar.argument(this.from), this.calendar.argument(end)];
  }

  #openingRange() {
    const { data, now } = this;
    if (!data) return "24h";
    if (data.to < now - 2 * DAY || data.from > now) return "all";
    const age = now - data.from;
    return age < 3500 ? "1h" : age < 23 * 3600 ? "24h" : age < 6 * DAY ? "7d" : "30d";
  }

  /** A range that is still running ends with the current minute, so that its commands can be run again later. */
  #ends() {
    const { calendar, data, now, range, view } = this;
    const present = calendar.edge(now, "1m", 1);
    if (range === "all") return data ? [data.from, data.to > now && data.to < now + DAY && data.from <= now ? present : data.to] : [present - 3600, present];
    if (Object.hasOwn(presets, range)) return [calendar.edge(now, presets[range].unit, 1 - presets[range].count), present];
    if (range !== "custom") throw new Error(`"${toText(range)}" is not a range. Use one of ${Object.keys(presets).join(", ")} or all.`);
    const from = view.from ? calendar.parse(toText(view.from)) : (data?.from ?? now);
    const to = view.to ? calendar.parse(toText(view.to)) : present;
    if (from >= to) throw new Error("The range must start before it ends.");
    // The future is not a run of zeros.
    const horizon = Math.max(present, data?.to ?? 0);
    return [from, from < horizon ? Math.min(to, horizon) : to];
  }

  /** Why a period's count may fall short, or "". @param {number} from @param {number} to */
  shortfall(from, to) {
    const { data } = this;
    if (to > this.now) return from > this.now ? "in the future" : "still in progress";
    if (data && from < data.to && data.to < to) return `the data ends ${this.calendar.moment(data.to)}`;
    if (data && from < data.from && data.from < to) return `the data starts ${this.calendar.moment(data.from)}`;
    return "";
  }

  /** Describes the rows of a reply.
   * @param {number[][]} rows each starts [from, to] @param {number} [start] the command's from @returns {Period[]} */
  periods(rows, start = this.from) {
    return rows.map(([from, end], i) => {
      const moved = from !== Math.max(0, this.calendar.edge(start, this.step, i));
      const whole = i < rows.length - 1 ? end : Math.max(end, this.calendar.edge(start, this.step, i + 1));
      const cut = end < whole ? `the range ends ${this.calendar.moment(end)}` : "";
      const dataGoesOn = end < Math.min(this.now, this.data?.to ?? 0);
      const incomplete = (dataGoesOn && cut) || this.shortfall(from, whole) || cut;
      return { from, to: end, title: this.calendar.span(from, moved ? end : whole), incomplete, moved };
    });
  }
}
