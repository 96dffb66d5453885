// U at a glance: a bar for this run's U, with a mark where its target, or its approved U, stands.
"use strict";

const MARK_AT = 65; // percent of the bar's width, so that the marks of all rows line up

function gauge(share, tone, text, place) {
  const bar = el(`span.bar.${tone}`);
  bar.style.width = `${Math.min(100, MARK_AT * share)}%`;
  return Object.assign(el("div.gauge", el("span.track", bar), el("span", text)), { title: place });
}

// How to write an amount that belongs to a concentration: in percent of it, where the series' U is.
function scaleAt(row, concentration, digits) {
  const isRelative = row.pct_max != null && concentration > 0;
  return (amount) => (isRelative ? withUnit(digits((100 * amount) / concentration), "%") : withUnit(digits(amount), row.unit));
}

const placeAt = (row, concentration) => (concentration == null ? "" : t("at {}", withUnit(number(concentration), row.unit)));

function targetGauge(row) {
  if (row.target_obtained == null || !row.target_allowed) return row.requirement && el("div", badge(row.requirement, t("target not checked")));
  const show = scaleAt(row, row.target_at, number), share = row.target_obtained / row.target_allowed;
  const text = t("{} (target {})", (row.target_quantity === "u_c" ? "u_c " : "") + show(row.target_obtained), show(row.target_allowed));
  const isAboutLoq = row.requirement === "unknown" || (row.requirement === "not_met" && share <= 1);
  const verdict = !isAboutLoq ? word(row.requirement) : row.requirement === "unknown" ? t("not fully checked") : t("LOQ too high");
  return gauge(share, TONES[row.requirement], [text, " ", badge(row.requirement, verdict)], placeAt(row, row.target_at));
}

function approvedGauge(row) {
  if (!row.approved_there) return null;
  const show = scaleAt(row, row.approved_at, stated), share = row.u_there / row.approved_there;
  const isAbove = row.findings.some((one) => one.code === "above_approved");
  return gauge(share, isAbove ? "bad" : "plain", t("{} (approved {})", show(row.u_there), show(row.approved_there)), placeAt(row, row.approved_at));
}

const gaugesColumn = (rows) => rows.some((row) => row.requirement || row.approved_there) && {
  title: t("U against its targets"), term: "gauge", show: (row) => [targetGauge(row), approvedGauge(row)],
  value: (row) => -Math.max(row.target_obtained / row.target_allowed || 0, row.u_there / row.approved_there || 0) || null,
};
