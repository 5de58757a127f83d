// The check of the samples: small panels in one row.

const PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#222222", "#8c6d31"];
const PANEL = { width: 214, height: 128, left: 36, right: 208, top: 8, bottom: 110 };
const MOST_IN_KEY = 8;

// A colour for each sample, and the key that explains them.
function colouring(cells) {
  const entry = (colour, label) => [html("span", { class: "key", title: label }, html("span", { style: `color: ${colour}` }, "\u25cf"), `\u202f${shortened(label, 18)}`), " "];
  if (typeof cells[0] === "number") {
    const low = Math.min(...cells), high = Math.max(...cells);
    const shade = (value) => blend([240, 200, 60], [60, 20, 110], (value - low) / (high - low || 1));
    return { colours: cells.map(shade), key: [low, high].map((value) => entry(shade(value), formatNumber(value))) };
  }
  const levels = [...new Set(cells)].sort(), numbers = new Map(levels.map((level, number) => [level, number]));
  const colour = (level) => PALETTE[numbers.get(level) % PALETTE.length];
  return { colours: cells.map(colour), key: levels.length > MOST_IN_KEY ? `${formatCount(levels.length)} levels` : levels.map((level) => entry(colour(level), level)) };
}

function samplePanel(samples, { title, key, colours, xs, ys, yRange, xLabel, yLabel, marks = [], describe }) {
  const { width, height, left, right, top, bottom } = PANEL;
  const scale = ([low, high], from, to) => (value) => from + (high > low ? (value - low) / (high - low) : 0.5) * (to - from);
  const range = (values) => [Math.min(...values), Math.max(...values)];
  const x = scale(range(xs), left + 8, right - 4), y = yRange ? scale(yRange, bottom, top) : scale(range(ys), bottom - 8, top);
  const r = xs.length > 300 ? 1.5 : xs.length > 30 ? 2.6 : 4;
  const dots = xs.map((_, place) => ys[place] === null ? [] : [
    samples.isFar[place] ? svg("circle", { cx: x(xs[place]), cy: y(ys[place]), r: r + 2.5, fill: "none", stroke: COLOURS.ink, class: "far" }) : [],
    svg("circle", { cx: x(xs[place]), cy: y(ys[place]), r, fill: colours[place], opacity: 0.85 }, svg("title", {}, `${samples.ids[place]}: ${describe(place)}`)),
  ]);
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
    svg("path", { d: `M${left},${top - 5}V${bottom}H${right + 4}`, stroke: COLOURS.muted, fill: "none" }),
    marks.map(([value, text]) => caption(left - 4, y(value) + 4, text, "end")),
    caption((left + right) / 2, height - 4, xLabel),
    yLabel ? upright(left - 8, (top + bottom) / 2, yLabel) : [],
    dots,
  );
  return html("figure", {}, picture, html("figcaption", {}, html("strong", {}, title), " ", key));
}

function drawSamples(host, samples) {
  const [xs, ys] = samples.components, groups = colouring(samples.columns[0][1]).colours;
  const [xLabel, yLabel] = samples.shares.map((share, place) => `PC${place + 1} (${Math.round(100 * share)}%)`);
  const components = samples.columns.map(([name, cells]) =>
    samplePanel(samples, { title: shortened(name, 24), ...colouring(cells), xs, ys, xLabel, yLabel, describe: (place) => cells[place] }));
  const strip = (title, key, values, format) => {
    if (!values?.some((value) => value)) return [];
    const largest = 1.08 * Math.max(...values), marks = ticks(largest, 5).map((value) => [value, format(value)]);
    const along = { xs: values.map((_, place) => place), xLabel: "Samples, by group" };
    return samplePanel(samples, { title, key, colours: groups, ...along, ys: values, yRange: [0, largest], marks, describe: (place) => format(values[place]) });
  };
  const compact = new Intl.NumberFormat("en-US", { notation: "compact" });
  fill(host, {}, [
    components,
    strip("Distance", "from its group", samples.distances, String),
    strip("Depth", "in reads", samples.depths, compact.format),
    strip("Missing", "values, of all features", samples.lacking, (value) => `${value}%`),
  ]);
}
