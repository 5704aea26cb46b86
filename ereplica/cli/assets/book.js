// Shrinks any table that is still wider than the page, once its text has wrapped.
function fitTables() {
  for (const table of document.querySelectorAll("article table")) {
    table.style.zoom = 1;
    const room = table.parentElement.clientWidth - 2;
    table.style.zoom = room > 0 ? Math.min(1, room / table.scrollWidth) : 1;
  }
}
addEventListener("load", () => Promise.resolve(window.MathJax?.startup?.promise).then(fitTables));
addEventListener("resize", fitTables);
