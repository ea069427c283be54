// Appended to a report by page.rs. It replaces the page with a summary of what the browser has laid out.
addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const shown = (selector) => all(selector).filter((element) => element.getBoundingClientRect().height > 0);
  const root = document.documentElement;
  const summary = {
    heading: document.querySelector("h1").innerText,
    source: shown(".source code").map((line) => line.textContent),
    notes: shown(".note").map((note) => `${note.closest("tr").cells[0].innerText}: ${note.innerText}`),
    path: shown(".path tr").map((row) => row.innerText),
    failingCells: shown("figure:first-of-type rect.fails").length,
    markedCells: shown("figure:first-of-type rect.marked").length,
    brokenLinks: all("a").filter((link) => !document.getElementById(link.hash.slice(1))).length,
    outsideParts: all("[src], link, object, script:not(#probe)").length + performance.getEntriesByType("resource").length,
    scrollsSideways: root.scrollWidth > root.clientWidth,
  };
  document.body.textContent = JSON.stringify(summary).replace(/[<>&]/g, (c) => `\\u00${c.charCodeAt(0).toString(16)}`);
});
