// How a series' U has changed, and why.
"use strict";

function historyChart(series) {
  const y = (row) => (series.isRelative ? row.expanded_u_pct : row.expanded_u);
  const rows = series.history.filter((row) => y(row) != null);
  const name = (row) => row.material ?? (row.range_from == null ? "U" : placeOf(row, series));
  const traces = distinct(rows, name).map((place, n) => {
    const own = rows.filter((row) => name(row) === place);
    const marker = { ...look(n), symbol: own.map((row) => look(n).symbol + (row.is_reconstructed ? "-open" : "")) };
    const isOneLevel = distinct(own, (row) => row.valid_from).length === own.length;
    return dots(place, own, (row) => row.valid_from, y, marker, { mode: isOneLevel ? "lines+markers" : "markers", line: { shape: "hv", width: 1 } });
  });
  const isWithinDays = distinct(rows, (row) => row.valid_from.slice(0, 10)).length < 3;
  return distinct(rows, (row) => row.valid_from).length > 1 && chart(t("U over time"), traces, {
    xaxis: { ...dates(), ...(isWithinDays && { tickformat: "%Y-%m-%d %H:%M" }) }, yaxis: axis(titled("U", series.scale), { rangemode: "tozero" }),
  });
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

const historySection = (series) => section(t("U over time"), [historyChart(series), changesTable(series)],
  series.history.some((row) => row.is_reconstructed) && t("Open marks were reconstructed afterwards."));
