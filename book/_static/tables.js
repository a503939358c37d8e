// Where a table is wider than the screen, keeps each row's case in sight beside its other entries.
// A table of numbers scrolls under its first column. One of words has each row set as a block.
"use strict";

(() => {
  const LONGEST_NUMBER = 24; // characters, with its interval
  const LONGEST_IN_ONE_PLACE = 7; // of the grid in a block
  const WIDEST_FIXED_COLUMN = 0.4; // of the screen
  const NARROWEST_PROSE = 0.4; // of the screen

  function isProse(cell) {
    return cell.textContent.trim().length > LONGEST_NUMBER;
  }

  function isWide(cell) {
    return cell.textContent.trim().length > LONGEST_IN_ONE_PLACE;
  }

  function labelCells(table) {
    const headings = table.tHead?.rows[0].cells ?? [];
    const cells = [...table.querySelectorAll("tbody tr:not(.under) td")];
    // A whole column gets one width, so that each entry has the same place in every block.
    const columnsWith = (test) => new Set(cells.filter(test).map((cell) => cell.cellIndex));
    const wide = columnsWith((cell) => isWide(cell) || cell.querySelector(".math, .verdict"));
    const prose = columnsWith((cell) => isProse(cell) || (isWide(cell) && cell.querySelector("code")));
    const verdicts = columnsWith((cell) => cell.querySelector(".verdict"));
    for (const cell of cells) {
      cell.classList.toggle("wide", wide.has(cell.cellIndex));
      cell.classList.toggle("prose", prose.has(cell.cellIndex));
      const heading = headings[cell.cellIndex];
      const explainsItself = verdicts.size === 1 && verdicts.has(cell.cellIndex);
      if (!heading?.textContent || !cell.textContent.trim() || explainsItself) continue;
      const label = Object.assign(document.createElement("span"), { className: "column-name" });
      label.append(...heading.cloneNode(true).childNodes);
      for (const copy of label.querySelectorAll("[id]")) copy.removeAttribute("id");
      cell.prepend(label);
    }
  }

  function arrange(table) {
    table.classList.remove("stacked", "fixed-column");
    for (const label of table.querySelectorAll(".column-name")) label.remove();
    const room = table.parentElement.clientWidth;
    const prose = [...table.querySelectorAll("td")].filter(isProse);
    const isPhone = matchMedia("(max-width: 640px)").matches;
    const isSqueezed = isPhone && prose.some((cell) => cell.offsetWidth < NARROWEST_PROSE * room);
    if (!room || (table.offsetWidth <= room + 1 && !isSqueezed)) return;

    const hasWords = table.querySelector(".verdict") || prose.length;
    const isCaseWide = table.rows[0].cells[0].offsetWidth > WIDEST_FIXED_COLUMN * room;
    if (isCaseWide || (hasWords && isPhone)) {
      labelCells(table);
      table.classList.add("stacked");
    } else {
      table.classList.add("fixed-column");
    }
  }

  const tables = document.querySelectorAll(".bd-article table");
  const arrangeAll = () => tables.forEach(arrange);
  let width = innerWidth;
  addEventListener("resize", () => {
    if (innerWidth !== width) arrangeAll(); // a phone changes its height as it scrolls
    width = innerWidth;
  });
  document.addEventListener("toggle", ({ target }) => target.querySelectorAll("table").forEach(arrange), true);
  arrangeAll();
  pageIsTypeset.then(arrangeAll);
})();
