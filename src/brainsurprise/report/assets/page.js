// What every page does: sort tables by a column, and enlarge figures.
"use strict";

{
  const collator = new Intl.Collator("en", { numeric: true });

  const keyOf = (cell) => cell.dataset.sort ?? cell.textContent.trim();

  /** Sort by a column, up and then down. Missing values stay last. */
  function sortBy(header) {
    const table = header.closest("table");
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const compare = header.classList.contains("number") ? (a, b) => a - b : collator.compare;
    const keyed = [...table.tBodies[0].rows].map((row) => [keyOf(row.cells[header.cellIndex]), row]);
    keyed.sort(([a], [b]) => (a === "") - (b === "") || sign * compare(a, b));
    table.tBodies[0].append(...keyed.map(([, row]) => row));
    for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  }

  document.addEventListener("click", ({ target }) => {
    if (target.matches("th > button")) sortBy(target.parentElement);
    if (target.matches(".frame img")) target.classList.toggle("enlarged");
  });
}
