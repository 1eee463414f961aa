"use strict";

const ROWS_ON_A_PAGE = 25;
const data = JSON.parse(document.getElementById("data").textContent);

// Users' text only ever goes into textContent.
function add(parent, tag, text = "", className = "") {
  return parent.appendChild(
    Object.assign(document.createElement(tag), { textContent: text, className }),
  );
}

function shown(cell, digits) {
  if (typeof cell !== "number") return cell ?? "";
  if (Number.isInteger(cell) && Math.abs(cell) < 1e10) return String(cell);
  const rounded = Number(cell.toPrecision(digits || 15));
  const size = Math.abs(rounded);
  return size < 1e-4 || size >= 1e10 ? rounded.toExponential() : String(rounded);
}

const collator = new Intl.Collator("en", { numeric: true });

// Numbers come before texts, and empty cells last in either direction.
function compare(a, b, direction) {
  if (a === null || b === null) return (a === null) - (b === null);
  if (typeof a !== typeof b) return direction * (typeof a === "number" ? -1 : 1);
  return direction * (typeof a === "number" ? a - b : collator.compare(a, b));
}

function setUpTable(section, { columns, best }) {
  const [numbers, statuses] = columns.map((column) => column.cells);
  const order = numbers.map((_, row) => row);
  const pages = Math.ceil(order.length / ROWS_ON_A_PAGE);
  const [previous, next, field] = ["#previous", "#next", "#page"].map((id) => section.querySelector(id));
  const kinds = columns.map(({ cells }) => (cells.some((cell) => typeof cell === "string") ? "text" : ""));
  let page = 1;

  function turnTo(wanted) {
    page = Math.min(Math.max(Math.round(wanted) || 1, 1), pages);
    const body = section.querySelector("tbody");
    body.replaceChildren();
    for (const row of order.slice((page - 1) * ROWS_ON_A_PAGE, page * ROWS_ON_A_PAGE)) {
      const crashed = statuses[row].startsWith("crashed");
      const line = add(body, "tr", "", numbers[row] === best ? "best" : crashed ? "crashed" : "");
      columns.forEach(({ cells, digits }, at) => add(line, "td", shown(cells[row], digits), kinds[at]));
    }
    field.value = page;
    previous.disabled = page === 1;
    next.disabled = page === pages;
  }

  columns.forEach(({ name, cells }, column) => {
    const heading = add(section.querySelector("thead tr"), "th", "", kinds[column]);
    add(heading, "button", name);
    if (column === 0) heading.setAttribute("aria-sort", "ascending");
    heading.onclick = () => {
      const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      section.querySelector("[aria-sort]").removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      order.sort((a, b) => compare(cells[a], cells[b], direction) || a - b);
      turnTo(1);
    };
  });
  previous.onclick = () => turnTo(page - 1);
  next.onclick = () => turnTo(page + 1);
  field.onchange = () => turnTo(field.value);
  section.querySelector("#pages").textContent = pages;
  section.querySelector(".pager").hidden = pages === 1;
  turnTo(1);
}

// Every figure of the front ends with a trace that rings the design on show.
function setUpFront(section, designs) {
  const figures = section.querySelectorAll(".figure");
  const rows = section.querySelectorAll("tbody tr");

  function pick(place) {
    const { title, values, command } = designs[place];
    const panel = section.querySelector("#design");
    panel.replaceChildren();
    add(panel, "strong", title);
    const list = add(panel, "dl");
    for (const [name, value] of values) {
      const item = add(list, "div");
      add(item, "dt", name);
      add(item, "dd", value);
    }
    add(panel, "code", command);
    rows.forEach((row, at) => row.classList.toggle("picked", at === place));
    for (const figure of figures) {
      const { x, y } = figure.data.find((trace) => trace.customdata);
      Plotly.restyle(figure, { x: [[x[place]]], y: [[y[place]]] }, figure.data.length - 1);
    }
  }

  rows.forEach((row, place) => (row.onclick = () => pick(place)));
  for (const figure of figures) {
    figure.on("plotly_click", ({ points }) => {
      const design = points.find((point) => point.customdata !== undefined);
      if (design) pick(design.customdata);
    });
  }
  pick(Math.max(designs.findIndex((design) => design.balanced), 0));
}

async function drawFigures(figures) {
  const axis = {
    automargin: true, zeroline: false, gridcolor: "#edf0f4", linecolor: "#c9d0da",
    exponentformat: "e", minexponent: 4, ticklabelstandoff: 4,
    title: { standoff: 8, font: { size: 12 } },
  };
  const template = {
    layout: {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#5b6675" },
      margin: { l: 10, r: 12, t: 12, b: 10 },
      legend: {
        orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal",
        font: { size: innerWidth < 500 ? 10 : 12 },
      },
      hoverlabel: { bgcolor: "#fff", bordercolor: "#c9d0da", font: { color: "#1c2430" } },
      hovermode: "closest",
      barmode: "overlay",
      // On a touch screen, a drag must scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      xaxis: axis,
      yaxis: axis,
    },
  };
  const config = { responsive: true, displayModeBar: false, typesetMath: false };
  const places = document.querySelectorAll(".figure");
  for (const [index, { data, layout }] of figures.entries()) {
    // One at a time, so that the page can be read and scrolled meanwhile.
    await new Promise((resume) => setTimeout(resume));
    await Plotly.newPlot(places[index], data, { ...layout, template }, config);
  }
  if (data.designs.length) setUpFront(document.getElementById("front"), data.designs);
  document.body.dataset.drawn = figures.length;
}

if (data.trials.columns.length) setUpTable(document.getElementById("trials"), data.trials);
drawFigures(data.figures);
