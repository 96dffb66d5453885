// The evidence on bias: deviations from reference values, and PT scores.
"use strict";

function biasChart(series, source) {
  const rows = series.deviations.filter((row) => row.source === source);
  const suffix = series.isRelative || rows.some((row) => row.b == null) ? "_pct" : "";
  const isDated = source !== "crm", kind = { pt: "pt_rounds", recovery: "recovery_runs" }[source];
  const trace = dots(word(source), rows, (row, n) => (isDated ? row.measured_at : n), (row) => row[`b${suffix}`], look(["crm", "pt", "recovery"].indexOf(source)), {
    error_y: { array: rows.map((row) => 2 * row[`u_ref${suffix}`]), thickness: 1, width: 2 }, text: rows.map((row) => label(row.name)),
    customdata: kind && rows.map((row) => ({ kind, day: row.measured_at, name: row.name })),
  });
  const named = axis("", { tickvals: rows.map((_, n) => n), ticktext: rows.map((row) => label(row.name)), range: [-1, rows.length] });
  return chart(word(source), [trace], {
    height: isDated ? 200 : 160, xaxis: isDated ? dates() : named, yaxis: axis(suffix ? "%" : series.unit, { rangemode: "tozero" }), shapes: [rule(0, "solid")],
  }, series);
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
    { title: "z", term: "z", isNumber: true, show: (row) => score(row.z) },
    { title: "ζ", term: "zeta", isNumber: true, show: (row) => score(row.zeta) },
    { title: t("ζ rests on"), show: (row) => row.zeta != null && against[row.u_c_from] },
    { title: t("Satisfactory"), show: (row) => row.is_satisfactory != null && (row.is_satisfactory ? t("yes") : el("strong", t("no"))) },
  ], series.scores.toReversed());
}

function biasSection(series) {
  const isCharted = (source) => source === "crm" || series.deviations.filter((row) => row.source === source).length >= LEAST_TO_CHART;
  const charts = distinct(series.deviations, (row) => row.source).filter(isCharted).map((source) => biasChart(series, source));
  return section(term("bias", t("Bias")), charts, t("Deviations from the reference values (the newest 30), with those values' expanded uncertainty."));
}

const scoresSection = (series) => section(term("pt", t("PT scores")), scoresTable(series),
  t("The newest 30. z is the deviation over the round's SD, and ζ over the uncertainties of the result and the assigned value."));
