// Control charts of the run means and of the duplicates, with their limits written on them.
"use strict";

const CONTROL_HEIGHT = 250;
const LABEL_HEIGHT = 14;
const LIMIT_MARGIN = { l: 60, r: 125, t: 28, b: 30 };

const moment = (text) => Date.parse(`${text.replace(" ", "T")}Z`);
const atMinute = (time) => new Date(time).toISOString().slice(0, 16);
const sameName = (one, other) => (one ?? "").toLowerCase() === (other ?? "").toLowerCase();
const limitLabel = (y, text, color, more) => ({ xref: "paper", x: 1, xanchor: "left", y, text: label(text), font: { color, size: 11 }, showarrow: false, ...more });

// The points that the report holds: each lot's newest runs, and the results left out among them.
// A point is { time, value }. The app has the whole window, and its points also have their `results`.
function newestPoints(series, material) {
  const lots = series.charts.filter((one) => one.material === material)
    .map((lot) => ({ ...lot, points: lot.minutes.map((minutes, n) => ({ time: minutes * 60_000, value: lot.values[n] })) }));
  const start = Math.min(...lots.map((lot) => lot.points[0].time));
  const leftOut = series.left_out.filter((row) => sameName(row.material, material)).map((row) => ({ ...row, time: moment(row.measured_at) }));
  return { lots, leftOut: leftOut.filter((point) => point.time >= start) };
}

// From the bottom up. Each value has the decimals that show the SD to two digits.
function limitsOf(lot) {
  if (!lot.sd) return [];
  const decimals = Math.min(20, Math.max(0, 1 - Math.floor(Math.log10(lot.sd))));
  const format = new Intl.NumberFormat(LOCALE, { minimumFractionDigits: decimals, maximumFractionDigits: decimals, useGrouping: false });
  const kinds = { 0: [t("mean"), "solid", GREY], 2: [t("warning limit"), "dot", ORANGE], 3: [t("action limit"), "dash", RED] };
  return [-3, -2, 0, 2, 3].map((sds) => {
    const [name, dash, color] = kinds[Math.abs(sds)], y = lot.sd_log ? lot.centre * 10 ** (sds * lot.sd_log) : lot.centre + sds * lot.sd;
    return { sds, name, dash, color, y, text: lot.sd_log ? number(y) : format.format(y) };
  });
}

// The newest lot's limits stand in the margin, moved apart where they would overlap.
// An earlier lot has its action limits on their lines, if there is room.
function limitLabels(lots, [low, high]) {
  const [start, end] = [(lot) => lot.points[0].time, (lot) => lot.points.at(-1).time];
  const [newest, ...earlier] = lots.filter((lot) => lot.sd).sort((a, b) => end(b) - end(a));
  if (!newest) return [];
  const pixelsPerSd = ((CONTROL_HEIGHT - LIMIT_MARGIN.t - LIMIT_MARGIN.b) * newest.sd) / (high - low);
  const shift = (sds) => Math.sign(sds) * Math.max(0, (Math.abs(sds) - 1) * LABEL_HEIGHT - Math.abs(sds) * pixelsPerSd, Math.abs(sds) === 3 ? LABEL_HEIGHT - pixelsPerSd : 0);
  const duration = Math.max(...lots.map(end)) - Math.min(...lots.map(start));
  return [
    ...limitsOf(newest).map((one) => limitLabel(one.y, `${one.name} ${one.text}`, one.color, { yshift: shift(one.sds) })),
    ...earlier.filter((lot) => end(lot) - start(lot) > duration / 15).flatMap((lot) => limitsOf(lot).filter((one) => Math.abs(one.sds) === 3)
      .map((one) => limitLabel(one.y, one.text, one.color, { xref: "x", x: atMinute(start(lot)), yanchor: one.sds > 0 ? "bottom" : "top" }))),
  ];
}

