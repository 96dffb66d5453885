// Tables. A column is { title, show(row), isNumber, term that explains it, value(row) for sorting }.
"use strict";

const ROWS_AT_A_TIME = 200;

function table(wanted, rows) {
  const columns = wanted.filter(Boolean);
  const cell = (tag, column, content) => el(column.isNumber ? `${tag}.number` : tag, content);
  const head = el("thead", el("tr", columns.map((column) => cell("th", column, column.term ? term(column.term, column.title) : column.title))));
  const body = el("tbody", rows.map((row) => el("tr", columns.map((column) => cell("td", column, column.show(row))))));
  return el("div.scroll", el("table", head, body));
}

// A table that can be searched and sorted. It draws only as many rows as were asked for.
// Its `narrow(name, holds)` shows only the rows for which that holds.
function listing(wanted, rows, searched, atATime = ROWS_AT_A_TIME) {
  if (!rows.length) return el("p", t("None."));
  const columns = wanted.filter(Boolean), entries = rows.map((row) => ({ row }));
  const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const textOf = (entry) => (entry.text ??= plain(searched(entry.row).join(" ")));
  const search = Object.assign(el("input"), { type: "search", placeholder: t("Search"), ariaLabel: t("Search"), oninput: draw });
  const holder = el("div"), narrowing = el("span");
  let shown = atATime, sorted = null, direction = 1, isWanted = () => true;

  function sortBy(column) {
    direction = sorted === column ? -direction : 1;
    sorted = column;
    const value = column.value ?? column.show, collator = new Intl.Collator(LOCALE, { numeric: true });
    entries.sort((one, other) => {
      const [a, b] = [value(one.row), value(other.row)];
      if (a == null || b == null) return (a == null) - (b == null);
      return direction * (typeof a === "string" ? collator.compare(a, b) : a - b);
    });
    draw();
    holder.querySelector("[aria-sort] button").focus();
  }

  function showMore() {
    const firstNew = shown;
    shown *= 3;
    draw();
    Object.assign(holder.querySelector("tbody").rows[firstNew], { tabIndex: -1 }).focus();
  }

  function narrow(name, holds) {
    isWanted = holds ?? (() => true);
    search.value = "";
    narrowing.replaceChildren(holds ? el("span.narrowing", name, " ", button(".more", t("Show all"), () => narrow())) : "");
    draw();
    search.focus();
  }

  function draw() {
    const words = plain(search.value).split(/\s+/).filter(Boolean);
    const found = entries.filter((entry) => isWanted(entry.row) && words.every((one) => textOf(entry).includes(one)));
    const headed = columns.map((column) => ({
      ...column, term: null, title: column.title && explained(button("", column.title, () => sortBy(column)), column.term),
    }));
    holder.replaceChildren(
      table(headed, found.slice(0, shown).map((entry) => entry.row)),
      el("p.note", t("{} of {} shown", Math.min(shown, found.length), found.length), " ", found.length > shown && button(".more", t("Show more"), showMore)),
    );
    holder.querySelectorAll("th")[columns.indexOf(sorted)]?.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  }

  draw();
  return Object.assign(el("div.listing", search, narrowing, holder), { narrow });
}
