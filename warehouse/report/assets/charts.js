// The charts of a series' page. Every trace differs in shape or dash as well as in colour.
"use strict";

const COLOURS = ["#0b5cad", "#c2590a", "#1b6b3a", "#7b3fa0", "#566372", "#b3261e", "#00727a", "#8a5a00"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "cross", "triangle-down", "star", "hexagon"];
const [BLUE, ORANGE, GREEN, , GREY, RED] = COLOURS;
const CHART_WIDTH = 700; // fits A4
const waiting = [];

// Plotly reads a few HTML tags in its labels.
const label = (text) => String(text ?? "").replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const look = (n, size = 7) => ({ color: COLOURS[n % 8], symbol: SYMBOLS[n % 8], size });
const distinct = (rows, key) => [...new Set(rows.map(key))];
const rule = (y, dash, color = GREY) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { dash, color, width: 1 } });
const axis = (title, more) => ({ title: { text: label(title) }, automargin: true, gridcolor: "#e9edf1", zeroline: false, exponentformat: "none", ...more });
const titled = (name, unit) => (unit ? `${name} (${unit})` : name);
const dates = () => axis("", { type: "date", tickformat: "%Y-%m-%d", nticks: 7 });

function dots(name, rows, x, y, marker, more) {
  return rows.length > 0 && { name: label(name), type: "scatter", mode: "markers", x: rows.map(x), y: rows.map(y), marker, ...more };
}

function chart(description, traces, layout) {
  const holder = Object.assign(el("div.chart"), { role: "img", ariaLabel: description });
  waiting.push(() => Plotly.newPlot(holder, traces.flat().filter(Boolean), {
    width: CHART_WIDTH, height: 230, margin: { l: 60, r: 15, t: 10, b: 30 }, font: { family: getComputedStyle(main).fontFamily, size: 12 },
    showlegend: true, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" }, separators: DATA.language === "fr" ? ", " : ". ",
    ...layout,
  }, { displayModeBar: false }));
  return el("figure.scroll", holder);
}

const drawCharts = () => Promise.all(waiting.map((draw) => draw()));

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
        y.push(shown((piece.intercept + piece.slope * (c / piece.anchor) ** piece.inner_power) ** piece.outer_power, c));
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
  const parts = [["u_rw", t("precision"), ""], ["u_bias", t("bias"), "/"], ["u_extra", t("other"), "."]];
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

function controlChart(series, material) {
  const lots = series.charts.filter((one) => one.material === material);
  const own = (rows) => rows.filter((row) => row.material.toLowerCase() === material.toLowerCase());
  const when = (row) => row.measured_at;
  const traces = lots.map((lot, n) => {
    const x = lot.minutes.map((minutes) => new Date(minutes * 60_000).toISOString().slice(0, 16));
    const limit = (sds, dash, color) => ({
      x: [x[0], x.at(-1)], y: Array(2).fill(lot.centre + sds * lot.sd), mode: "lines", line: { dash, color, width: 1 }, showlegend: false, hoverinfo: "y",
    });
    const limits = lot.sd ? [limit(0, "solid", GREY), ...[-1, 1].flatMap((side) => [limit(2 * side, "dot", ORANGE), limit(3 * side, "dash", RED)])] : [];
    return [...limits, { name: lot.lot ? label(t("lot {}", lot.lot)) : t("run mean"), x, y: lot.values, mode: "lines+markers", marker: look(n, 5), line: { width: 1 } }];
  });
  const reach = lots.flatMap((lot) => [...lot.values, lot.centre - 3 * lot.sd, lot.centre + 3 * lot.sd]);
  const pad = (Math.max(...reach) - Math.min(...reach)) / 8;
  const [low, high] = [Math.min(...reach) - pad, Math.max(...reach) + pad];
  const start = Math.min(...lots.map((lot) => lot.minutes[0])) * 60_000;
  const leftOut = own(series.left_out).filter((row) => Date.parse(`${row.measured_at.replace(" ", "T")}Z`) >= start);
  const atEdge = (row) => Math.min(high, Math.max(low, row.value ?? low));
  const signals = own(series.signals);
  return chart(material, [
    ...traces,
    dots(t("signal"), signals, when, (row) => row.value, { color: RED, symbol: "diamond-open", size: 12 }, { text: signals.map((row) => word(row.rule)) }),
    dots(t("left out (at the edge if beyond it)"), leftOut, when, atEdge, { color: "#000", symbol: "x", size: 7 }, {
      text: leftOut.map((row) => `${word(row.unused_reason)} ${number(row.value, 5)}`), hoverinfo: "x+text",
    }),
  ], { height: 190, xaxis: dates(), yaxis: axis(series.unit) });
}

// The range of a pair has its warning limit at 2.83 s and its action limit at 3.69 s.
function rangeChart(series, spread) {
  const isRelative = series.isRelative && spread.s_pct != null;
  const s = isRelative ? spread.s_pct : spread.s;
  const pairs = series.pairs.filter((pair) => pair.conditions === spread.conditions);
  return chart(t("Duplicates"), [dots(word(spread.conditions), pairs, (pair) => pair.measured_at, (pair) => (isRelative ? pair.d_pct : pair.d), look(0, 6))], {
    height: 200, xaxis: dates(), yaxis: axis(titled(t("Difference"), isRelative ? "%" : series.unit), { rangemode: "tozero" }),
    shapes: [rule(2.83 * s, "dot", ORANGE), rule(3.69 * s, "dash", RED)],
  });
}

function biasChart(series, source) {
  const rows = series.deviations.filter((row) => row.source === source);
  const suffix = series.isRelative || rows.some((row) => row.b == null) ? "_pct" : "";
  const isDated = source !== "crm";
  const trace = dots(word(source), rows, (row, n) => (isDated ? row.measured_at : n), (row) => row[`b${suffix}`], look(["crm", "pt", "recovery"].indexOf(source)), {
    error_y: { array: rows.map((row) => 2 * row[`u_ref${suffix}`]), thickness: 1, width: 2 }, text: rows.map((row) => label(row.name)),
  });
  const named = axis("", { tickvals: rows.map((_, n) => n), ticktext: rows.map((row) => label(row.name)), range: [-1, rows.length] });
  return chart(word(source), [trace], {
    height: isDated ? 170 : 140, xaxis: isDated ? dates() : named, yaxis: axis(suffix ? "%" : series.unit, { rangemode: "tozero" }), shapes: [rule(0, "solid")],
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
  return distinct(rows, (row) => row.valid_from).length > 1 && chart(t("U over time"), traces, {
    xaxis: dates(), yaxis: axis(titled("U", series.scale), { rangemode: "tozero" }),
  });
}
