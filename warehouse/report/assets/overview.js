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

const uncertainty = (row) => row.is_log && row.pct_max != null ? span(asFactor(row.pct_min), asFactor(row.pct_max)) : overLevels([row.pct_min, row.pct_max], [row.u_min, row.u_max], row.unit);

function approved(row) {
  if (row.approval_id == null) return el("span.note", t("not approved"));
  return overLevels([row.approved_pct_min, row.approved_pct_max], [row.approved_min, row.approved_max], row.unit) || t("approval {}", row.approval_id);
}

function seriesColumns(rows) {
  const trouble = (row) => 2 * STATUSES.indexOf(row.status) + (alertsAmong(row.findings).length > 0);
  return [
    { title: t("Series"), term: "series", show: seriesLink, value: (row) => row.title },
    { title: t("Status"), term: "status", show: (row) => statusBadges(row.status, row.findings), value: (row) => -trouble(row) },
    rows.some((row) => row.approval_id != null) && { title: t("Approved U"), term: "approved", isNumber: true, show: approved, value: (row) => row.approved_pct_max },
    { title: t("U over the levels"), term: "U", isNumber: true, show: uncertainty, value: (row) => row.pct_max },
    gaugesColumn(rows),
    {
      title: t("Supported range"), term: "supported_range", isNumber: true, value: (row) => row.supported_from,
      show: (row) => row.supported_to != null && withUnit(span(number(row.supported_from, 2), number(row.supported_to, 2)), row.unit),
    },
    rows.some((row) => row.changed_on) && {
      title: t("Last change of U"), term: "change", isNumber: true, value: (row) => row.change_pct,
      show: (row) => row.changed_on && [signed(row.change_pct), el("div.note", row.changed_on)],
    },
    {
      title: t("Findings"), term: "finding", value: (row) => -(1000 * row.error + row.warning),
      show: (row) => ["error", "warning"].map((severity) => row[severity] > 0 && [badge(severity, row[severity]), " "]),
    },
  ];
}

function showList(list, group) {
  list.narrow(group?.name, group?.holds);
  list.closest("section").scrollIntoView();
}

// A group is [code that gives its tone, name, whether a row is in it]. A click on one lists its series.
function tile(title, rows, groups, list) {
  const counted = groups.map(([code, name, holds]) => ({ code, name, holds, count: rows.filter(holds).length })).filter((one) => one.count > 0);
  const share = ({ code, count }) => Object.assign(el(`span.bar.${TONES[code] ?? "empty"}`), { style: `flex-grow: ${count}` });
  return el("div.tile", el("strong", title), el("div.shares", counted.map(share)),
    el("div", counted.map((one) => button("", badge(one.code, t("{}: {}", one.name, one.count)), () => showList(list, one)))));
}

function tally(rows, list) {
  const isAlert = (row) => row.status === "ok" && alertsAmong(row.findings).length > 0;
  const isAbove = (row) => row.findings.some((one) => one.code === "above_approved");
  return el("div.tally",
    tile(term("status", t("{} series", rows.length)), rows, [
      ...STATUSES.map((status) => [status, word(status), (row) => row.status === status && !isAlert(row)]),
      ["error", t("to be looked into"), isAlert],
    ], list),
    tile(term("requirement", t("Targets")), rows, [
      ...["met", "unknown", "not_met"].map((verdict) => [verdict, word(verdict), (row) => row.requirement === verdict]),
      ["none", t("no target set"), (row) => !row.requirement],
    ], list),
    tile(term("approved", t("Approvals")), rows, [
      ["ok", t("approved"), (row) => row.approval_id != null && !isAbove(row)],
      ["error", t("above its approved U"), isAbove],
      ["none", t("not approved"), (row) => row.approval_id == null],
    ], list),
  );
}

function seriesList(rows) {
  if (!rows.length) return el("p", t("There is no QC data yet. Put files in the inbox, and run again."));
  return listing(seriesColumns(rows), rows, (row) => [row.title, word(row.status), word(row.requirement)]);
}

function showOverview(data) {
  const rows = withFindings(data.series, data.findings), list = seriesList(rows);
  startPage(t("Measurement uncertainty"), { tools: rows.length > 0 && button(".action", t("Find a series"), () => showList(list)) });
  main.append(el("div",
    rows.length > 0 && tally(rows, list),
    section(t("Needs attention"), attention(data.items, data.findings)),
    section(t("All series"), list),
  ));
}

showOverview({ series: asRows(DATA.series), findings: asRows(DATA.findings), items: asRows(DATA.items) });