function controlFigure(series, material) {
  const { lots, leftOut } = series.controlPoints?.(material) ?? newestPoints(series, material);
  const when = (point) => atMinute(point.time), behind = (points) => points[0]?.results && points;
  const signals = series.signals.filter((row) => sameName(row.material, material)).map((row) => ({ ...row, time: moment(row.measured_at) }));
  const rulesAt = (point) => signals.filter((one) => when(one) === when(point) && number(one.value, 5) === number(point.value, 5)).map((one) => word(one.rule));
  const told = (point, notes) => label([when(point).slice(0, 10), withUnit(number(point.value, 5), series.unit), ...notes].filter(Boolean).join(" · "));
  const lines = lots.flatMap((lot) => limitsOf(lot).map(({ y, dash, color }) => ({
    x: [when(lot.points[0]), when(lot.points.at(-1))], y: [y, y], mode: "lines", line: { dash, color, width: 1 }, showlegend: false, hoverinfo: "skip",
  })));
  const means = lots.map((lot, n) => dots(lot.lot ? t("lot {}", lot.lot) : t("run mean"), lot.points, when, (point) => point.value, look(n, 6), {
    mode: "lines+markers", line: { width: 1 }, text: lot.points.map((point) => told(point, rulesAt(point))), hoverinfo: "text", customdata: behind(lot.points),
  }));
  const heights = lots.flatMap((lot) => [...lot.points, ...limitsOf(lot)].map((one) => one.value ?? one.y));
  const [least, most] = [Math.min(...heights), Math.max(...heights)], pad = (most - least || Math.abs(most) || 1) / 10;
  const atEdge = (point) => Math.min(most + pad, Math.max(least - pad, point.value ?? -Infinity));
  const range = [least - 1.5 * pad, most + 1.5 * pad];
  const nShown = lots.reduce((sum, lot) => sum + lot.points.length, 0), nRuns = lots.reduce((sum, lot) => sum + lot.n_runs, 0);
  return {
    traces: [
      lines, means,
      dots(t("signal"), signals, when, (point) => point.value, { color: RED, symbol: "diamond-open", size: 13 }, { hoverinfo: "skip" }),
      dots(t("left out (at the edge if beyond it)"), leftOut, when, atEdge, { color: "#000", symbol: "x", size: 8 }, {
        text: leftOut.map((point) => told(point, [word(point.unused_reason)])), hoverinfo: "text", customdata: behind(leftOut),
      }),
    ],
    layout: { height: CONTROL_HEIGHT, margin: LIMIT_MARGIN, xaxis: dates(), yaxis: axis(series.unit, { range }), annotations: limitLabels(lots, range) },
    caption: nShown < nRuns ? t("The newest {} of {} runs. The limits and U rest on all of them.", nShown, nRuns) : t("All {} runs of the window.", nShown),
  };
}

function controlSection(series) {
  const charted = distinct(series.charts.filter((one) => one.n_runs >= LEAST_TO_CHART), (one) => one.material);
  const centre = (material) => series.charts.find((one) => one.material === material).centre;
  const charts = charted.sort((a, b) => centre(a) - centre(b))
    .map((material) => [el("h3", material), lateChart(material, () => controlFigure(series, material), series)]);
  return section(t("Control charts"), charts, [
    t("Each point is the mean of one analytical run."), " ", term("warning_limit", t("Dotted: warning limits.")), " ",
    term("action_limit", t("Dashed: action limits.")), " ", term("signal", t("In a red diamond: a signal.")),
  ]);
}

// The range of a pair has its warning limit at 2.83 s and its action limit at 3.69 s.
function rangeChart(series, spread) {
  const isRelative = series.isRelative && spread.s_pct != null;
  const s = isRelative ? spread.s_pct : spread.s;
  const pairs = series.pairs.filter((pair) => pair.conditions === spread.conditions);
  const customdata = pairs.map((pair) => ({ kind: "duplicate_pairs", day: pair.measured_at }));
  return chart(t("Duplicates"), [dots(word(spread.conditions), pairs, (pair) => pair.measured_at, (pair) => (isRelative ? pair.d_pct : pair.d), look(0, 6), { customdata })], {
    height: 220, margin: LIMIT_MARGIN, xaxis: dates(), yaxis: axis(titled(t("Difference"), isRelative ? "%" : series.unit), { rangemode: "tozero" }),
    shapes: [rule(2.83 * s, "dot", ORANGE), rule(3.69 * s, "dash", RED)],
    annotations: [
      limitLabel(2.83 * s, `${t("warning limit")} ${number(2.83 * s)}`, ORANGE, { yshift: -4 }),
      limitLabel(3.69 * s, `${t("action limit")} ${number(3.69 * s)}`, RED, { yshift: 4 }),
    ],
  }, series);
}

function duplicatesSection(series) {
  const charts = series.pair_spreads.filter((one) => one.n_runs >= LEAST_TO_CHART && one.s).map((one) => rangeChart(series, one));
  return section(t("Duplicates"), charts, term("pair_limits", t("The newest 60 pairs. Dotted: warning limit. Dashed: action limit.")));
}
