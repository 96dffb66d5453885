// What the pages share. Users' text only ever becomes text nodes, never markup.
"use strict";

// On a log basis, U in percent is the upper half of an interval from result/factor to result × factor.
const asFactor = (percent) => `×/÷ ${number(1 + Math.ceil(percent / 10 ** (Math.floor(Math.log10(percent)) - 1) - 1e-9) * 10 ** (Math.floor(Math.log10(percent)) - 3), 6)}`;

const main = document.querySelector("main");
const LOCALE = DATA.language === "fr" ? "fr-FR" : "en-GB";
const STALE_DAYS = 2;
const TONES = {
  ok: "good", met: "good", read: "good", provisional: "doubtful", warning: "doubtful", unknown: "doubtful",
  incomplete: "bad", error: "bad", not_met: "bad", refused: "bad",
};
const SIGNS = { good: "✓", doubtful: "⚠\ufe0e", bad: "✖", plain: "•" };

// Where the app adds to these pages. Opened from a folder, they only show.
const HOOKS = {
  navigation: () => [{ href: "index.html", text: t("Overview") }, { href: "quality.html", text: t("Data quality") }],
  inHeader: () => null,
  besideFindings: (findings, title) => null,
  besideDecision: (decision) => null,
  besideSeries: (series) => null,
  moreTabs: (series) => [],
  // The charts wait for it. It may give the series its `controlPoints(material)` and `choose(point)`.
  beforeCharts: async (series) => {},
};

const translated = (phrase) => (Object.hasOwn(DATA.phrases, phrase) ? DATA.phrases[phrase] : null);
function t(phrase, ...values) {
  let next = 0;
  return (translated(phrase) ?? phrase).replace(/\{(\d*)\}/g, (_, place) => values[place === "" ? next++ : place]);
}
const word = (code) => (code == null ? "" : translated(code) ?? code.replaceAll("_", " "));

function el(tag, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  node.classList.add(...classes);
  node.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

const link = (href, text) => Object.assign(el("a", text), { href });
const button = (classes, text, onclick) => Object.assign(el(`button${classes}`, text), { type: "button", onclick });
const distinct = (rows, key) => [...new Set(rows.map(key))];
const seriesLink = (row) => (row.id ? link(`series.html?id=${row.id}`, row.title) : row.title);

// The data files hold a list for each column.
function asRows(columns) {
  const rows = Object.values(columns)[0].map(() => ({}));
  for (const [name, cells] of Object.entries(columns)) cells.forEach((cell, n) => (rows[n][name] = cell));
  return rows;
}

function badge(code, text = word(code)) {
  const tone = TONES[code] ?? "plain";
  return code ? el(`span.badge.${tone}`, `${SIGNS[tone]} ${text}`) : "";
}

// Whether a finding is new today, or a person has acknowledged it. An item has the same two flags.
function mark(finding) {
  if (finding.is_acknowledged) return el("span.mark", t("acknowledged"));
  return finding.is_new && el("span.mark.new", t("new"));
}

const alertsAmong = (findings) => findings.filter((one) => one.code === "requirement_not_met" || DATA.urgent.includes(one.code));

// A series' status. It has no plain tick while its requirement is missed or an urgent finding stands, seen or not.
function statusBadges(status, findings) {
  const words = {
    requirement_not_met: t("misses its requirement"), above_approved: t("above its approved U"), above_declared: t("above its declared U"),
    failed_pt: t("failed a PT"), control_out_of_limits: t("control out of limits"), jump_in_u: t("U has jumped"),
  };
  const shown = [...new Map(alertsAmong(findings).map((one) => [one.code, one])).values()];
  return el("span.badges", (status !== "ok" || !shown.length) && badge(status), shown.map((one) => badge(one.severity, words[one.code])));
}

const formats = new Map();

function number(x, digits = 3, keepZeros = false) {
  if (x == null) return "";
  const key = `${digits} ${keepZeros}`;
  if (!formats.has(key)) {
    formats.set(key, new Intl.NumberFormat(LOCALE, {
      maximumSignificantDigits: digits, minimumSignificantDigits: keepZeros ? digits : 1, useGrouping: false,
    }));
  }
  return formats.get(key).format(x);
}

// A stated U is rounded up, to two digits.
function stated(u) {
  const [digits, exponent] = u.toExponential(11).split("e");
  return number(Number(`${Math.ceil(Number(`${digits}e1`))}e${exponent - 1}`), 2, true);
}

const withUnit = (text, unit) => (text && unit ? `${text}\u00a0${unit}` : text);
const signed = (x) => (x == null ? "" : withUnit((x > 0 ? "+" : "") + number(Math.round(x * 100) / 100, 2), "%"));
const span = (low, high) => (low === high ? low : `${low} – ${high}`);
const origin = () => t("Run {} of {} UTC, Incerta {}", DATA.run_id, DATA.finished_at.slice(0, 16), DATA.version);

const asOfNotice = (day) => el("p.as-of",
  badge("warning", t("As of {}: these are not today's figures.", day)), " ", t("Results measured after {} are left out.", day));

// A titled part of a page, or nothing if it has no content.
function section(title, content, note) {
  const parts = [content].flat(Infinity).filter(Boolean);
  return parts.length > 0 && el("section", el("h2", title), note && el("p.note", note), parts);
}

// It stands beside another such section where there is room.
function half(part) {
  if (part) part.classList.add("half");
  return part;
}

// Scripts are all that a page opened from a folder may load. True if it came.
const loadScript = (src) => new Promise((done) => {
  document.head.append(Object.assign(el("script"), { src, charset: "utf-8", onload: () => done(true), onerror: () => done(false) }));
});

function navigation() {
  const here = location.pathname.split("/").at(-1).replace("series.html", "index.html");
  return el("nav", HOOKS.navigation().map(({ href, text }) => Object.assign(link(href, text), { ariaCurrent: href.endsWith(here) ? "page" : null })));
}

function startPage(title, { about = [], tools } = {}) {
  document.title = `${title} · Incerta`;
  main.tabIndex = -1;
  document.body.prepend(button(".skip", t("Skip to the content"), () => main.focus()));
  document.querySelector("header").replaceWith(el("header", el("strong", `Incerta · ${DATA.lab}`), navigation(), HOOKS.inHeader()));
  const days = Math.floor((Date.now() - Date.parse(`${DATA.checked_at.replace(" ", "T")}Z`)) / 86_400_000);
  if (days >= STALE_DAYS) main.append(el("p.stale", badge("warning", t("This report is {} days old.", days))));
  if (DATA.as_of) main.append(asOfNotice(DATA.as_of));
  main.append(el("div.heading",
    el("div", el("h1", title), el("p.note", el("span.on-paper", `${DATA.lab} · `), [origin(), ...about].filter(Boolean).join(" · "))),
    tools && el("div.tools", tools),
  ));
}
