// Sampling: how the variance of results splits between analysis, sampling and the targets.
"use strict";

function samplingNote(series) {
  return series.hasU && (series.levels[0].includes_sampling
    ? t("U includes sampling.")
    : t("U does not include sampling: it holds for the sample as it was received."));
}

function fitness(row) {
  if (row.is_fit == null) return null;
  const share = number(row.share_measurement_pct);
  return el("p", el("strong", row.is_fit ? t("Fit for purpose") : t("Not fit for purpose")), t(": "),
    t("sampling and analysis make {} % of the variance. Up to 20 %, results can tell the targets apart.", share));
}

// Samples that were analysed once cannot be split further, unless the laboratory's repeatability is known.
function sharesTable(row, series) {
  const parts = row.s_sampling == null
    ? [["measurement", t("Sampling and analysis")], ["between", t("Between targets")]]
    : [["analysis", t("Analysis")], ["sampling", t("Sampling")], ["between", t("Between targets")]];
  const inUnit = row.estimator !== "log";
  const share = (name) => row[`share_${name}_pct`];
  const bar = (name) => share(name) != null && Object.assign(el("meter"), { max: 100, value: share(name), ariaHidden: true });
  return table([
    { title: t("Component"), show: ([, title]) => title },
    inUnit && { title: t("SD"), isNumber: true, show: ([name]) => withUnit(number(row[`s_${name}`]), series.unit) },
    { title: t("Relative SD"), isNumber: true, show: ([name]) => withUnit(number(row[`s_${name}_pct`]), "%") },
    { title: t("Share of the variance"), isNumber: true, show: ([name]) => [withUnit(number(share(name)), "%"), " ", bar(name)] },
  ], parts);
}

function samplingSection(series) {
  const [row] = series.sampling;
  return row && section(t("Sampling"), [
    sharesTable(row, series),
    fitness(row),
    el("p", t("From {} targets, by the estimator {}.", row.n_targets, word(row.estimator)), " ", badge(row.status), " ", samplingNote(series)),
  ]);
}
