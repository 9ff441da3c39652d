"use strict";
// The values of a chart under the pointer, a finger or the arrow keys.
for (const figure of document.querySelectorAll(".chart")) {
  const data = JSON.parse(figure.querySelector("script").textContent);
  const plot = figure.querySelector(".plot"), readout = figure.querySelector(".readout");
  const days = [...new Set(data.layers.flatMap(([, rows]) => rows.map(row => row[0])))].sort((a, b) => a - b);
  const cursor = Object.assign(document.createElement("div"), {className: "cursor", hidden: true});
  let index = days.length - 1;
  plot.append(cursor);
  readout.textContent = "Point at the chart or touch it to read its values.";

  const number = value => {
    if (data.kind == "share") return (100 * value).toFixed(2) + "%";
    if (data.kind == "decimal") return value.toLocaleString("en-US", {maximumSignificantDigits: 4});
    if (data.kind == "ratio") return value.toFixed(2);
    if (!figure.querySelector(".as-rates:checked")) return Math.round(value).toLocaleString("en-US");
    return (value * data.rate).toLocaleString("en-US", {maximumSignificantDigits: 3});
  };
  const show = next => {
    index = Math.max(0, Math.min(days.length - 1, next));
    const date = new Date(Date.parse(data.start) + days[index] * 864e5).toISOString().slice(0, 10);
    const values = data.layers.flatMap(([label, rows]) => rows.filter(row => row[0] == days[index]).map(
      ([, value, low, high]) => `${label} ${number(value)}` + (low === undefined ? "" : ` (${number(low)} to ${number(high)})`)));
    readout.textContent = `${data.weekly ? "Week to " : ""}${date}: ${values.join(" · ")}`;
    cursor.hidden = false;
    cursor.style.left = 100 * days[index] / data.days + "%";
  };
  const point = event => {
    const box = plot.getBoundingClientRect(), day = (event.clientX - box.left) / box.width * data.days;
    const distances = days.map(other => Math.abs(other - day));
    show(distances.indexOf(Math.min(...distances)));
  };
  plot.addEventListener("pointermove", point);
  plot.addEventListener("pointerdown", point);
  plot.addEventListener("keydown", ({key}) => key in {ArrowLeft: 0, ArrowRight: 0} && show(index + (key == "ArrowLeft" ? -1 : 1)));
  figure.addEventListener("change", () => cursor.hidden || show(index));
}

// Sorting and searching the regions. Only the first rows are laid out, which keeps thousands quick.
const table = document.getElementById("regions");
if (table) {
  const plain = text => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const search = document.getElementById("search"), all = document.getElementById("all");
  const rows = [...table.tBodies[0].rows].map(row => ({row, name: plain(row.cells[0].firstChild.textContent)}));
  let most = 200;
  const filter = () => {
    const wanted = plain(search.value.trim());
    let found = 0;
    for (const {row, name} of rows) row.classList.toggle("more", !(name.includes(wanted) && ++found <= most));
    document.getElementById("found").textContent = `${Math.min(found, most)} of ${rows.length} shown`;
    if (all) all.hidden = found <= most;
  };
  search.addEventListener("input", filter);
  all?.addEventListener("click", () => { most = Infinity; filter(); });
  addEventListener("beforeprint", () => { most = Infinity; filter(); });
  filter();

  for (const header of table.querySelectorAll("thead th:not(.unsorted)")) {
    const button = Object.assign(document.createElement("button"), {type: "button", textContent: header.textContent});
    const column = header.cellIndex;
    header.replaceChildren(button);
    button.addEventListener("click", () => {
      const rising = header.ariaSort ? header.ariaSort == "descending" : column == 0, sign = rising ? 1 : -1;
      for (const other of header.parentNode.cells) other.ariaSort = null;
      header.ariaSort = rising ? "ascending" : "descending";
      const key = ({row}) => row.cells[column].dataset.key;
      rows.sort(column == 0 ? (a, b) => sign * a.name.localeCompare(b.name)
        : (a, b) => !key(a) - !key(b) || sign * (key(a) - key(b)));
      table.tBodies[0].append(...rows.map(({row}) => row));
      filter();
    });
  }
}
