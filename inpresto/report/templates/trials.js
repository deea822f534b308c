// The severity of each trial of a single failure, against what was drawn for it.

function scatterChart(severities, [name, values], width, height) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = 0.04 * (most - least || Math.abs(most) || 1);
  // Beyond three times the limit, how badly a trial fails is of no interest.
  const high = 1.08 * Math.min(Math.max(...severities), 3);
  const marks = ticks(0, high, (height - 40) / 22).map((value) => [value, number(value)]);
  const [start, end] = [least - margin, most + margin];
  const xLabel = `severity against ${name}`;
  const chart = frame(width, height, { start, end, low: 0, high, marks, xLabel, title: xLabel });
  chart.line("reference", [
    [start, 1],
    [end, 1],
  ]);
  severities.forEach((severity, k) => {
    const [cx, cy] = [chart.x(values[k]), chart.y(Math.min(severity, 3))];
    const label = svg("title", {}, `${number(values[k])}: severity ${number(severity)}`);
    chart.area.append(svg("circle", { class: severity > 1 ? "fatal" : "", cx, cy, r: 2.6 }, label));
  });
  return chart.picture;
}

function drawScatters() {
  for (const place of document.querySelectorAll("[data-scatter]")) {
    const { severity, against } = run.scatters[place.dataset.scatter];
    for (const drawn of against) {
      const chart = html("div", { class: "chart" });
      place.append(paintIn(chart, (...size) => scatterChart(severity, drawn, ...size)));
    }
  }
}
