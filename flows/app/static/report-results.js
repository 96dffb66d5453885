// In the app, a series' page has all the results of its window: on the control charts, and in tables.
"use strict";

const RESULTS_AT_A_TIME = 25;
const resultTables = el("div", el("p.note", t("Loading the results…")));

const whenMeasured = (result) => result.measured_at.slice(0, 16).replace("T", " ").replace(" 00:00", "");
const readings = (result) => result.text.replace(/(?<=\d)\.(?=\d)/g, number(1.5)[1]);
const whereFrom = (result) => t("{}, row {}", [result.file, result.sheet].filter(Boolean).join(" · "), result.row_number);

function useOf(result) {
  if (result.is_used) return result.is_outlier ? badge("warning", t("used, but far from the others")) : t("used");
  return [el("strong", result.unused_reason === "excluded" ? t("Excluded") : word(result.unused_reason)), result.excluded && [t(": "), result.excluded]];
}

// As the figures have them: results of one run name, or else of one date, on one instrument.
function analyticalRuns(results) {
  const runs = new Map();
  for (const result of results) {
    const key = JSON.stringify([result.run?.toLowerCase() ?? [result.measured_at.slice(0, 10)], result.instrument?.toLowerCase()]);
    runs.set(key, [...(runs.get(key) ?? []), result]);
  }
  return [...runs.values()];
}

// In the shape of the report's `newestPoints`.
function wholeWindow(series, controls, material) {
  const own = controls.filter((result) => sameName(result.subject, material));
  const point = (results) => ({ time: moment(results[0].measured_at), value: results.reduce((sum, one) => sum + one.value, 0) / results.length, results });
  const lots = series.charts.filter((lot) => lot.material === material)
    .map((lot) => ({ ...lot, points: analyticalRuns(own.filter((result) => result.is_used && sameName(result.lot, lot.lot))).map(point) }));
  const leftOut = own.filter((result) => !result.is_used).map((result) => ({ ...result, time: moment(result.measured_at), results: [result] }));
  return { lots: lots.filter((lot) => lot.points.length > 0), leftOut };
}

// A control chart's point has its results. That of another chart has their kind and day, and perhaps their name.
function resultsBehind(point, byKind) {
  if (point.results) return point.results;
  const ofTheDay = byKind[point.kind].filter((result) => result.is_used && result.measured_at.startsWith(point.day));
  const named = ofTheDay.filter((result) => point.name && `${result.subject} / `.startsWith(`${point.name} / `));
  return named.length ? named : ofTheDay;
}

function resultColumns(results, choose) {
  const has = (name) => results.some((result) => result[name]);
  const plainly = (name, title) => has(name) && { title, show: (result) => result[name] };
  const offer = (result) => described(button(".action", t("Exclude or keep"), () => choose(result)), `${whenMeasured(result)} ${result.subject} ${readings(result)}`);
  return [
    { title: t("Date"), show: (result) => el("span.whole", whenMeasured(result)), value: (result) => result.measured_at },
    plainly("subject", { control_results: t("Material"), pt_rounds: t("Round") }[results[0]?.kind] ?? t("Sample")),
    plainly("lot", t("Lot")), plainly("instrument", t("Instrument")),
    { title: t("Result"), isNumber: true, show: readings, value: (result) => result.value ?? result.text },
    { title: t("In the figures"), show: useOf, value: (result) => 2 * result.is_used - result.is_outlier },
    { title: "", show: offer },
  ];
}

function offerResults(series, results) {
  if (results.length === 1) return askAboutResult(series, results[0]);
  const choose = (result) => { box.close(); askAboutResult(series, result); };
  const box = Actions.dialog(t("Which result?"),
    el("p", t("This point could be any of these {} results. Choose one.", results.length)),
    table(resultColumns(results, choose), results),
    el("div.buttons", button("", t("Cancel"), () => box.close())));
  box.classList.add("wide");
}

function resultsSection(series, kind, results) {
  const columns = resultColumns(results, (result) => askAboutResult(series, result));
  const searched = (result) => [whenMeasured(result), result.subject, result.lot, result.instrument, readings(result), el("p", useOf(result)).textContent];
  const rank = (result) => (result.unused_reason === "gross_error" ? 0 : result.is_outlier ? 1 : 2);
  const ordered = results.toReversed().sort((a, b) => rank(a) - rank(b));
  return section(word(kind).replace(/^./, (first) => first.toUpperCase()), results.length > 0 && listing(columns, ordered, searched, RESULTS_AT_A_TIME),
    t("Those that lie far from the others come first, and then the newest."));
}

HOOKS.moreTabs = () => [{ id: "results", title: t("QC results"), content: resultTables, isForScreen: true }];

HOOKS.beforeCharts = async (series) => {
  try {
    const byKind = await Actions.send(`/api/series/${series.id}/results`);
    const sections = Object.entries(byKind).map(([kind, results]) => resultsSection(series, kind, results)).filter(Boolean);
    resultTables.replaceChildren(el("div", sections.length ? sections : el("p", t("This series has no dated results."))));
    series.controlPoints = (material) => wholeWindow(series, byKind.control_results, material);
    series.choose = (point) => offerResults(series, resultsBehind(point, byKind));
  } catch (error) {
    resultTables.replaceChildren();
    document.querySelector(".tabs").before(Object.assign(el("p.error.on-screen", error.message), { role: "alert" }));
  }
};
