// The overview: what needs attention, then every series.
"use strict";

const STATUSES = ["ok", "provisional", "incomplete"];

// Each series with its findings, and the counts of those that no one has acknowledged.
function withFindings(series, findings) {
  const rows = new Map(series.map((row) => [row.id, { ...row, findings: [], error: 0, warning: 0, info: 0 }]));
  for (const finding of findings.filter((one) => rows.has(one.id))) {
    rows.get(finding.id).findings.push(finding);
    rows.get(finding.id)[finding.severity] += !finding.is_acknowledged;
  }
  return [...rows.values()];
}

function overLevels(percents, amounts, unit) {
  if (percents[1] != null) return withUnit(span(...percents.map(stated)), "%");
  return amounts[1] == null ? "" : withUnit(span(...amounts.map(stated)), unit);
}

const uncertainty = (row) => overLevels([row.pct_min, row.pct_max], [row.u_min, row.u_max], row.unit);

function approved(row) {
  if (row.approval_id == null) return el("span.note", t("not approved"));
  return overLevels([row.approved_pct_min, row.approved_pct_max], [row.approved_min, row.approved_max], row.unit) || t("approval {}", row.approval_id);
}

function seriesColumns(rows) {
  const trouble = (row) => 2 * STATUSES.indexOf(row.status) + (alertsAmong(row.findings).length > 0);
  return [
    { title: t("Series"), show: seriesLink, value: (row) => row.title },
    { title: t("Status"), show: (row) => standing(row.status, row.findings), value: (row) => -trouble(row) },
    rows.some((row) => row.approval_id != null) && { title: t("Approved U"), isNumber: true, show: approved, value: (row) => row.approved_pct_max },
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
  ].filter(Boolean);
}

function tally(rows) {
  const isAlert = (row) => row.status === "ok" && alertsAmong(row.findings).length > 0;
  const nAlerts = rows.filter(isAlert).length;
  return el("p.tally", nAlerts > 0 && badge("error", t("{} series: to be looked into", nAlerts)), STATUSES.map((status) => {
    const count = rows.filter((row) => row.status === status && !isAlert(row)).length;
    return count > 0 && badge(status, t("{} series: {}", count, word(status)));
  }));
}

function seriesList(rows) {
  if (!rows.length) return el("p", t("There is no QC data yet. Put files in the inbox, and run again."));
  return listing(seriesColumns(rows), rows, (row) => [row.title, word(row.status), word(row.requirement)]);
}

function showOverview(data) {
  const rows = withFindings(data.series, data.findings);
  startPage(t("Measurement uncertainty"));
  main.append(el("div",
    tally(rows),
    el("h2", t("Needs attention")), attention(data.items, data.findings),
    el("h2", t("All series")), seriesList(rows),
  ));
}

showOverview(DATA);
