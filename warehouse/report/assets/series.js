// A series' page: which sections it has, on which tabs. It prints whole, as the series' record.
"use strict";

// A section is a function of the series that returns `section(...)`. One with nothing to show is left out, and so is an empty tab.
const TABS = [
  { id: "summary", title: t("Summary"), sections: [
    levelsSection,
    findingsSection,
    doubtsSection,
    requirementsSection,
  ] },
  { id: "uncertainty", title: t("U in detail"), sections: [
    curveSection,
    componentsSection,
    samplingSection,
    approachesSection,
  ] },
  { id: "control", title: t("Control charts"), sections: [
    controlSection,
    duplicatesSection,
  ] },
  { id: "bias", title: t("Bias and PT"), sections: [
    biasSection,
    scoresSection,
  ] },
  { id: "history", title: t("History and decisions"), sections: [
    approvalsSection,
    decisionsSection,
    historySection,
  ] },
  { id: "calculation", title: t("Calculation"), sections: [
    calculationSection,
    sourcesSection,
  ] },
];

function unpack(entry) {
  const series = Object.fromEntries(Object.entries(entry).map(([name, part]) => [name, typeof part === "string" ? part : part ? asRows(part) : []]));
  series.isRelative = series.levels.some((level) => level.basis !== "absolute" && (level.expanded_u == null || level.expanded_u_pct != null));
  series.isLog = series.levels.some((level) => level.basis === "log");
  series.scale = series.isRelative ? "%" : series.unit;
  series.hasU = series.levels.some((level) => level.status !== "incomplete");
  return series;
}

function period(series) {
  const used = series.data.filter((row) => !row.unused_reason && row.first_measured_at);
  const days = used.flatMap((row) => [row.first_measured_at.slice(0, 10), row.last_measured_at.slice(0, 10)]).sort();
  return days.length > 0 && t("Data from {} to {}", days[0], days.at(-1));
}

async function showSeries(series) {
  const own = TABS.map((tab) => ({ ...tab, content: tab.sections.map((make) => make(series)) }));
  const printWhenDrawn = button(".action", t("Print"), () => drawn.then(() => print()));
  startPage(series.title, { about: [period(series)], tools: [HOOKS.besideSeries(series), printWhenDrawn] });
  main.classList.add("record");
  main.append(el("div",
    headline(series),
    tabs([...own, ...HOOKS.moreTabs(series)], drawVisibleCharts),
    !approvalInForce(series) && el("div.on-paper", el("div.approval", [t("Approved by"), t("Date"), t("Signature")].map((text) => el("span", text)))),
  ));
  const footer = JSON.stringify([series.title, origin(), DATA.as_of && t("as of {}", DATA.as_of)].filter(Boolean).join(" · ").replace(/\p{C}/gu, " "));
  document.head.append(el("style", `@page { @bottom-left { content: ${footer}; font: 8pt sans-serif; } }`));
  const drawn = startCharts(HOOKS.beforeCharts(series));
  await drawn;
}

// The series' data and its findings are each in one of several files. `places` lists the first, and the id gives the second.
async function load(id) {
  const file = DATA.places.file[DATA.places.id.indexOf(id)];
  const findings = `findings-${DATA.run_id}-${parseInt(id.slice(0, 6), 16) % DATA.n_findings_files}.js`;
  if (file) await Promise.all([file, findings].map(loadScript));
  if (DATA.findings && DATA.series && Object.hasOwn(DATA.series, id)) {
    await showSeries({ ...unpack(DATA.series[id]), id, findings: asRows(DATA.findings).filter((one) => one.id === id) });
  } else startPage(t("This series is not in the current report."));
  document.body.dataset.ready = "";
}

load(new URLSearchParams(location.search).get("id") ?? "");
