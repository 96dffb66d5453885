// A series' page, which also prints as its record. A section without enough data is left out.
"use strict";

const LEAST_TO_CHART = 3;

const asRows = (columns) => Object.values(columns)[0].map((_, n) => Object.fromEntries(Object.entries(columns).map(([name, cells]) => [name, cells[n]])));

function unpack(entry) {
  const series = Object.fromEntries(Object.entries(entry).map(([name, part]) => [name, typeof part === "string" ? part : part ? asRows(part) : []]));
  series.isRelative = series.levels.some((level) => level.basis === "relative" && (level.expanded_u == null || level.expanded_u_pct != null));
  series.scale = series.isRelative ? "%" : series.unit;
  return series;
}

function placeOf(row, series) {
  if (row.range_from != null) return withUnit(`${number(row.range_from, 6)} – ${number(row.range_to, 6) || "∞"}`, series.unit);
  if (row.level == null) return t("any level");
  return withUnit(number(row.level, 4), series.unit) + (row.material ? ` (${row.material})` : "");
}

const inPercent = (level) => level.basis === "relative" && level.expanded_u_pct != null;

function statement(series) {
  const levels = series.levels.filter((level) => level.status !== "incomplete");
  if (!levels.length) return t("No uncertainty can be stated yet: see the findings below.");
  const u = (level) => (inPercent(level) ? withUnit(stated(level.expanded_u_pct), "%") : withUnit(stated(level.expanded_u), series.unit));
  const at = (level) => placeOf({ ...level, material: null }, series);
  const [first, last] = [levels[0], levels.at(-1)];
  const k = span(...[Math.min, Math.max].map((end) => number(end(...levels.map((level) => level.coverage_factor)))));
  const largest = levels.reduce((a, b) => (inPercent(b) && b.expanded_u_pct > a.expanded_u_pct ? b : a));
  if (levels.length === 1) return t("The expanded uncertainty (k = {}) is {} at {}.", k, u(first), at(first));
  const ends = [k, u(first), at(first), u(last), at(last)];
  if ([u(first), u(last)].includes(u(largest))) return t("The expanded uncertainty (k = {}) goes from {} at {} to {} at {}.", ...ends);
  return t("The expanded uncertainty (k = {}) goes from {} at {} to {} at {}, and reaches {} in between.", ...ends, u(largest));
}

function levelsTable(series) {
  const scaled = (level, name) => (series.isRelative && level[`${name}_pct`] != null ? [level[`${name}_pct`], "%"] : [level[name], series.unit]);
  const figure = (name) => (level) => withUnit(number(scaled(level, name)[0], 3, name !== "declared_u"), scaled(level, name)[1]);
  const has = (name) => series.levels.some((level) => scaled(level, name)[0] != null);
  const interval = (level) => scaled(level, "expanded_u_low")[0] && `${number(scaled(level, "expanded_u_low")[0], 3, true)} – ${figure("expanded_u_high")(level)}`;
  const approvedU = (level) => scaled(level, "approved_u")[0] && el("strong", withUnit(stated(scaled(level, "approved_u")[0]), scaled(level, "approved_u")[1]));
  const columns = [
    has("u_rw") && { title: "u(Rw)", show: figure("u_rw") },
    has("u_bias") && series.levels[0].bias_source !== "none" && { title: t("u(bias)"), show: figure("u_bias") },
    has("expanded_u") && { title: "U", show: (level) => level.expanded_u && withUnit(stated(level.expanded_u), series.unit) },
    has("expanded_u") && series.isRelative && { title: "U (%)", show: (level) => level.expanded_u_pct && stated(level.expanded_u_pct) },
    has("expanded_u_low") && { title: t("95 % interval of U"), show: interval },
    has("approved_u") && { title: t("Approved U"), show: approvedU },
    has("declared_u") && { title: t("declared U"), show: figure("declared_u") },
  ].filter(Boolean).map((column) => ({ ...column, isNumber: true }));
  const hasAlert = alertsAmong(series.findings).length > 0;
  const status = { title: t("Status"), show: (level) => (level.status === "ok" && hasAlert ? word("ok") : badge(level.status)) };
  return columns.length > 0 && table([{ title: t("Level"), show: (level) => placeOf(level, series) }, ...columns, status], series.levels);
}

function reach(series) {
  const [{ supported_from: from, supported_to: to, loq }] = series.support;
  const amount = (x) => withUnit(number(x), series.unit);
  return to != null && [
    t("The QC data supports U from {} to {}. Outside that it is provisional.", number(from), amount(to)),
    loq != null && ` ${t("A result under the LOQ, {}, is reported as under it.", amount(loq))}`,
  ];
}

