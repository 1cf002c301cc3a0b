// A click on a heading sorts by its column, and another reverses that. Cells without a number stay last.
for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => {
    const table = heading.closest("table");
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of table.querySelectorAll("th")) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const collator = new Intl.Collator("en", { numeric: true });
    const compare = heading.classList.contains("text")
      ? (a, b) => sign * collator.compare(a.textContent, b.textContent)
      : (a, b) => !a.dataset.n - !b.dataset.n || sign * (a.dataset.n - b.dataset.n) || 0;
    const rows = [...table.tBodies[0].rows];
    rows.sort((a, b) => compare(a.cells[heading.cellIndex], b.cells[heading.cellIndex]));
    table.tBodies[0].replaceChildren(...rows);
  });
}
