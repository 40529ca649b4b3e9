// What the pages call the things that the API gives as codes.

const ALERTS = {
  silent: "no data", sensor: "no sensor reading", stuck: "sensor stuck", clipped: "sensor clips",
  clock: "clock fault", journal: "journal filling", calibration: "calibration due",
  misfit: "light does not fit the sun", covered: "sensor covered", reads_low: "sensor reads low",
  shaded: "sensor shaded", leaning: "sensor leans", impossible: "impossible values",
  straight_line: "values on a straight line", disagrees: "sensors disagree",
};
const RESETS = { power: "power came on", watchdog: "the watchdog reset it", crash: "it crashed", deploy: "it was deployed",
  panic: "MicroPython itself failed or was reset" };
const CLOCKS = { ntp: "set by NTP", ds3231: "set by its clock chip", host: "set by the host" };
const ERRORS = {
  sensor: "failed sensor readings", missed_samples: "missed samples", clock: "clock chip errors", ntp: "failed NTP requests",
  mqtt: "MQTT connection errors", mqtt_refused: "refusals by the broker", garbled: "garbled messages",
  bad_commands: "refused commands", bad_files: "unreadable files", flash_writes: "failed flash writes",
  journal_damage: "damaged journal records", short_boots: "restarts in a row, each within minutes",
  mqtt_memory: "times that MQTT lacked memory", serial_memory: "times that the serial link lacked memory",
  ntp_memory: "times that NTP lacked memory",
};
const COMPASS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];

export const capital = (text) => text[0].toUpperCase() + text.slice(1);
export const alertTitle = (kind) => ALERTS[kind] ?? kind;
export const resetCause = (cause) => RESETS[cause] ?? `a reset (${cause})`;
export const clockSource = (source) => (source ? (CLOCKS[source] ?? `set by ${source}`) : "not set");
export const errorCount = ([name, count]) => `${ERRORS[name] ?? name.replaceAll("_", " ")}: ${count.toLocaleString("en")}`;
// Only all is 100 %, and only nothing is 0 %.
export const percent = (share) => `${share > 0 && share < 1 ? Math.min(Math.max(100 * share, 0.1), 99.9).toFixed(1) : 100 * share} %`;
export const inPlane = (name) => (name === "plane" ? "in plane" : `in plane ${name}`);
export const roleTitle = ({ title, unit }) => (unit === "W/m²" ? `measured ${title}` : title);

export function span(seconds, digits = 0) {
  if (seconds == null) return "–";
  for (const [size, unit] of [[86400, "days"], [3600, "hours"], [60, "minutes"]]) {
    if (seconds >= 2 * size) return `${Math.floor((seconds * 10 ** digits) / size) / 10 ** digits} ${unit}`;
  }
  return seconds === 60 ? "1 minute" : `${Math.max(Math.round(seconds), 0)} s`;
}

export function mounting({ tracker, tilt, azimuth, rows, bifacial }) {
  const fixed = tilt ? `tilt ${tilt}°, facing ${azimuth % 45 ? `${azimuth}°` : COMPASS[(azimuth / 45) % 8]}` : "level";
  return [tracker ? "tracker" : fixed, rows && "in rows", bifacial && "bifacial"].filter(Boolean).join(", ");
}

export function albedo({ albedo: value }) {
  if (value === "measured") return "measured albedo";
  return Array.isArray(value) ? `albedo ${Math.min(...value)} to ${Math.max(...value)} by month` : `albedo ${value}`;
}

export function place({ latitude, longitude, altitude, horizon }) {
  const degrees = (value, sides) => `${Math.abs(value)}° ${sides[+(value < 0)]}`;
  return `${degrees(latitude, "NS")}, ${degrees(longitude, "EW")}, altitude ${altitude} m${horizon?.length ? ", with a horizon" : ""}`;
}

/** A sky class such as "sunny-5", whose number rises with the light's variability. */
export function skyTitle(sky) {
  const [kind, variability] = sky.split("-");
  return variability ? `${kind}, ${["steady", "fairly steady", "changing", "broken", "very broken"][variability - 1]}` : kind;
}

/** What each point of a chart stands for, given the lengths of its rows in minutes. */
export function means(lengths) {
  const names = { 1: "minute", 15: "quarter-hour", 60: "hour", 1440: "day" };
  return `means of each ${[...new Set(lengths)].sort((a, b) => a - b).map((each) => names[each] ?? `${each} minutes`).join(" or ")}`;
}