function doubtsTable(series) {
  const amount = (x) => withUnit(number(x), series.unit);
  function results({ start, end }) {
    if (start == null) return end == null ? t("all") : t("under {}", amount(end));
    return end == null ? t("over {}", amount(start)) : `${number(start)} – ${amount(end)}`;
  }
  const hasOwnDoubts = series.doubted.some((row) => row.doubts !== "outside_supported_range");
  return hasOwnDoubts && table([
    { title: t("Results"), show: results },
    { title: t("Why U is provisional there"), show: (row) => row.doubts.split(", ").map((code) => el("div", DATA.meanings[code])) },
  ], series.doubted);
}

function requirementsTable(series) {
  const quantity = (title, name) => ({ title, isNumber: true, show: (row) => withUnit(number(row[name]), series.unit) });
  const ofLoq = (row) => ({ ...row, requirement: t("of which the LOQ"), allowed: row.allowed_loq, obtained: row.loq, verdict: null });
  const rows = series.requirements.flatMap((row) => (row.allowed_loq == null ? [row] : [row, ofLoq(row)]));
  return rows.length > 0 && table([
    { title: t("Requirement"), show: (row) => word(row.requirement) }, quantity(t("Concentration"), "concentration"),
    quantity(t("Allowed"), "allowed"), quantity(t("Obtained"), "obtained"), { title: t("Verdict"), show: (row) => badge(row.verdict) },
  ], rows);
}

// Urgent ones first, then new ones, and the acknowledged last.
function findingsList(findings) {
  const rank = (one) => 4 * one.is_acknowledged + 2 * !DATA.urgent.includes(one.code) + !one.is_new;
  const lines = findings.toSorted((a, b) => rank(a) - rank(b)).map((one) => el("li", badge(one.severity), " ", mark(one), " ", one.text));
  return lines.length > 0 && el("ul", lines);
}

// As in ISO 13528, a score over 2 is a warning, and from 3 it calls for action.
function scoresTable(series) {
  const quantity = (title, name) => ({ title, isNumber: true, show: (row) => withUnit(number(row[name], 4), series.unit) });
  function score(x) {
    const text = x == null ? "" : number(Math.round(x * 100) / 100);
    return Math.abs(x) > 2 ? badge(Math.abs(x) >= 3 ? "error" : "warning", text) : text;
  }
  const against = { earlier_u: t("the U before it"), other_evidence: t("U without its round") };
  return series.scores.length > 0 && table([
    { title: t("Round"), show: (row) => [row.round, row.sample].filter(Boolean).join(" · ") },
    { title: t("Date"), show: (row) => el("span.whole", row.measured_at.slice(0, 10)) },
    quantity(t("Result"), "value"), quantity(t("Assigned"), "assigned_value"),
    { title: "z", isNumber: true, show: (row) => score(row.z) },
    { title: "ζ", isNumber: true, show: (row) => score(row.zeta) },
    { title: t("ζ rests on"), show: (row) => row.zeta != null && against[row.u_c_from] },
    { title: t("Satisfactory"), show: (row) => row.is_satisfactory != null && (row.is_satisfactory ? t("yes") : el("strong", t("no"))) },
  ], series.scores.toReversed());
}

function controlCharts(series) {
  const charted = distinct(series.charts, (one) => one.material).filter((material) => series.charts.some((one) => one.material === material && one.n_runs >= LEAST_TO_CHART));
  const centre = (material) => series.charts.find((one) => one.material === material).centre;
  return charted.sort((a, b) => centre(a) - centre(b)).map((material) => [el("h3", material), controlChart(series, material)]);
}

function changesTable(series) {
  return series.changes.length > 0 && table([
    { title: t("Date"), show: (row) => row.changed_at.slice(0, 10) },
    { title: t("Level"), show: (row) => placeOf(row, series) },
    { title: t("Change of U"), isNumber: true, show: (row) => signed(row.change_pct) },
    { title: t("Component"), show: (row) => ({ u_rw: "u(Rw)", u_bias: t("u(bias)"), u_extra: t("other"), u_c: "u_c", coverage_factor: "k" }[row.component] ?? word(row.component)) },
    { title: t("Cause"), show: (row) => row.cause.split(", ").map(word).join(", ") },
  ], series.changes.toReversed());
}

function sourceFiles(series) {
  return distinct(series.data, (row) => row.kind).map((kind) => {
    const rows = series.data.filter((row) => row.kind === kind);
    const files = [...new Set(rows.flatMap((row) => row.newest_files.split("\n")))];
    const most = Math.max(...rows.map((row) => row.n_files));
    return el("div", word(kind), t(": "), files.join(", "), most > 3 && ` ${t("(the newest of {} deliveries)", most)}`);
  });
}

