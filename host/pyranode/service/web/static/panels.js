// The parts of a station's page that are text.

import { COLOURS, SKY_COLOURS, colourOf } from "./charts.js";
import { byId, cell, element, localTime, number } from "./common.js";
import { around, dateOf, monthOf, plus, toAddress } from "./range.js";
import * as words from "./words.js";

const MOST_LISTED = 100; // alerts

export const withSuffixes = (planes) => planes.map((plane, i) => ({ ...plane, suffix: i ? `_${plane.name}` : "" }));
const bounds = (low, high, digits) => (low == null ? "" : `90 % bounds ${number(low, digits)} to ${number(high, digits)}`);
export const small = (text, className = "") => (text ? [element("small", { className }, text)] : []);
const linkTo = (range, text) => element("a", { className: "range", href: `?${new URLSearchParams(toAddress(range))}` }, text);

export function figure({ title, value, unit = "", notes = [], colour = "", className = "figure" }) {
  const shown = element("b", {}, value, element("i", {}, unit && ` ${unit}`));
  const made = element("div", { className }, element("span", {}, title), shown, ...notes.flat());
  made.style.color = colour;
  return made;
}

/** `today` is the total of the newest minute's day, and `day` what to call it. */
export function showTiles(station, roles, planes, today, day) {
  const now = station.latest ?? {};
  const tile = (parts) => figure({ ...parts, className: "tile" });
  const light = (title, key, colour, about, mounting) => {
    const [kwh, share] = [today.irradiation[`${key}_kwh`], today.completeness[key] ?? today.completeness.ghi];
    const sum = kwh == null ? "" : `${number(kwh, 2)} kWh/m² ${day}${share < 1 ? ", with gaps" : ""}`;
    return tile({ title, colour, value: number(now[key]), unit: "W/m²", notes: [small(about || "estimated"), small(sum, "sum"), small(mounting)] });
  };
  const inPlane = withSuffixes(station.latest ? station.latest_planes : station.layout.planes).flatMap(({ suffix, ...plane }) => {
    const colour = planes.find((each) => each.suffix === suffix)?.colour;
    const front = light(words.capital(words.inPlane(plane.name)), `poa_global${suffix}`, colour, bounds(now[`poa_low${suffix}`], now[`poa_high${suffix}`]), words.mounting(plane));
    return `poa_rear${suffix}` in now ? [front, light(`Rear of ${plane.name}`, `poa_rear${suffix}`, colour)] : [front];
  });
  const measured = roles.filter(({ name }) => name !== "ghi" && (name in station.channels || `measured_${name}` in now));
  const [sky, detail] = words.skyTitle(now.sky ?? "").split(", ");
  const indices = now.sky === "night" ? [] : [`clearness index ${number(now.kt, 2)}`, `variability ${number(now.mf, 2)}`];
  byId("tiles").replaceChildren(
    light("Global horizontal", "ghi", COLOURS.ghi, "ghi_low" in now ? "GHI, derived" : "GHI, measured"),
    ...inPlane,
    light("Diffuse", "dhi", COLOURS.dhi, bounds(now.dhi_low, now.dhi_high)),
    light("Direct normal", "dni", COLOURS.dni),
    ...measured.map((role) =>
      tile({ title: words.capital(words.roleTitle(role)), value: number(now[`measured_${role.name}`], role.unit === "W/m²" ? 0 : 1), unit: role.unit, colour: colourOf(role.name) })),
    ...(sky ? [tile({ title: "Sky", value: sky, notes: [detail, ...indices].map((note) => small(note)), colour: sky === "night" ? "" : SKY_COLOURS[now.sky] })] : []),
  );
}

export function showTotals({ irradiation, completeness }, planes, when) {
  const sum = (title, key, colour, suffix = null) => {
    const [kwh, share] = [irradiation[`${key}_kwh`], completeness[key] ?? completeness.ghi ?? 0];
    const digits = kwh >= 100 ? 1 : kwh < 1 ? 3 : 2;
    const known = bounds(irradiation[`poa_low${suffix}_kwh`], irradiation[`poa_high${suffix}_kwh`], digits);
    const gaps = key === "ghi" || share !== (completeness.ghi ?? 0) ? small(`${words.percent(share)} complete`, share < 1 ? "short" : "") : [];
    return figure({ title, colour, value: number(kwh, digits), unit: "kWh/m²", notes: [small(known), gaps] });
  };
  byId("totals-when").textContent = when;
  byId("totals").replaceChildren(
    sum("Global horizontal", "ghi", COLOURS.ghi),
    ...planes.flatMap(({ suffix, legend, title, colour }) => [
      sum(words.capital(legend), `poa_global${suffix}`, colour, suffix),
      ...(irradiation[`poa_rear${suffix}_kwh`] == null ? [] : [sum(`Rear of ${title}`, `poa_rear${suffix}`, colour)]),
    ]),
    sum("Diffuse", "dhi", COLOURS.dhi),
    sum("Direct normal", "dni", COLOURS.dni),
  );
}

