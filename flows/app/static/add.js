// Dropping files on /add, and correcting how they are read.
"use strict";

(() => {
  const { t } = Actions;
  const drop = document.getElementById("drop"), reading = document.getElementById("reading");

  // A file that misses the box would otherwise open in place of the page.
  for (const name of ["dragover", "drop"]) document.addEventListener(name, (event) => event.preventDefault());

  if (drop) {
    const input = drop.elements.files, send = () => input.files.length && drop.requestSubmit(drop.querySelector("button"));
    input.onclick = () => (input.value = ""); // so that a mended file can be chosen again
    input.onchange = send;
    document.addEventListener("dragover", () => drop.classList.add("over"));
    document.addEventListener("dragleave", () => drop.classList.remove("over"));
    document.addEventListener("drop", (event) => {
      drop.classList.remove("over");
      input.files = event.dataTransfer.files;
      send();
    });
  }

  for (const select of document.querySelectorAll(".typed select[name=series]")) {
    select.onchange = () => {
      select.form.querySelector(".new-name").hidden = select.value !== "new";
      select.form.elements.analyte.required = select.value === "new";
    };
    select.onchange();
  }

  // Only what is on the screen can be imported, so a correction must be read first.
  reading?.addEventListener("input", (event) => {
    const field = event.target;
    if (field.name === "by") return;
    for (const other of field.type === "checkbox" ? document.getElementsByName(field.name) : []) {
      if (other !== field && ("alone" in other.dataset || "alone" in field.dataset)) other.checked = false;
    }
    document.getElementById("again").classList.add("primary");
    document.getElementById("import")?.setAttribute("disabled", "");
    document.getElementById("state").textContent = t("Press \"Read again\" to see what this changes.");
  });
  reading?.elements.by?.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    document.getElementById("import").click();
  });
})();