function section(title, content, note) {
  const parts = [content].flat(3).filter(Boolean);
  return parts.length > 0 && el("section", el("h2", title), note && el("p.note", note), parts);
}

function showSeries(series) {
  const used = series.data.filter((row) => !row.unused_reason && row.first_measured_at);
  const days = used.flatMap((row) => [row.first_measured_at.slice(0, 10), row.last_measured_at.slice(0, 10)]).sort();
  const recommended = series.approaches.find((row) => row.is_recommended);
  const hasU = series.levels.some((level) => level.status !== "incomplete");
  const sources = distinct(series.deviations, (row) => row.source).filter((source) => source === "crm" || series.deviations.filter((row) => row.source === source).length >= LEAST_TO_CHART);
  const working = (text) => el("div.working", text.split("\n").map((line) => el(line.startsWith(" ") ? "div.step" : "div", line.trim())));
  const approval = approvalInForce(series);
  startPage(series.title);
  main.classList.add("record");
  main.append(el("div",
    el("p.note", [DATA.lab, origin(), days.length && t("Data from {} to {}", days[0], days.at(-1))].filter(Boolean).join(" · ")),
    approvalLine(approval),
    el("p.statement", approval && [el("strong", t("This run's evidence")), t(": ")], statement(series)),
    el("p", standing(series.status, series.findings), " · ", t("Approach"), t(": "), series.levels[0].approach, series.status === "provisional" && ` · ${t("Read its doubts before you sign.")}`),
    hasU && el("p.reach", reach(series)),
    series.levels.some((level) => level.correction_factor) && el("p", t("It holds for results that are corrected for bias.")),
    series.levels.some((level) => level.bias_source === "none") && el("p", t("Bias is not included: the settings say that the method defines its measurand.")),
    levelsTable(series),
    section(t("Doubts"), doubtsTable(series)),
    section(t("Findings"), findingsList(series.findings)),
    section(t("Approvals"), approvalsTable(series.approvals)),
    section(t("Decisions in force"), decisionsTable(series.decisions)),
    section(t("U against concentration"), [hasU && curveChart(series), requirementsTable(series)]),
    section(t("Components"), hasU && sharesChart(series)),
    section(t("Control charts"), controlCharts(series), t("The newest 60 runs of each lot. Dotted: warning limits. Dashed: action limits.")),
    section(t("Duplicates"), series.pair_spreads.filter((one) => one.n_runs >= LEAST_TO_CHART && one.s).map((one) => rangeChart(series, one)), t("The newest 60 pairs. Dotted: warning limit. Dashed: action limit.")),
    section(t("Bias"), sources.map((source) => biasChart(series, source)), t("Deviations from the reference values (the newest 30), with those values' expanded uncertainty.")),
    section(t("PT scores"), scoresTable(series), t("The newest 30. z is the deviation over the round's SD, and ζ over the uncertainties of the result and the assigned value.")),
    section(t("Approaches"), approachesChart(series), t("The solid line and filled marks are the one in use.") + (recommended ? ` ${t("The recommended one is {}.", recommended.approach)}` : "")),
    section(t("U over time"), [historyChart(series), changesTable(series)], series.history.some((row) => row.is_reconstructed) && t("Open marks were reconstructed afterwards.")),
    section(t("Calculation"), series.calculation.map((part) => [el("h3", part.section), working(part.text)])),
    section(t("Source files"), series.data.length > 0 && el("div.working", sourceFiles(series))),
    !approval && el("div.approval", [t("Approved by"), t("Date"), t("Signature")].map((text) => el("span", text))),
  ));
  const footer = JSON.stringify([series.title, origin(), DATA.as_of && t("as of {}", DATA.as_of)].filter(Boolean).join(" · ").replace(/\p{C}/gu, " "));
  document.head.append(el("style", `@page { @bottom-left { content: ${footer}; font: 8pt sans-serif; } }`));
  return drawCharts();
}

async function load(id) {
  const file = `series-${DATA.run_id}-${parseInt(id.slice(0, 6), 16) % DATA.n_files}.js`;
  if (/^[0-9a-f]{12}$/.test(id)) {
    await new Promise((done) => document.head.append(Object.assign(el("script"), { src: file, charset: "utf-8", onload: done, onerror: done })));
  }
  if (DATA.series && Object.hasOwn(DATA.series, id)) await showSeries({ ...unpack(DATA.series[id]), findings: DATA.findings.filter((one) => one.id === id) });
  else startPage(t("This series is not in the current report."));
  document.body.dataset.ready = "";
}

load(new URLSearchParams(location.search).get("id") ?? "");
