// The overview: what needs attention, then every series.
"use strict";

const OPEN_UP_TO = 3;
const MOST_IN_A_GROUP = 50;
const STATUSES = ["ok", "provisional", "incomplete"];

function attention() {
  const groups = new Map();
  for (const finding of DATA.findings.filter((one) => one.severity !== "info")) {
    if (!groups.has(finding.code)) groups.set(finding.code, []);
    groups.get(finding.code).push(finding);
  }
  if (!groups.size) return el("p", badge("ok", t("Nothing needs attention.")));
  return [...groups].map(([code, findings]) => {
    const lines = findings.slice(0, MOST_IN_A_GROUP).map((one) => el("li", one.title && [seriesLink(one), t(": ")], one.text));
    if (findings.length > MOST_IN_A_GROUP) lines.push(el("li", link("quality.html", t("All findings"))));
    const summary = el("summary", badge(findings[0].severity), " ", DATA.meanings[code], ` (${findings.length})`);
    const open = findings[0].severity === "error" && findings.length <= OPEN_UP_TO;
    return Object.assign(el("details", summary, el("ul", lines)), { open });
  });
}

function uncertainty(row) {
  if (row.pct_max != null) return withUnit(span(stated(row.pct_min), stated(row.pct_max)), "%");
  return row.u_max == null ? "" : withUnit(span(stated(row.u_min), stated(row.u_max)), row.unit);
}

const COLUMNS = [
  { title: t("Series"), show: seriesLink, value: (row) => row.title },
  { title: t("Status"), show: (row) => badge(row.status), value: (row) => -STATUSES.indexOf(row.status) },
  { title: t("U over the levels"), isNumber: true, show: uncertainty, value: (row) => row.pct_max },
  {
    title: t("Supported range"), isNumber: true, value: (row) => row.supported_from,
    show: (row) => row.supported_to != null && withUnit(span(number(row.supported_from, 2), number(row.supported_to, 2)), row.unit),
  },
  {
    title: t("Last change of U"), isNumber: true, value: (row) => row.change_pct,
    show: (row) => row.changed_on && [signed(row.change_pct), " ", el("span.note", row.changed_on)],
  },
  { title: t("Requirement"), show: (row) => badge(row.requirement), value: (row) => row.requirement },
  {
    title: t("Findings"), value: (row) => -(1000 * row.error + row.warning),
    show: (row) => ["error", "warning"].map((severity) => row[severity] > 0 && [badge(severity, row[severity]), " "]),
  },
];

startPage(t("Measurement uncertainty"));
main.append(el("div",
  el("p.tally", STATUSES.map((status) => {
    const count = DATA.series.filter((row) => row.status === status).length;
    return count > 0 && badge(status, t("{} series: {}", count, word(status)));
  })),
  el("h2", t("Needs attention")), attention(),
  el("h2", t("All series")),
  DATA.series.length
    ? listing(COLUMNS, DATA.series, (row) => [row.title, word(row.status), word(row.requirement)])
    : el("p", t("There is no QC data yet. Put files in the inbox, and run again.")),
));
