// Draws every .plot from the JSON beside it, in the stylesheet's colours. Plotly loads only if there is one.
(() => {
  const source = document.currentScript.dataset.plotly;
  const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  let loading;

  const plotly = () =>
    (loading ??= new Promise((onload, onerror) =>
      document.head.append(Object.assign(document.createElement("script"), { src: source, onload, onerror }))));

  function themed(trace, unit) {
    const paint = colour(trace.meta);
    const value = (axis) => (unit === "$" ? `%{${axis}:$,.2f}` : `%{${axis}:,.4~r} ${unit}`);
    const hovertemplate = value("y");
    switch (trace.type) {
      case "heatmap":
        return {
          ...trace, xgap: 1, ygap: 1, zmin: 0, hoverongaps: false,
          colorscale: [[0, colour("tint")], [0.55, colour("usage")], [1, colour("ink")]],
          colorbar: { thickness: 8, outlinewidth: 0, xpad: 4, title: { text: unit } },
          hovertemplate: `%{x}, %{y}: ${value("z")}<extra></extra>`,
        };
      case "scatter":
        return { mode: trace.x.length > 40 ? "lines" : "lines+markers", hovertemplate, ...trace, marker: { size: 5 }, line: { color: paint, width: 1.5, dash: trace.meta === "reference" ? "dot" : "solid" } };
      default: {
        const pattern = { ...trace.marker?.pattern, fillmode: "overlay", fgcolor: colour("card"), size: 6, solidity: 0.3 };
        return { hovertemplate, ...trace, marker: { color: trace.roles?.map(colour) ?? paint, pattern } };
      }
    }
  }

  // Enough labels to find your way, and few enough that none has to lean.
  function ticks(labels, width) {
    const longest = Math.max(...labels.slice(0, -1).map((label) => label.length), 4);
    const most = Math.max(2, Math.floor(width / (longest * 7 + 22)));
    const steps = [1, 2, 3, 4, 6, 7, 8, 12, 16, 24, 36, 48, 72, 96];
    const step = steps.find((each) => labels.length / each <= most + 0.4);
    const tickvals = labels.filter((_, index) => index % step === 0);
    return { tickmode: "array", tickangle: 0, tickvals, ticktext: tickvals.map((label) => label.replace(" so far", "<br>so far")) };
  }

  async function draw(plot) {
    const { data, layout, unit, links } = JSON.parse(plot.nextElementSibling.textContent);
    await plotly();
    const isHeatMap = data[0].type === "heatmap";
    const axis = { fixedrange: true, automargin: true, gridcolor: colour("rule"), zerolinecolor: colour("edge") };
    const categories = { ...axis, type: "category", showgrid: false };
    const isSmall = data.every((trace) => trace.y.every((value) => Math.abs(value) < 8));
    const amounts = { ...axis, rangemode: "tozero", tickformat: unit !== "$" ? ",~r" : isSmall ? "$.2f" : "$,~r", ticksuffix: unit === "$" ? " " : ` ${unit} ` };
    await Plotly.react(plot, data.map((trace) => themed(trace, unit)), {
      barmode: "relative", bargap: 0.25, dragmode: false, hovermode: isHeatMap ? "closest" : "x unified",
      margin: { t: 12, r: 12, b: 8, l: 8 }, paper_bgcolor: "transparent", plot_bgcolor: "transparent",
      font: { family: getComputedStyle(plot).fontFamily, size: 12, color: colour("muted") },
      hoverlabel: { bgcolor: colour("card"), bordercolor: colour("rule"), font: { color: colour("ink") } },
      showlegend: false,
      xaxis: { ...categories, showspikes: false, ticklabelstandoff: 6, ...ticks(data[0].x, plot.clientWidth - 70) },
      yaxis: isHeatMap ? { ...categories, autorange: "reversed", dtick: 3 } : amounts,
      ...layout,
    }, { displayModeBar: false, responsive: true });
    plot.removeAllListeners("plotly_click");
    // A bar does what its row's link does, so mouse, touch and keyboard all end in the same place.
    plot.on("plotly_click", ({ points: [point] }) => {
      const link = links[data[0].x.indexOf(point.x)];
      if (link) plot.parentElement.querySelector(`a[href="${CSS.escape(link)}"]`).click();
    });
    plot.dataset.drawn = "true";
  }

  const drawAll = (root) => root.querySelectorAll(".plot").forEach(draw);
  drawAll(document);
  document.addEventListener("htmx:afterSettle", (event) => drawAll(event.target));
  document.addEventListener("htmx:beforeCleanupElement", ({ target }) => target.dataset?.drawn && Plotly.purge(target));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => drawAll(document));
})();
