// Tabs. The open one is named in the address's hash, so that a link or a reload comes back to it.
"use strict";

// A tab is { id, title, content }. One without content is left out. `opened()` is called after each change.
function tabs(wanted, opened = () => {}) {
  const all = wanted.map((one) => ({ ...one, content: [one.content].flat(Infinity).filter(Boolean) })).filter((one) => one.content.length);
  const buttons = all.map((one, n) => Object.assign(button("", one.title, () => choose(n)), { role: "tab", id: `tab-${one.id}` }));
  const panels = all.map((one) => Object.assign(el(one.isForScreen ? "div.on-screen" : "div", one.content), { role: "tabpanel", id: `panel-${one.id}`, tabIndex: 0 }));
  buttons.forEach((one, n) => {
    one.setAttribute("aria-controls", panels[n].id);
    panels[n].setAttribute("aria-labelledby", one.id);
  });

  function followAddress() {
    const open = Math.max(0, all.findIndex((one) => `#${one.id}` === location.hash));
    buttons.forEach((one, n) => Object.assign(one, { ariaSelected: String(n === open), tabIndex: n === open ? 0 : -1 }));
    panels.forEach((one, n) => (one.hidden = n !== open));
    opened();
  }

  function choose(n) {
    history.replaceState(null, "", `#${all[n].id}`);
    followAddress();
    buttons[n].focus();
  }

  function onkeydown(event) {
    const at = buttons.indexOf(event.target), to = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (to == null || event.altKey) return;
    event.preventDefault();
    choose((to + all.length) % all.length);
  }

  addEventListener("hashchange", followAddress);
  followAddress();
  return el("div.tabs", Object.assign(el("div", buttons), { role: "tablist", onkeydown }), panels);
}