export function showMonths(rows, planes) {
  const share = (value) => `${words.percent(value)} complete`;
  const inPlane = (row, { suffix }) => {
    const [own, [kwh, low, high, rear]] = [row[`completeness${suffix}`], ["global", "low", "high", "rear"].map((part) => row[`poa_${part}${suffix}_kwh`])];
    const notes = [small(low == null ? "" : `${number(low, 1)} to ${number(high, 1)}`), small(rear == null ? "" : `rear ${number(rear, 1)}`), small(own < row.completeness ? share(own) : "", "short")];
    return element("td", {}, number(kwh, 1), ...notes.flat());
  };
  const monthRow = (row) => element(
    "tr", {}, cell(linkTo(monthOf(row.time.slice(0, 7)), row.time.slice(0, 7))), cell(number(row.ghi_kwh, 1)), cell(number(row.dhi_kwh, 1)),
    ...planes.map((plane) => inPlane(row, plane)), cell(words.percent(row.completeness), row.completeness >= 1 ? "" : "short"),
  );
  byId("months-head").replaceChildren(...["month", "GHI", "diffuse", ...planes.map(({ title, legend }) => (planes.length > 1 ? title : legend)), "complete"].map((text) => element("th", {}, text)));
  byId("months").replaceChildren(...rows.toReversed().map(monthRow));
}

export function showPastAlerts({ alerts, total }, when) {
  const row = ({ kind, message, first, last }) => {
    const lasted = last ? `${words.span((Date.parse(last) - Date.parse(first)) / 1000 + 60, 1)}, until ${dateOf(last) === dateOf(first) ? last.slice(11, 16) : localTime(last)}` : "not cleared";
    const link = linkTo(around(plus(first, -60), plus(last ?? first, 61)), localTime(first));
    return element("li", {}, link, element("span", { className: "chip bad" }, words.alertTitle(kind)), element("span", { className: "dim" }, lasted), element("span", {}, message));
  };
  const count = total > MOST_LISTED ? `; the latest ${MOST_LISTED} are listed, and ${alerts.length} marked` : "";
  byId("past-when").textContent = `${total || "none"} from ${when}${count}`;
  byId("past").replaceChildren(...alerts.slice(0, MOST_LISTED).map(row));
}

export function showHealth({ health, channels, layout }, roles) {
  const facts = Object.entries(channels).map(([role, { model, serial, sensitivity, calibrated }]) => [
    `Sensor: ${roles.find(({ name }) => name === role)?.title ?? role}`,
    [model, serial && `serial number ${serial}`, `sensitivity ${sensitivity}`, calibrated && `calibrated on ${calibrated}`].filter(Boolean).join(", "),
  ]);
  if (health) {
    facts.push(
      ["Running for", `${words.span(health.uptime_ms / 1000)}, since ${words.resetCause(health.reset_cause)}`],
      ["Clock", words.clockSource(health.clock_source)],
      ["Journal", `${health.journal_fill} % full of uncollected minutes; ${health.overwritten || "none"} lost by overwriting`],
      ["Free memory", health.free_heap == null ? "unknown" : `${Math.round(health.free_heap / 1024)} KiB`],
      ["Errors since it started", Object.entries(health.errors).map(words.errorCount).join("; ") || "none"],
      ["Firmware", `version ${health.firmware}`],
      ["Split model", `${layout.model}, with coefficients ${health.coefficients}`],
    );
  }
  byId("health").replaceChildren(...facts.map(([name, text]) => element("div", {}, element("dt", {}, name), element("dd", {}, text))));
  byId("health").parentElement.hidden = !facts.length;
}

export function showPeriods({ periods, notes }) {
  const row = ({ first, last, layout, changes, amendment }) => {
    const said = [...changes, ...(amendment ? [`amendment ${amendment}`] : [])];
    const listed = layout.planes.map((plane) => element("div", {}, `${plane.name}: ${words.mounting(plane)}, ${words.albedo(plane)}`));
    return element("tr", {}, cell(localTime(first)), cell(localTime(last), "text"), element("td", { className: "text" }, ...listed), cell(said.join("; ").replaceAll("->", "→"), "text"));
  };
  byId("periods").replaceChildren(...periods.toReversed().map(row));
  byId("notes").replaceChildren(...notes.map((note) => element("p", { className: "alert" }, note)));
}
