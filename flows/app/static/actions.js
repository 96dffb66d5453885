// Sending an action to the app, and showing its error, its download or the progress of its run.
// Users' text only ever becomes text nodes. Other scripts use what `Actions` holds.
"use strict";

const Actions = (() => {
  const t = (phrase, ...values) => {
    let next = 0;
    return (Object.hasOwn(APP.phrases, phrase) ? APP.phrases[phrase] : phrase).replace(/\{(\d*)\}/g, (_, n) => values[n === "" ? next++ : n]);
  };
  const STAGES = [
    ["Simulating", t("Making the demo lab")],
    ["waiting", t("Waiting for the run in progress")], ["ingest", t("Looking for new files")], ["validate", t("Checking the rows")],
    ["compute", t("Working out the uncertainties")], ["publish", t("Publishing")],
  ];

  function make(tag, properties, ...children) {
    const node = Object.assign(document.createElement(tag), properties);
    node.append(...children.flat(3).filter((child) => child != null && child !== false));
    return node;
  }

  // A modal dialog, which leaves the page when it closes.
  function dialog(title, ...children) {
    const box = make("dialog", { ariaLabel: title }, make("h2", {}, title), children);
    box.onclose = () => box.remove();
    document.body.append(box);
    box.showModal();
    return box;
  }

  // `body` is a form's data, or an object to send as JSON. A refusal is thrown, in the app's own words.
  async function send(url, body) {
    const isForm = body instanceof FormData;
    const post = { method: "POST", body: isForm ? body : JSON.stringify(body), headers: isForm ? {} : { "Content-Type": "application/json" } };
    const response = await fetch(url, body === undefined ? {} : post).catch(() => {
      throw new Error(t("Incerta does not answer. Start it again, and open the address that it prints."));
    });
    const isJson = response.headers.get("Content-Type")?.startsWith("application/json");
    if (!response.ok) throw new Error(isJson ? (await response.json()).error : await response.text());
    return isJson ? response.json() : download(response);
  }

  async function download(response) {
    const name = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
    make("a", { href: URL.createObjectURL(await response.blob()), download: name }).click();
    return { note: decodeURIComponent(response.headers.get("X-Incerta-Note") ?? "") };
  }

  // An answer may say that a run has begun, and where to go next: "" for this page again.
  async function follow(answer) {
    if (answer.run && !(await watchRun())) return;
    if (answer.next == null) return;
    const isHere = answer.next === "" || answer.next === location.pathname + location.search;
    if (isHere) location.reload();
    else location.assign(answer.next);
  }

  // True once the run has published. If it has not, the dialog stays, and says why.
  async function watchRun() {
    const stage = make("p", { role: "status" }, t("Starting")), bar = make("progress", { max: STAGES.length, value: 0 });
    const box = dialog(t("Updating the figures"), stage, bar);
    box.oncancel = (event) => event.preventDefault();
    let state;
    do {
      await new Promise((done) => setTimeout(done, 200));
      state = await send("/api/run").catch((error) => ({ status: 1, lines: [error.message] }));
      const line = state.lines.findLast((one) => STAGES.some(([start]) => one.startsWith(start))) ?? "";
      const reached = STAGES.findIndex(([start]) => line.startsWith(start));
      if (reached >= 0) [stage.textContent, bar.value] = [STAGES[reached][1], reached];
    } while (state.is_running);
    if ([0, 3].includes(state.status)) return true;
    const why = state.lines.slice(Math.max(0, state.lines.findLastIndex((line) => line.startsWith("incerta: ")))).join("\n");
    const close = make("button", { onclick: () => box.close() }, t("Close"));
    box.oncancel = null;
    stage.textContent = t("What you did is saved, but the figures could not be updated. The earlier figures are still in use.");
    bar.replaceWith(make("p", { className: "error", role: "alert" }, why.replace("incerta: ", "")), close);
    close.focus();
    return false;
  }

  // Sends what `action` sends when the form is submitted. An error shows in the form, which keeps what was typed.
  function handle(form, action) {
    form.addEventListener("submit", async (event) => {
      event.preventDefault();
      const button = event.submitter ?? form.querySelector("button"), data = new FormData(form, event.submitter);
      if (form.ariaBusy) return;
      if (data.get("by")) localStorage.setItem("name", data.get("by"));
      form.querySelector(".said")?.remove();
      const show = (text, className, role) => (button.closest(".buttons") ?? button).before(make("p", { className: `said ${className}`, role }, text));
      form.ariaBusy = "true";
      const slow = setTimeout(() => show(t("Still working. If a run is in progress, this waits for it."), "note", "status"), 4000);
      const answer = await action(data, button).catch((error) => ({ error: error.message }));
      clearTimeout(slow);
      form.querySelector(".said")?.remove();
      if (answer?.error) show(answer.error, "error", "alert");
      else if (answer?.note) show(answer.note, "in-force", "status");
      if (answer && !answer.error) {
        form.closest("dialog")?.close();
        await follow(answer);
      }
      form.ariaBusy = null;
    });
  }

  const field = (label, name, value = "") => make("label", { className: "field" }, make("span", {}, label), make("input", { name, value, required: true }));

  // Asks why, and who unless the proxy has said, and then sends `body` with those.
  function askReason(title, content, verb, url, body) {
    const cancel = make("button", { type: "button", onclick: () => box.close() }, t("Cancel"));
    const form = make("form", {}, field(t("Reason"), "reason"), !APP.person && field(t("Your name"), "by", localStorage.getItem("name") ?? APP.account),
      make("div", { className: "buttons" }, make("button", { className: "primary" }, verb), cancel));
    handle(form, (data) => send(url, { ...body, ...Object.fromEntries(data) }));
    const box = dialog(title, content, form);
    return box;
  }

  const undo = (number) => askReason(t("Undo decision {}", number), null, t("Undo"), "/api/undoing", { decision_id: number });

  for (const form of document.querySelectorAll("form[method=post]")) {
    handle(form, (data, button) => send(button.getAttribute("formaction") ?? form.getAttribute("action"), data));
  }
  for (const input of document.querySelectorAll("input[name=by]")) input.value = localStorage.getItem("name") ?? input.value;
  for (const button of document.querySelectorAll("[data-undo]")) button.onclick = () => undo(Number(button.dataset.undo));
  for (const rest of document.querySelectorAll("select > template")) {
    const list = rest.parentElement, fill = () => rest.isConnected && rest.replaceWith(rest.content);
    for (const name of ["focus", "pointerdown"]) list.addEventListener(name, fill);
  }
  for (const all of document.querySelectorAll("[data-ticks]")) {
    all.onchange = () => document.getElementsByName(all.dataset.ticks).forEach((box) => (box.checked = all.checked));
  }
  return { t, make, dialog, send, follow, handle, askReason, undo };
})();
