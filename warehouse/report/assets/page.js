// What the pages share. Users' text only ever becomes text nodes, never markup.
"use strict";

const main = document.querySelector("main");
const LOCALE = DATA.language === "fr" ? "fr-FR" : "en-GB";
const ROWS_AT_A_TIME = 200;
const STALE_DAYS = 2;
const TONES = {
  ok: "good", met: "good", read: "good", provisional: "doubtful", warning: "doubtful", unknown: "doubtful",
  incomplete: "bad", error: "bad", not_met: "bad", refused: "bad",
};
const SIGNS = { good: "✓", doubtful: "⚠\ufe0e", bad: "✖", plain: "•" };

const translated = (phrase) => (Object.hasOwn(DATA.phrases, phrase) ? DATA.phrases[phrase] : null);
const t = (phrase, ...values) => (translated(phrase) ?? phrase).replace(/\{\}/g, () => values.shift());
const word = (code) => (code == null ? "" : translated(code) ?? code.replaceAll("_", " "));

function el(tag, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = document.createElement(name);
  node.classList.add(...classes);
  node.append(...children.flat(3).filter((child) => child != null && child !== false));
  return node;
}

const link = (href, text) => Object.assign(el("a", text), { href });
const seriesLink = (row) => (row.id ? link(`series.html?id=${row.id}`, row.title) : row.title);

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
function standing(status, findings) {
  const words = {
    requirement_not_met: t("misses its requirement"), above_approved: t("above its approved U"), above_declared: t("above its declared U"),
    failed_pt: t("failed a PT"), control_out_of_limits: t("control out of limits"), jump_in_u: t("U has jumped"),
  };
  const shown = [...new Map(alertsAmong(findings).map((one) => [one.code, one])).values()];
  return el("span.standing", (status !== "ok" || !shown.length) && badge(status), shown.map((one) => badge(one.severity, words[one.code])));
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

// A column is { title, show(row), value(row) for sorting, isNumber }.
function table(columns, rows) {
  const cell = (tag, column, content) => el(column.isNumber ? `${tag}.number` : tag, content);
  const head = el("thead", el("tr", columns.map((column) => cell("th", column, column.title))));
  const body = el("tbody", rows.map((row) => el("tr", columns.map((column) => cell("td", column, column.show(row))))));
  return el("div.scroll", el("table", head, body));
}

// A table that can be searched and sorted. It draws only as many rows as were asked for.
function listing(columns, rows, searched) {
  const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const entries = rows.map((row) => ({ row, text: plain(searched(row).join(" ")) }));
  const collator = new Intl.Collator(LOCALE, { numeric: true });
  const search = Object.assign(el("input"), { type: "search", placeholder: t("Search"), ariaLabel: t("Search") });
  const holder = el("div");
  let shown = ROWS_AT_A_TIME, sorted = null, direction = 1;

  function sortBy(column) {
    direction = sorted === column ? -direction : 1;
    sorted = column;
    const value = column.value ?? column.show;
    entries.sort((one, other) => {
      const [a, b] = [value(one.row), value(other.row)];
      if (a == null || b == null) return (a == null) - (b == null);
      return direction * (typeof a === "string" ? collator.compare(a, b) : a - b);
    });
    draw();
    holder.querySelector("[aria-sort] button").focus();
  }

  function draw() {
    const terms = plain(search.value).split(/\s+/);
    const found = entries.filter((entry) => terms.every((term) => entry.text.includes(term)));
    const headed = columns.map((column) => ({
      ...column, title: Object.assign(el("button", column.title), { onclick: () => sortBy(column) }),
    }));
    const more = Object.assign(el("button.more", t("Show more")), { onclick: () => { shown *= 3; draw(); } });
    holder.replaceChildren(
      table(headed, found.slice(0, shown).map((entry) => entry.row)),
      el("p.note", t("{} of {} shown", Math.min(shown, found.length), found.length), " ", found.length > shown && more),
    );
    holder.querySelectorAll("th")[columns.indexOf(sorted)]?.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  }

  search.oninput = draw;
  draw();
  return rows.length ? el("div", search, holder) : el("p", t("None."));
}

const asOfNotice = (day) => el("p.as-of",
  badge("warning", t("As of {}: these are not today's figures.", day)), " ", t("Results measured after {} are left out.", day));

function startPage(title) {
  document.title = `${title} · Incerta`;
  document.querySelector("header").append(
    el("strong", `Incerta · ${DATA.lab}`), link("index.html", t("Overview")), link("quality.html", t("Data quality")),
    el("span.origin", origin()),
  );
  const days = Math.floor((Date.now() - Date.parse(`${DATA.checked_at.replace(" ", "T")}Z`)) / 86_400_000);
  if (days >= STALE_DAYS) main.append(el("p.stale", badge("warning", t("This report is {} days old.", days))));
  if (DATA.as_of) main.append(asOfNotice(DATA.as_of));
  main.append(el("h1", title));
}
