// What a series' page says of its U, in words and tables.
"use strict";

function placeOf(row, series) {
  if (row.range_from != null) return withUnit(`${number(row.range_from, 6)} – ${number(row.range_to, 6) || "∞"}`, series.unit);
  if (row.level == null) return t("any level");
  return withUnit(number(row.level, 4), series.unit) + (row.material ? ` (${row.material})` : "");
}

const inPercent = (level) => level.basis !== "absolute" && level.expanded_u_pct != null;

function statement(series) {
  const levels = series.levels.filter((level) => level.status !== "incomplete");
  if (!levels.length) return t("No uncertainty can be stated yet: see the findings below.");
  const u = (level) => (series.isLog ? asFactor(level.expanded_u_pct) : inPercent(level) ? withUnit(stated(level.expanded_u_pct), "%") : withUnit(stated(level.expanded_u), series.unit));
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
    has("u_rw") && { title: "u(Rw)", term: "u_rw", show: figure("u_rw") },
    has("u_bias") && series.levels[0].bias_source !== "none" && { title: t("u(bias)"), term: "u_bias", show: figure("u_bias") },
    has("expanded_u") && { title: "U", term: "U", show: (level) => level.expanded_u && withUnit(stated(level.expanded_u), series.unit) },
    has("expanded_u") && series.isRelative && { title: "U (%)", show: (level) => level.expanded_u_pct && stated(level.expanded_u_pct) },
    has("expanded_u") && series.isLog && { title: t("Interval"), show: (level) => level.expanded_u_pct && asFactor(level.expanded_u_pct) },
    has("expanded_u_low") && { title: t("95 % interval of U"), term: "interval", show: interval },
    has("approved_u") && { title: t("Approved U"), term: "approved", show: approvedU },
    has("declared_u") && { title: t("declared U"), term: "declared", show: figure("declared_u") },
  ].filter(Boolean).map((column) => ({ ...column, isNumber: true }));
  const hasAlert = alertsAmong(series.findings).length > 0;
  const status = { title: t("Status"), term: "status", show: (level) => (level.status === "ok" && hasAlert ? word("ok") : badge(level.status)) };
  return columns.length > 0 && table([{ title: t("Level"), term: "level", show: (level) => placeOf(level, series) }, ...columns, status], series.levels);
}

function reach(series) {
  const [{ supported_from: from, supported_to: to, loq }] = series.support;
  const amount = (x) => withUnit(number(x), series.unit);
  return to != null && el("p.reach", term("supported_range", t("Supported range")), ". ",
    t("The QC data supports U from {} to {}. Outside that it is provisional.", number(from), amount(to)),
    loq != null && [" ", term("loq", t("A result under the LOQ, {}, is reported as under it.", amount(loq)))],
  );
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
    { title: t("Requirement"), term: "requirement", show: (row) => word(row.requirement) }, quantity(t("Concentration"), "concentration"),
    quantity(t("Allowed"), "allowed"), quantity(t("Obtained"), "obtained"), { title: t("Verdict"), show: (row) => badge(row.verdict) },
  ], rows);
}

// Urgent ones first, then new ones, and the acknowledged last.
function findingsList(findings) {
  const rank = (one) => 4 * one.is_acknowledged + 2 * !DATA.urgent.includes(one.code) + !one.is_new;
  const lines = findings.toSorted((a, b) => rank(a) - rank(b)).map((one) => el("li.finding",
    badge(one.severity), el("span", mark(one), " ", one.text), HOOKS.besideFindings([one], DATA.meanings[one.code]),
  ));
  return lines.length > 0 && el("ul", lines);
}

function headline(series) {
  const approval = approvalInForce(series);
  return [
    approvalLine(approval),
    el("p.statement", approval && [el("strong", t("This run's evidence")), t(": ")], statement(series)),
    el("p.facts",
      el("span", term("status", t("Status")), t(": "), statusBadges(series.status, series.findings)),
      series.status === "provisional" && term("provisional", t("Read its doubts before you sign.")),
      el("span", term("approach", t("Approach")), t(": "), series.levels[0].approach),
      series.hasU && el("span.on-screen", term("U", t("What is U?")), " · ", term("k", t("What is k?"))),
    ),
  ];
}

const levelsSection = (series) => section(t("U at each level"), [
  levelsTable(series),
  series.hasU && reach(series),
  series.isLog && el("p", t("On a log basis, the interval runs from result/factor to result × factor. U in percent or in the unit is its wider, upper half.")),
  series.hasU && el("p", samplingNote(series)),
  series.levels.some((level) => level.correction_factor) && el("p", t("It holds for results that are corrected for bias.")),
  series.levels.some((level) => level.bias_source === "none") && el("p", t("Bias is not included: the settings say that the method defines its measurand.")),
]);
const findingsSection = (series) => section(t("Findings"), findingsList(series.findings));
const doubtsSection = (series) => half(section(t("Doubts"), doubtsTable(series)));
const requirementsSection = (series) => half(section(t("Requirements"), requirementsTable(series)));
