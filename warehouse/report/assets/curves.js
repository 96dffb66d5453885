// The charts of U: against concentration, by component, and by approach.
"use strict";

// As in transforms/curve/formula.py.
function uOnPiece(piece, concentration) {
  return (piece.intercept + piece.slope * (concentration / piece.anchor) ** piece.inner_power) ** piece.outer_power;
}

function concentrationAxis(series, values) {
  const isLog = series.isRelative && Math.min(...values) > 0;
  const decades = isLog && Math.log10(Math.max(...values) / Math.min(...values));
  const ticks = isLog && decades > 1 ? { tickvals: niceTicks(decades) } : {};
  return axis(titled(t("Concentration"), series.unit), { type: decades > 1 ? "log" : "linear", ...ticks });
}

function niceTicks(decades) {
  const steps = decades > 4 ? [1] : [1, 2, 5];
  return Array.from({ length: 25 }, (_, n) => steps.map((step) => Number(`${step}e${n - 12}`))).flat();
}

function curveChart(series) {
  const levels = series.levels.filter((level) => level.expanded_u != null && (!series.isRelative || level.expanded_u_pct != null))
    .map((level) => ({ ...level, expanded_u: level.own_u }));
  const isBeyond = (piece) => /^(carried|detection)/.test(piece.derived_from);
  const limits = series.requirements.filter((one) => one.allowed != null && one.concentration != null);
  if (!levels.length) return null;
  const marks = [...levels.map((level) => level.level), ...limits.map((one) => one.concentration)];
  const [least, most] = [Math.min(...marks), Math.max(...marks)];
  const margin = (most - least || Math.abs(most) || 1) / 4;
  const [from, to] = series.isRelative ? [least / 2, most * 3] : [least - margin, most + margin];
  const shown = (u, c) => (u == null ? null : series.isRelative ? (100 * u) / c : u);

  function line(name, pieces, style) {
    const x = [], y = [];
    for (const piece of pieces.filter((one) => one.derived_from)) {
      const [start, end] = [Math.max(piece.concentration_from ?? from, from), Math.min(piece.concentration_to ?? to, to)];
      if (end - start < 1e-9 * Math.abs(end)) continue;
      for (let step = 0; step <= 30; step++) {
        const c = series.isRelative ? start * (end / start) ** (step / 30) : start + ((end - start) * step) / 30;
        x.push(c);
        y.push(shown(uOnPiece(piece, c), c));
      }
      x.push(null);
      y.push(null);
    }
    return x.length > 0 && { name, x, y, mode: "lines", line: style };
  }

  const inner = series.pieces.find((piece) => piece.derived_from && !isBeyond(piece));
  const of = (name) => (level) => shown(level[name], level.level);
  const gaps = (name) => levels.map((level) => level[name] && Math.abs(of(name)(level) - of("expanded_u")(level)));
  const error_y = { array: gaps("expanded_u_high"), arrayminus: gaps("expanded_u_low"), thickness: 1 };
  const allowed = (one) => shown(one.allowed * (one.quantity === "u_c" ? levels[0].coverage_factor : 1), one.concentration);
  const marked = [...levels.map(of("declared_u")), ...levels.map(of("approved_u")), ...limits.map(allowed)];
  const top = Math.max(...levels.map((level) => 2 * of("expanded_u")(level)), ...marked.map((u) => 1.15 * u));
  return chart(t("U against concentration"), [
    line(inner?.model ? t("{} model", word(inner.model)) : word(inner?.derived_from), series.pieces.filter((one) => !isBeyond(one)), { color: BLUE, width: 2 }),
    line(t("carried over"), series.pieces.filter(isBeyond), { color: GREY, width: 2, dash: "dash" }),
    line(t("Approved U"), series.approved_pieces, { color: GREEN, width: 3, dash: "dot" }),
    dots(levels.some((level) => level.expanded_u_low) ? t("level, with its 95 % interval") : t("level"), levels, (level) => level.level, of("expanded_u"), look(0, 9), { error_y }),
    dots(t("declared U"), levels.filter((level) => level.declared_u), (level) => level.level, of("declared_u"), { ...look(1, 9), symbol: "square-open" }),
    dots(t("most allowed"), limits, (one) => one.concentration, allowed, look(5, 11)),
  ], { height: 290, xaxis: concentrationAxis(series, [from, to]), yaxis: axis(titled("U", series.scale), { range: [0, top] }) });
}

function sharesChart(series) {
  const bars = { type: "bar", orientation: "h", textposition: "auto" };
  const percent = (share) => withUnit(number(Math.round(share)), "%");
  const xaxis = axis(t("Share of u_c² (%)"));
  if (series.levels[0].approach === "budget" && series.inputs.length) {
    const inputs = series.inputs.filter((one) => one.share_pct).sort((a, b) => a.share_pct - b.share_pct);
    const trace = { ...bars, x: inputs.map((one) => one.share_pct), y: inputs.map((one) => label(one.input)), text: inputs.map((one) => percent(one.share_pct)), marker: { color: BLUE } };
    return chart(t("Components"), [trace], { height: 70 + 20 * inputs.length, showlegend: false, xaxis, yaxis: axis("", { type: "category" }) });
  }
  const levels = series.levels.filter((level) => level.u_c && level.u_rw && (level.u_bias || level.u_extra));
  const parts = [["u_rw", t("precision"), ""], ["u_bias", t("bias"), "/"], ["u_extra", levels.some((level) => level.includes_sampling) ? t("sampling and other") : t("other"), "."]];
  const traces = parts.filter(([name]) => levels.some((level) => level[name])).map(([name, title, shape], n) => {
    const x = levels.map((level) => 100 * (level[name] / level.u_c) ** 2);
    const marker = { color: ["#a9cdee", "#f6cfa8", "#bfe0c9"][n], pattern: { shape, solidity: 0.15, fgcolor: "#fff", fillmode: "overlay", fgopacity: 1 } };
    return { ...bars, name: title, x, y: levels.map((level) => label(placeOf(level, series))), text: x.map(percent), marker };
  });
  return levels.length > 0 && chart(t("Components"), traces, {
    height: 90 + 28 * levels.length, barmode: "stack", xaxis, yaxis: axis("", { type: "category", autorange: "reversed" }),
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
  });
}

function approachesChart(series) {
  const y = (row) => (series.isRelative ? row.expanded_u_pct : row.expanded_u);
  const rows = series.approaches.filter((row) => row.level != null && y(row) != null);
  const traces = distinct(rows, (row) => row.approach).map((name, n) => {
    const own = rows.filter((row) => row.approach === name);
    const marker = own[0].is_selected ? look(n, 8) : { ...look(n, 12), symbol: `${look(n).symbol}-open` };
    return dots(name, own, (row) => row.level, y, marker, { mode: "lines+markers", line: { width: own[0].is_selected ? 2 : 1, dash: own[0].is_selected ? "solid" : "dot" } });
  });
  return traces.length > 1 && chart(t("Approaches"), traces, {
    height: 250, xaxis: concentrationAxis(series, rows.map((row) => row.level)), yaxis: axis(titled("U", series.scale), { rangemode: "tozero" }),
  });
}

const curveSection = (series) => section(t("U against concentration"), series.hasU && curveChart(series));
const componentsSection = (series) => half(section(term("components", t("Components")), series.hasU && sharesChart(series)));

function approachesSection(series) {
  const recommended = series.approaches.find((row) => row.is_recommended);
  const note = [t("The solid line and filled marks are the one in use."), recommended && ` ${t("The recommended one is {}.", recommended.approach)}`];
  return half(section(term("approach", t("Approaches")), approachesChart(series), note));
}
