// What the charts share, and when they are drawn. Every trace differs in shape or dash as well as in colour.
"use strict";

const COLOURS = ["#0b5cad", "#c2590a", "#1b6b3a", "#7b3fa0", "#566372", "#b3261e", "#00727a", "#8a5a00"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "cross", "triangle-down", "star", "hexagon"];
const [BLUE, ORANGE, GREEN, , GREY, RED] = COLOURS;
const LEAST_TO_CHART = 3;
const PAPER_WIDTH = 700; // fits A4
const LEAST_WIDTH = 480;
const allCharts = [];
let canDraw = false;

// Plotly reads a few HTML tags in its labels.
const label = (text) => String(text ?? "").replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const look = (n, size = 7) => ({ color: COLOURS[n % 8], symbol: SYMBOLS[n % 8], size });
const rule = (y, dash, color = GREY) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { dash, color, width: 1 } });
const axis = (title, more) => ({ title: { text: label(title) }, automargin: true, gridcolor: "#e9edf1", zeroline: false, exponentformat: "none", ...more });
const titled = (name, unit) => (unit ? `${name} (${unit})` : name);
const dates = () => axis("", { type: "date", tickformat: "%Y-%m-%d", nticks: 7 });

function dots(name, rows, x, y, marker, more) {
  return rows.length > 0 && { name: label(name), type: "scatter", mode: "markers", x: rows.map(x), y: rows.map(y), marker, ...more };
}

// `describe()` gives { traces, layout, caption } each time that the chart is drawn.
// A click on a point that has `customdata` hands that to `series.choose`, if there is one.
function lateChart(description, describe, series) {
  const holder = Object.assign(el("div.chart"), { role: "img", ariaLabel: description });
  const caption = el("figcaption.note", t("Drawing the chart…")), figure = el("figure.scroll", holder, caption);
  let drawnWidth;

  function draw(width) {
    if (width === drawnWidth) return null;
    drawnWidth = width;
    const { traces, layout, caption: text = "" } = describe();
    const drawn = Plotly.newPlot(holder, traces.flat().filter(Boolean), {
      width, height: 230, margin: { l: 60, r: 15, t: 10, b: 30 }, font: { family: getComputedStyle(main).fontFamily, size: 12 }, hovermode: "closest",
      showlegend: true, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" }, separators: DATA.language === "fr" ? ", " : ". ",
      ...layout,
    }, { displayModeBar: false, showTips: false });
    const canChoose = series?.choose && holder.data.some((trace) => trace.customdata);
    caption.replaceChildren(el("span", text, canChoose && el("span.on-screen", " ", t("Click a point to exclude or keep it. Drag to zoom, and double-click to zoom out."))));
    if (canChoose) {
      holder.on("plotly_click", ({ points: [point] }) => {
        Plotly.Fx.unhover(holder);
        holder.classList.remove("on-a-point");
        if (point.customdata) series.choose(point.customdata);
      });
      holder.on("plotly_hover", ({ points: [point] }) => holder.classList.toggle("on-a-point", Boolean(point.customdata)));
      holder.on("plotly_unhover", () => holder.classList.remove("on-a-point"));
    }
    return drawn;
  }

  allCharts.push({ figure, caption, draw });
  return figure;
}

const chart = (description, traces, layout, series) => lateChart(description, () => ({ traces, layout }), series);

function drawVisibleCharts() {
  const visible = allCharts.filter(({ figure }) => canDraw && figure.clientWidth > 0);
  return Promise.all(visible.map(({ figure, draw }) => draw(Math.max(figure.clientWidth, LEAST_WIDTH))));
}

// Printing does not wait for anything, so all is drawn in this one step, with every tab in view.
function drawForPaper() {
  main.classList.add("whole-record");
  for (const { figure, draw } of allCharts) if (canDraw && figure.isConnected) draw(PAPER_WIDTH);
}

// The chart library is large, so it is loaded once the page's text is on the screen.
async function startCharts(prepared) {
  await new Promise((done) => { requestAnimationFrame(() => setTimeout(done)); setTimeout(done, 200); });
  [canDraw] = await Promise.all([allCharts.length > 0 && loadScript("plotly.min.js"), prepared]);
  if (!canDraw) for (const { caption } of allCharts) caption.textContent = t("The charts could not be loaded. Open the page again.");
  addEventListener("beforeprint", drawForPaper);
  addEventListener("afterprint", () => { main.classList.remove("whole-record"); drawVisibleCharts(); });
  addEventListener("resize", () => main.classList.contains("whole-record") || drawVisibleCharts());
  await drawVisibleCharts();
}
