// A zone's calendar. A time is Unix seconds. A wall time is what the zone's
// clocks read, held as the time at which UTC's clocks read the same.

export const DAY = 86400;

/** @type {Record<string, {name: string, seconds: number, months?: number}>} seconds are typical from a day up */
export const steps = {
  "1m": { name: "minute", seconds: 60 },
  "5m": { name: "5 minutes", seconds: 300 },
  "15m": { name: "15 minutes", seconds: 900 },
  "1h": { name: "hour", seconds: 3600 },
  "1d": { name: "day", seconds: DAY },
  "1w": { name: "week", seconds: 7 * DAY },
  "1mo": { name: "month", seconds: 30 * DAY, months: 1 },
  "1y": { name: "year", seconds: 365 * DAY, months: 12 },
};

const monthNames = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const firstMonday = 4 * DAY;

/** @param {number} wall */
const digits = (wall) => new Date(wall * 1000).toISOString().slice(0, -5);
/** @param {number} n @param {number} unit */
const roundDown = (n, unit) => Math.floor(n / unit) * unit;

export class Calendar {
  /** @param {string} zone */
  constructor(zone) {
    this.zone = zone;
    try {
      this.offsets = new Intl.DateTimeFormat("en-US", { timeZone: zone, timeZoneName: "longOffset" });
    } catch {
      throw new Error(`"${zone}" is not a time zone. Use a name such as Asia/Jakarta, or an offset such as +07:00.`);
    }
  }

  /** @param {number} time */
  wall(time) {
    const [, sign, h = 0, m = 0, s = 0] = this.offsets.format(time * 1000).match(/GMT([+−-])(\d+):(\d+)(?::(\d+))?/) ?? [];
    return time + (sign === "+" ? 1 : -1) * (Number(h) * 3600 + Number(m) * 60 + Number(s));
  }

  /** As on the server, a repeated wall time is the first, and a skipped one moves later. @param {number} wall */
  instant(wall) {
    const [early, late] = [wall - DAY, wall + DAY].map((near) => wall - (this.wall(near) - near));
    return this.wall(early) !== wall && this.wall(late) === wall ? late : early;
  }

  /** The start of the step that holds a time, or of one so many steps later.
   * @param {number} time @param {string} step @param {number} [later] */
  edge(time, step, later = 0) {
    const { seconds, months } = steps[step];
    const wall = this.wall(time);
    if (seconds < DAY) return time - (wall - roundDown(wall, seconds)) + later * seconds;
    if (!months) return this.instant(roundDown(wall - firstMonday, seconds) + firstMonday + later * seconds);
    const date = new Date(wall * 1000);
    return this.instant(Date.UTC(date.getUTCFullYear(), roundDown(date.getUTCMonth(), months) + later * months) / 1000);
  }

  /** @param {string} text a local date, with or without a time of day */
  parse(text) {
    const full = text.length === 10 ? text + "T00:00" : text;
    const wall = Date.parse(full + ":00Z") / 1000;
    if (!(wall >= 0) || digits(wall) !== full + ":00") throw new Error(`"${text}" is not a time from 1970 on, such as 2026-12-21 or 2026-12-21T08:00.`);
    return this.instant(wall);
  }

  /** As a datetime-local field holds it. @param {number} time */
  local(time) {
    return digits(this.wall(time)).slice(0, -3);
  }

  /** ISO 8601, with the offset. @param {number} time */
  iso(time) {
    const offset = this.wall(time) - time;
    if (offset === 0 || offset % 60) return digits(time) + "Z";
    return digits(time + offset) + (offset < 0 ? "-" : "+") + digits(Math.abs(offset)).slice(11, 16);
  }

  /** For a command that also has TZ. @param {number} time */
  argument(time) {
    if (time <= 0) return "0";
    return time === this.edge(time, "1d") ? this.local(time).slice(0, -6) : this.iso(time);
  }

  /** The parts of a time, as people read them. @param {number} time */
  read(time) {
    const wall = this.wall(time);
    const date = new Date(wall * 1000);
    const [month, year] = [monthNames[date.getUTCMonth()], String(date.getUTCFullYear())];
    const day = `${date.getUTCDate()} ${month}`;
    return { year, month: `${month} ${year}`, day, date: `${day} ${year}`, clock: digits(wall).slice(-8, -3), weekday: date.toUTCString().slice(0, 3) };
  }

  /** @param {number} time */
  moment(time) {
    const { date, clock } = this.read(time);
    return `${date}, ${clock}`;
  }

  /** A range in words: its days, if it is whole days. @param {number} from @param {number} to */
  span(from, to) {
    const [first, last] = [this.read(from), this.read(to - 1)];
    if (from !== this.edge(from, "1d") || to !== this.edge(to, "1d")) {
      return `${this.moment(from)} – ${first.date === last.date ? this.read(to).clock : this.moment(to)}`;
    }
    return first.date === last.date ? `${first.weekday} ${first.date}` : `${first.year === last.year ? first.day : first.date} – ${last.date}`;
  }
}
