// The figures of a month's report, with the same digits as on its page.

import { byId, cell, element, number } from "./common.js";
import { figure, small } from "./panels.js";
import { percent } from "./words.js";

function planeRow(plane, hasRear) {
  const { name, total, measured_completeness: measured } = plane;
  const [recorded, { daylight }] = measured ? [plane.measured_kwh_m2, measured] : [plane.irradiation_kwh_m2, plane.completeness];
  const bounds = total?.low_kwh_m2 == null ? "not known" : `${number(total.low_kwh_m2, 1)} to ${number(total.high_kwh_m2, 1)}`;
  return element(
    "tr", {}, cell(measured ? `${name}, measured` : name), cell(number(recorded, 2)), cell(daylight == null ? "–" : percent(daylight), daylight < 1 ? "short" : ""),
    cell(total ? number(total.kwh_m2, 2) : "no total"), cell(bounds), ...(hasRear ? [cell(number(plane.rear_kwh_m2, 2))] : []),
  );
}

function yields({ energy_kwh, final_yield_h, reference_yield_h, ratio, ratio_25c, peak_kw, daylight_share }) {
  const paired = daylight_share == null ? "" : `of the ${percent(daylight_share)} of daylight that has both power and light`;
  return [
    ["Energy", number(energy_kwh, 1), "kWh", paired],
    ["Final yield", number(final_yield_h, 2), "h", `energy over the rated ${number(peak_kw, 2)} kW`],
    ["Reference yield", number(reference_yield_h, 2), "h", "irradiation over 1 kW/m²"],
    ["Performance ratio", number(100 * ratio, 1), "%", "final over reference yield"],
    ["Performance ratio at 25 °C", number(ratio_25c && 100 * ratio_25c, 1), "%", ratio_25c == null ? "needs a temperature" : "corrected for module temperature"],
  ].map(([title, value, unit, note]) => figure({ title, value, unit, notes: [small(note)] }));
}

/** Without `figures`, the panel is hidden. */
export function showMonth(figures, address) {
  byId("month").hidden = !figures;
  if (!figures) return;
  const { month, timezones, made, planes, performance, notes } = figures;
  const hasRear = planes.some((plane) => plane.rear_kwh_m2 != null);
  const heads = ["plane", "recorded, kWh/m²", "of the daylight", "with gaps filled", "90 % bounds", ...(hasRear ? ["rear side"] : [])];
  const note = `its days are in ${timezones.join(", then ")}; made at ${made.slice(11, 16)}`;
  byId("month-title").replaceChildren(`Report of ${month} `, element("span", { className: "dim" }, note));
  byId("report").href = address;
  byId("month-head").replaceChildren(...heads.map((text) => element("th", {}, text)));
  byId("month-planes").replaceChildren(...planes.map((plane) => planeRow(plane, hasRear)));
  byId("month-yields").replaceChildren(...(performance ? yields(performance) : []));
  byId("month-notes").replaceChildren(...notes.map((text) => element("p", {}, text)));
}
