// Line charts, drawn at the size of their place on the page.

const painters = new WeakMap();
const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (!target.isConnected) resizing.unobserve(target);
    else if (target.clientWidth)
      target.replaceChildren(painters.get(target)(target.clientWidth, target.clientHeight));
  }
});

function paintIn(place, painter) {
  painters.set(place, painter);
  resizing.observe(place);
  return place;
}

function ticks(low, high, most) {
  const rough = (high - low) / Math.max(most, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count > 0 && count < 50 ? count : 0 }, (_, k) => (first + k) * step);
}

// Axes, and a clipped area in which x() and y() place things.
function frame(width, height, { start = 0, end, low, high, marks, xLabel, title }) {
  const left = 10 + 6.4 * Math.max(3, ...marks.map(([, text]) => text.length));
  const [top, right, bottom] = [6, width - 14, height - 34];
  const x = (time) => ((right - left) * (time - start)) / (end - start);
  const y = (value) => (bottom - top) * Math.min(Math.max((high - value) / (high - low), -50), 50);
  const picture = svg("svg", { width, height, role: "img", "aria-label": title });
  for (const [value, text] of marks) {
    const at = top + y(value);
    picture.append(
      svg("path", { class: "grid", d: `M${left} ${at}H${right}` }),
      svg("text", { x: left - 6, y: at + 4, "text-anchor": "end" }, text),
    );
  }
  for (const time of ticks(start, end, (right - left) / 55)) {
    const at = left + x(time);
    picture.append(
      svg("path", { class: "grid", d: `M${at} ${top}V${bottom}` }),
      svg("text", { x: at, y: bottom + 15, "text-anchor": "middle" }, number(time, 6)),
    );
  }
  const box = { x: left, y: top, width: Math.max(right - left, 0), height: bottom - top };
  const area = svg("svg", box);
  picture.append(
    svg("rect", { ...box, class: "frame" }),
    area,
    svg("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, xLabel),
  );
  const point = ([time, value]) => `${x(time).toFixed(1)} ${y(value).toFixed(1)}`;
  const drawable = ([, value]) => Number.isFinite(value);
  const line = (kind, points) => {
    const d = points.map((p, k) =>
      drawable(p) ? (k && drawable(points[k - 1]) ? "L" : "M") + point(p) : "",
    );
    area.append(svg("path", { class: kind, d: d.join("") }));
  };
  const between = (kind, lower, upper) => {
    const outline = [...lower, ...[...upper].reverse()].filter(drawable).map(point);
    if (outline.length) area.append(svg("path", { class: kind, d: `M${outline.join("L")}Z` }));
  };
  return { picture, area, x, y, line, between };
}

function boundsChart(width, height) {
  const scaled = run.logarithmic ? Math.log10 : (value) => value;
  const [lower, upper] = [run.lower, run.upper].map((bound) =>
    Array.from(bound, (value, k) => [run.hours[k], scaled(value)]),
  );
  let [low, high] = [0, 1.05 * run.upper.at(-1) || 1];
  let marks = ticks(low, high, 8).map((v) => [
    v,
    v && v < 0.01 ? scientific(Number(v.toPrecision(3))) : number(v),
  ]);
  if (run.logarithmic) {
    low = Math.floor(lower.find(([, value]) => Number.isFinite(value))[1]);
    high = Math.ceil(upper.at(-1)[1]);
    marks = ticks(low, high, Math.min(high - low, 7)).map((v) => [v, scientific(10 ** v, 0)]);
  }
  const [xLabel, title] = ["mission time (h)", "Bounds on unreliability against time"];
  const chart = frame(width, height, { end: run.hours.at(-1), low, high, marks, xLabel, title });
  chart.between("gap", lower, upper);
  chart.line("signal", lower);
  chart.line("upper", upper);
  return chart.picture;
}

// The samples of metric k's signal (0) or reference (1) in a single point of failure.
function curve(row, k, which) {
  const kept = run.responses.length;
  const samples = run.curves.length / (2 * run.metrics.length * kept);
  const start = ((2 * k + which) * kept + run.responses.indexOf(row)) * samples;
  return run.curves.subarray(start, start + samples);
}

// The metric that was missed first or, after an overflow, one whose signal shows it.
function culprit(row) {
  if (run.missed[row] >= 0) return run.missed[row];
  return Math.max(
    run.metrics.findIndex((_, k) => !curve(row, k, 0).every(Number.isFinite)),
    0,
  );
}

function responseChart(row, k, width, height) {
  const [metric, place] = [run.metrics[k], run.responses.indexOf(row)];
  const samples = curve(row, k, 0).length;
  const [signal, reference] = [0, 1].map((which) =>
    Array.from(curve(row, k, which), (value, n) => [
      (run.window * n) / Math.max(samples - 1, 1),
      value,
    ]),
  );
  const [low, high] = run.ranges.subarray(2 * (place * run.metrics.length + k));
  const marks = ticks(low, high, (height - 40) / 20).map((value) => [value, number(value, 12)]);
  const title = `${metric.signal}${metric.centre && metric.unit && ` (${metric.unit})`}`;
  const chart = frame(width, height, {
    end: run.window,
    low,
    high,
    marks,
    xLabel: `${title} against time (s)`,
    title,
  });

  const [injection, limit] = [injectionOf(row), run.limits[k * run.size + row]];
  if (metric.centre && Number.isFinite(limit)) {
    const judged = reference.filter(([time]) => time >= injection);
    const edge = (shift) =>
      judged.map(([time, value]) => [time, (metric.centre === "zero" ? 0 : value) + shift]);
    chart.between("band", edge(-limit), edge(limit));
  }
  chart.line("signal", signal);
  chart.line("reference", reference);
  chart.line("injection", [
    [injection, low],
    [injection, high],
  ]);
  const missed = injection + run.missedAfter[row];
  if (run.missed[row] === k && Number.isFinite(missed))
    chart.line("miss", [
      [missed, low],
      [missed, high],
    ]);

  const finite = signal.map(([, value]) => value).filter(Number.isFinite);
  const beyond = finite
    .filter((value) => value < low || value > high)
    .sort((a, b) => Math.abs(b) - Math.abs(a));
  const notes = [
    beyond.length && `off the scale: ${number(beyond[0], 3)}`,
    finite.length < samples && "overflow or NaN",
  ];
  const y = signal[0][1] > (low + high) / 2 ? chart.y(low) - 6 : 13;
  chart.area.append(svg("text", { class: "alert", x: 5, y }, notes.filter(Boolean).join("; ")));
  return chart.picture;
}
