const table = document.querySelector("table.fleet");
for (const header of table.tHead.rows[0].cells) {
  header.querySelector("button")?.addEventListener("click", () => {
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of header.parentNode.cells) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const key = (row) => row.querySelector(`[data-column="${header.cellIndex}"]`)?.dataset.key;
    const isText = "text" in header.dataset;
    const order = (a, b) => (isText ? a.localeCompare(b, undefined, { numeric: true }) : a - b);
    const rows = [...table.tBodies[0].rows].map((row) => [key(row), row]);
    // Rows without a value stay last, whichever way the others go.
    rows.sort(([a], [b]) => (a === undefined) - (b === undefined) || (a === undefined ? 0 : sign * order(a, b)));
    table.tBodies[0].append(...rows.map(([, row]) => row));
  });
}
