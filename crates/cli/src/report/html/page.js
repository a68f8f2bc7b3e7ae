// Adds sorting and searching to the tables, and zooming to the flame graphs. The page is complete without it.
// It reads what it needs from the document, and writes only text.

const UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

/**
 * In binary units, to three digits or more.
 * @param {number} size
 * @returns {string}
 */
function formatBytes(size) {
  const power = size < 1 ? 0 : Math.floor(Math.log2(size) / 10);
  const value = size / 1024 ** power;
  return `${Number(value.toPrecision(value < 1000 ? 3 : 4))} ${UNITS[power]}`;
}

/**
 * Ignores case, and how accents are stored.
 * @param {string} text
 * @returns {string}
 */
function simplify(text) {
  return text.normalize().toLowerCase();
}

/**
 * The text of an element, with a space between its parts.
 * @param {Node} node
 * @returns {string}
 */
function wordsOf(node) {
  return node.hasChildNodes() ? Array.from(node.childNodes, wordsOf).join(" ") : (node.textContent ?? "");
}

/**
 * @param {HTMLTableCellElement} a
 * @param {HTMLTableCellElement} b
 * @returns {number}
 */
function compareCells(a, b) {
  const difference = Number(a.dataset.value ?? 0) - Number(b.dataset.value ?? 0);
  return difference || collator.compare(a.textContent ?? "", b.textContent ?? "");
}

/**
 * Numbers start with the largest, and text with A. A second click turns the order round.
 * @param {HTMLTableElement} table
 * @param {HTMLTableCellElement} head
 * @returns {void}
 */
function sortBy(table, head) {
  const body = table.tBodies[0];
  const column = head.cellIndex;
  const rows = Array.from(body.rows);
  const order = head.getAttribute("aria-sort");
  const isNumeric = rows.some((row) => "value" in row.cells[column].dataset);
  const isDescending = order === null ? isNumeric : order === "ascending";
  rows.sort((a, b) => (isDescending ? -1 : 1) * compareCells(a.cells[column], b.cells[column]));
  body.replaceChildren();
  for (const row of rows) {
    body.append(row);
  }
  table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
  head.setAttribute("aria-sort", isDescending ? "descending" : "ascending");
}

/**
 * @param {HTMLTableElement} table
 * @returns {void}
 */
function addSorting(table) {
  for (const head of table.rows[0].cells) {
    const button = document.createElement("button");
    button.textContent = head.textContent;
    button.addEventListener("click", () => sortBy(table, head));
    head.replaceChildren(button);
  }
}

/**
 * Keeps the rows that have the phrase, in any cell or in their stacks. If none has, its words may stand apart.
 * @param {HTMLTableElement} table
 * @returns {HTMLElement} the search box and the sum of what it finds
 */
function createSearch(table) {
  const entries = Array.from(table.tBodies[0].rows, (row) => ({ row, text: simplify(wordsOf(row)) }));
  const input = Object.assign(document.createElement("input"), { type: "search", placeholder: "Search" });
  input.setAttribute("aria-label", "Search the table");
  const status = document.createElement("output");
  input.addEventListener("input", () => {
    const words = simplify(input.value).split(/\s+/).filter(Boolean);
    const phrase = words.join(" ");
    const wanted = entries.some(({ text }) => text.includes(phrase)) ? [phrase] : words;
    for (const { row, text } of entries) {
      row.hidden = !wanted.every((part) => text.includes(part));
    }
    const found = entries.filter(({ row }) => !row.hidden);
    const size = found.reduce((sum, { row }) => sum + Number(row.dataset.bytes ?? 0), 0);
    const total = size > 0 ? `, ${formatBytes(size)}` : "";
    status.textContent = words.length > 0 ? `${found.length} of ${entries.length} rows${total}` : "";
  });
  const bar = Object.assign(document.createElement("div"), { className: "search" });
  bar.append(input, status);
  return bar;
}

/**
 * Widens a box and its callers to the whole graph. Choosing the same box again shows everything.
 * @param {Element} graph
 * @param {Element} label
 * @returns {void}
 */
function zoom(graph, label) {
  const chosen = label.parentElement;
  const wasChosen = chosen?.classList.contains("zoomed") && !chosen.querySelector(".zoomed");
  for (const box of graph.querySelectorAll(".zoomed")) {
    box.classList.remove("zoomed");
  }
  for (let box = wasChosen ? null : chosen; box && box !== graph; box = box.parentElement) {
    box.classList.add("zoomed");
  }
}

/**
 * @param {Element} graph
 * @returns {void}
 */
function addZooming(graph) {
  graph.classList.add("zoomable");
  graph.addEventListener("click", ({ target }) => {
    const label = target instanceof Element ? target.closest("p") : null;
    if (label) {
      zoom(graph, label);
    }
  });
  const hint = "Click a box to widen it, and again to go back.";
  graph.after(Object.assign(document.createElement("p"), { className: "aside", textContent: hint }));
}

for (const container of document.querySelectorAll(".searchable")) {
  const table = container.querySelector("table");
  if (table && table.tBodies[0].rows.length > 1) {
    addSorting(table);
    container.prepend(createSearch(table));
  }
}
document.querySelectorAll(".flame").forEach(addZooming);
