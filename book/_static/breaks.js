// Keeps a line from breaking between a short formula and its punctuation, or inside a short name.
"use strict";

(() => {
  const LONGEST_FORMULA = 45; // characters of TeX; a longer one may need to scroll
  const LONGEST_NAME = 24; // characters, which fit on a phone

  for (const formula of document.querySelectorAll(".bd-article span.math")) {
    const after = formula.nextSibling;
    const attached = after?.nodeType === Node.TEXT_NODE && after.data.match(/^(th\b|[.,;:?)])+/);
    if (!attached || formula.textContent.length > LONGEST_FORMULA) continue;
    after.splitText(attached[0].length);
    const whole = Object.assign(document.createElement("span"), { className: "unbroken" });
    formula.before(whole);
    whole.append(formula, after);
  }

  for (const word of document.querySelectorAll(".bd-article code.literal .pre")) {
    if (word.textContent.length <= LONGEST_NAME) word.classList.add("unbroken");
  }
})();
