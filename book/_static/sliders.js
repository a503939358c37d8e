// Replaces the still image of a figure with sliders by Plotly's plots. display/sliders.py has the data.
"use strict";

(() => {
  const DASHES = { "-": "solid", "--": "dash", ":": "dot" };
  const MARKS = { ".": ["circle", 3], o: ["circle", 9], x: ["x-thin", 8] };
  const INK = "#000000";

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

  function trace([, name, colour, style], x, values, ink, { is_compressed }) {
    const color = colour === INK ? ink : colour;
    const y = is_compressed ? values.map((value) => value && Math.log1p(value)) : values;
    const hover = { customdata: values, hovertemplate: "%{x:.3g}, %{customdata:.3g}<extra></extra>" };
    const common = { name, x, y, showlegend: /^[^_]/.test(name), ...hover };
    if (style === "text") {
      const label = { mode: "text", text: [name], textposition: "bottom left", textfont: { color } };
      return { ...common, ...label, showlegend: false, hovertemplate: "", hoverinfo: "skip" };
    }
    if (style in DASHES) return { ...common, mode: "lines", line: { color, dash: DASHES[style] } };
    const [symbol, size] = MARKS[style];
    const line = { color, width: style === "x" ? 2 : 0 };
    return { ...common, mode: "markers", marker: { color, symbol, size, line } };
  }

  function animate(holder) {
    const { sliders, panels, curves, arrays, frames } = JSON.parse(holder.dataset.sliders);
    const image = holder.querySelector("img");
    const live = Object.assign(document.createElement("div"), { className: "live" });
    image.after(live);
    holder.classList.add("animated");

    const controls = element("div", live, { className: "controls" });
    const inputs = sliders.map(({ name, words, start }) => {
      const label = element("label", controls);
      element("span", label, { textContent: name });
      const input = element("input", label, { type: "range", min: 0, max: words.length - 1 });
      input.value = start;
      input.setAttribute("aria-label", name);
      input.addEventListener("input", draw);
      element("span", label);
      return input;
    });
    const row = element("div", live, { className: "plots", role: "img", ariaLabel: image.alt });
    const plots = panels.map(() => element("div", row));
    const sentence = element("p", live, { ariaLive: "polite" });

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
        const legendHeight = traces.some((drawn) => drawn.showlegend) ? 70 : 0;
        const layout = {
          xaxis: axisLayout(panels[panel][0]),
          yaxis: axisLayout(panels[panel][1]),
          font: { color: ink, family, size: 12 },
          paper_bgcolor: "rgba(0,0,0,0)",
          plot_bgcolor: "rgba(0,0,0,0)",
          showlegend: true,
          legend: { orientation: "h", x: 0, y: -0.2, yanchor: "top" },
          margin: { l: 55, r: 8, t: 8, b: 48 + legendHeight },
          height: 320 + legendHeight,
        };
        Plotly.react(plot, traces, layout, { displayModeBar: false, responsive: true });
      });
    }

    draw();
    new MutationObserver(draw).observe(document.documentElement, { attributeFilter: ["data-theme"] });
  }

  document.querySelectorAll("[data-sliders]").forEach(animate);
})();
