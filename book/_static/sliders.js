// Replaces the still image of a figure with sliders by Plotly's plots. display/sliders.py has the data.
"use strict";

(() => {
  const DASHES = { "-": "solid", "--": "dash", ":": "dot" };
  const MARKS = { ".": ["circle", 3], o: ["circle", 9], x: ["x-thin", 8] };
  const INK = "#000000";
  const PLOT_HEIGHT = matchMedia("(max-width: 640px)").matches ? 215 : 264; // without its margins
  const LINE_HEIGHT = 15;
  const LONGEST_LINE = 10; // letters of a label

  function element(tag, parent, properties = {}) {
    return parent.appendChild(Object.assign(document.createElement(tag), properties));
  }

  function axisLayout({ name, low, high, base, ticks, is_compressed }) {
    const title = { text: name, standoff: 6 };
    const common = { title, fixedrange: true, automargin: true, ticklabelstandoff: 4 };
    const grid = { gridcolor: "rgba(128,128,128,0.22)", zeroline: false };
    if (is_compressed) {
      const marks = { tickvals: ticks.map(Math.log1p), ticktext: ticks.map(String) };
      return { ...common, ...grid, ...marks, range: [low, high].map(Math.log1p) };
    }
    if (!base) return { ...common, ...grid, range: [low, high] };
    return {
      ...common,
      ...grid,
      type: "log",
      range: [Math.log10(low), Math.log10(high)],
      tickvals: ticks.map((power) => base ** power),
      ticktext: ticks.map((power) => `${base}<sup>${String(power).replace("-", "−")}</sup>`),
    };
  }

  // A colour that shows well as a line is too dim for letters on a dark ground.
  function letterColour(colour, ink) {
    if (colour === INK) return ink;
    if (document.documentElement.dataset.theme !== "dark" || !/^#\w{6}$/.test(colour)) return colour;
    const lighter = colour.match(/\w\w/g).map((part) => Math.round(0.55 * parseInt(part, 16) + 0.45 * 255));
    return `rgb(${lighter})`;
  }

  function inLines(name) {
    const lines = [];
    for (const word of name.split(" ")) {
      const longer = `${lines.at(-1)} ${word}`;
      if (lines.length && longer.length <= LONGEST_LINE) lines[lines.length - 1] = longer;
      else lines.push(word);
    }
    return lines;
  }

  // Labels stand outside the axes, so no curve can cross them. Each is near the end of its own.
  function endLabels(traces, { range: [low, high], type }) {
    const labels = traces.filter((drawn) => drawn.showlegend).map(({ name, y, meta }) => {
      const end = y.findLast((value) => value !== null);
      const share = ((type === "log" ? Math.log10(end) : end) - low) / (high - low);
      const lines = inLines(name);
      const height = PLOT_HEIGHT * Math.min(Math.max(share || 0, 0), 1);
      return { lines, height, half: (lines.length * LINE_HEIGHT) / 2 + 3, color: meta };
    });
    labels.sort((one, other) => one.height - other.height);
    for (let round = 0; round < 20; round++) {
      labels.slice(1).forEach((upper, k) => {
        const lower = labels[k];
        const overlap = Math.max(lower.height + lower.half - (upper.height - upper.half), 0);
        lower.height -= overlap / 2;
        upper.height += overlap / 2;
      });
    }
    const beside = { xref: "paper", yref: "paper", x: 1, xshift: 3, xanchor: "left", yanchor: "middle" };
    return labels.map(({ lines, height, color }) => {
      const words = { text: lines.join("<br>"), font: { color }, align: "left", showarrow: false };
      return { ...beside, ...words, y: height / PLOT_HEIGHT };
    });
  }

  function trace([, name, colour, style], x, values, ink, { is_compressed }) {
    const color = colour === INK ? ink : colour;
    const y = is_compressed ? values.map((value) => value && Math.log1p(value)) : values;
    const hover = { customdata: values, hovertemplate: "%{x:.3g}, %{customdata:.3g}<extra></extra>" };
    const letters = letterColour(colour, ink);
    const common = { name, x, y, showlegend: /^[^_]/.test(name), meta: letters, ...hover };
    if (style === "text") {
      const label = { mode: "text", text: [name], textposition: "bottom left", textfont: { color: letters } };
      return { ...common, ...label, showlegend: false, hovertemplate: "", hoverinfo: "skip" };
    }
    if (style in DASHES) return { ...common, mode: "lines", line: { color, dash: DASHES[style] } };
    const [symbol, size] = MARKS[style];
    const line = { color, width: style === "x" ? 2 : 0 };
    return { ...common, mode: "markers", marker: { color, symbol, size, line } };
  }

  function animate(holder, number) {
    const { sliders, panels, curves, arrays, frames, labelsAtEnds } = JSON.parse(holder.dataset.sliders);
    const image = holder.querySelector("img");
    const live = Object.assign(document.createElement("div"), { className: "live" });
    holder.querySelector("figcaption").before(live);
    holder.classList.add("animated");

    const controls = element("div", live, { className: "controls" });
    const positions = recalled(`sliders ${number}`);
    const inputs = sliders.map(({ name, words, start }, k) => {
      const label = element("label", controls);
      element("span", label, { textContent: name });
      const input = element("input", label, { type: "range", min: 0, max: words.length - 1 });
      // The browser would put the thumb back after Back, and tell nobody.
      input.autocomplete = "off";
      input.value = positions?.[k] ?? start;
      input.setAttribute("aria-label", name);
      input.addEventListener("input", draw);
      element("span", label);
      return input;
    });
    const sentence = element("p", controls, { ariaLive: "polite" });
    remember(`sliders ${number}`, () => inputs.map((input) => input.value));
    const row = element("div", live, { className: "plots", role: "img", ariaLabel: image.alt });
    const plots = panels.map(() => element("div", row));

    function draw() {
      let index = 0;
      inputs.forEach((input, k) => {
        const words = sliders[k].words;
        index = index * words.length + Number(input.value);
        input.nextSibling.textContent = words[input.value];
        input.setAttribute("aria-valuetext", words[input.value]);
      });
      const [data, text] = frames[index];
      const { color: ink, fontFamily: family } = getComputedStyle(live);
      sentence.textContent = text;
      plots.forEach((plot, panel) => {
        const traces = curves.flatMap((curve, k) =>
          curve[0] === panel
            ? [trace(curve, arrays[data[k][0]], arrays[data[k][1]], ink, panels[panel][1])]
            : [],
        );
        const hasLegend = !labelsAtEnds && traces.some((drawn) => drawn.showlegend);
        const margin = { l: 55, r: labelsAtEnds ? 76 : 8, t: 8, b: hasLegend ? 118 : 48 };
        const yaxis = axisLayout(panels[panel][1]);
        const layout = {
          xaxis: axisLayout(panels[panel][0]),
          yaxis,
          annotations: labelsAtEnds ? endLabels(traces, yaxis) : [],
          dragmode: false, // so that a swipe scrolls the page
          font: { color: ink, family, size: 12 },
          paper_bgcolor: "rgba(0,0,0,0)",
          plot_bgcolor: "rgba(0,0,0,0)",
          showlegend: hasLegend,
          legend: { orientation: "h", x: 0, y: -53 / PLOT_HEIGHT, yanchor: "top" },
          margin,
          height: PLOT_HEIGHT + margin.t + margin.b,
        };
        plot.style.height = `${layout.height}px`; // or it collapses while the window is resized
        Plotly.react(plot, traces, layout, { displayModeBar: false, responsive: true });
      });
    }

    draw();
    new MutationObserver(draw).observe(document.documentElement, { attributeFilter: ["data-theme"] });
  }

  document.querySelectorAll("[data-sliders]").forEach(animate);
})();
