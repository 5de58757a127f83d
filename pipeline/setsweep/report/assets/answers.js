// Drawings of the answers: the dot plot's rows, a set's barcode, and sets by contrasts.

// The dot plot is a column of the enriched sets' tables. These draw its axis and one of its rows.
function dotPlot(rows, width) {
  const reach = (sign) => largestOf(rows, (row) => sign * row.z, 0), low = -reach(-1), high = reach(1);
  const x = (z) => 12 + ((z - low) / (high - low || 1)) * (width - 24), largest = largestOf(rows, (row) => row.size, 1);
  const marks = ticks(Math.max(high, -low, 1), width < 200 ? 2 : 5).flatMap((z) => (z ? [-z, z] : 0)).filter((z) => z >= low && z <= high);
  return {
    axis: () => svg("svg", { width, height: 16, "aria-hidden": "true" }, marks.map((z) => caption(x(z), 12, signed(z)))),
    dot: (row) => svg(
      "svg",
      { width, height: 24, role: "img", "aria-label": `z = ${row.z}`, class: "dot" },
      svg("title", {}, `z = ${row.z}; ${counted(row.size, DATA.unit)}`),
      marks.map((z) => svg("path", { d: `M${x(z)},0v24`, stroke: z ? "#e8ecef" : COLOURS.ink })),
      svg("path", { d: `M${x(0)},12H${x(row.z)}`, stroke: COLOURS[row.leaning], opacity: 0.5 }),
      svg("circle", { cx: x(row.z), cy: 12, r: Math.max(9 * Math.sqrt(row.size / largest), 2.5), fill: row.way ? COLOURS[row.way] : "#fff", stroke: COLOURS[row.leaning] }),
    ),
  };
}

// How dense the set is along the ranking, as in report/barcode.py; 1 is an even spread.
function relativeDensity(members, bins) {
  const counts = new Array(bins).fill(0);
  for (const { place, weight } of members) counts[Math.floor((weight < 0 ? 1 - place : place) * bins)] += Math.abs(weight);
  const total = sum(counts) || 1;
  return counts.map((_, at) => {
    const weights = counts.map((_, other) => Math.exp(-(((other - at) / bins / DATA.barcode.bandwidth) ** 2) / 2));
    return (sum(weights.map((weight, other) => weight * counts[other])) / sum(weights)) * (bins / total);
  });
}

function drawBarcode(contrast, { set, part = "" }, width) {
  const { steps, statistic } = DATA.barcode ?? {};
  const members = DATA.barcode ? (DATA.members ??= unpacked(DATA.barcode.members))[set] : [];
  if (!members.length) return html("p", { class: "hint" }, "Its barcode was left out to keep this page small; setsweep show --barcode draws it.");
  const ranking = contrast.rankings.get(part), positions = decoded(ranking.positions, Uint16Array);
  const places = Array.from(members, (row, at) => ({ place: (positions[row] + 0.5) / steps, weight: members.weights?.[at] ?? 1 })).filter(({ place }) => place < 1);
  const left = 52, right = width - 4, x = (place) => left + place * (right - left);
  const density = relativeDensity(places, 200), peak = Math.max(2, ...density), curve = (value) => 58 - (value / peak) * 50;
  const reach = Math.max(...ranking.profile.map(Math.abs), 0.01), score = (t) => 128 - (t / reach) * 24;
  const path = (points) => `M${points.map((point) => point.map((value) => value.toFixed(1))).join("L")}`;
  const area = (way, clip) => {
    const edge = ranking.profile.map((t, place) => [x(place / (ranking.profile.length - 1)), score(clip(t, 0))]);
    return svg("path", { d: path([[left, score(0)], ...edge, [right, score(0)]]), fill: COLOURS[way], opacity: 0.6 });
  };
  // A bar a pixel, darker for more members. Those with negative weights have a lower row.
  const ink = Math.min(0.85, (0.6 * (right - left)) / places.length), isSigned = places.some(({ weight }) => weight < 0);
  const barsOf = (sign, y, height) => [...tally(places.filter(({ weight }) => sign * weight > 0).map(({ place }) => Math.round(x(place))))].map(([at, count]) =>
    svg("rect", { x: at - 0.5, y, width: 1, height, fill: at < x(ranking.shareDown) ? COLOURS.down : COLOURS.up, opacity: 1 - (1 - ink) ** count }));
  const bars = isSigned ? [barsOf(1, 64, 15), barsOf(-1, 81, 15), caption(left - 6, 76, "+", "end"), caption(left - 6, 93, "\u2212", "end")] : barsOf(1, 64, 32);
  const side = (way) => shortened(contrast.sides[way] + inPart(part), Math.floor((right - left) / 15));
  return svg(
    "svg",
    { width, height: 176, role: "img", "aria-label": `The ${DATA.noun}'s ${DATA.units} among all`, id: "barcode" },
    svg("path", { d: `M${left},${curve(1)}H${right}`, stroke: COLOURS.muted, "stroke-dasharray": "4 3" }),
    svg("path", { d: path(density.map((value, bin) => [x((bin + 0.5) / density.length), curve(value)])), stroke: COLOURS.ink, "stroke-width": 1.5, fill: "none" }),
    [1, Math.floor(peak)].filter((value) => value === 1 || curve(1) - curve(value) > 11).map((value) => caption(left - 6, curve(value) + 4, String(value), "end")),
    upright(12, 32, "Density"),
    svg("g", { "shape-rendering": "crispEdges", class: "bars" }, bars),
    area("down", Math.min),
    area("up", Math.max),
    [-reach, reach].map((t) => caption(left - 6, score(t) + 4, signed(Number(t.toPrecision(2))), "end")),
    upright(12, score(0), DATA.isRanked ? "" : "t"),
    caption(left + 8, 120, side("down"), "start"),
    caption(right - 8, 146, side("up"), "end"),
    caption((left + right) / 2, 170, `${counted(ranking.ranked, DATA.unit)}, ranked by ${statistic}`),
  );
}

function drawAcross(host, across, open) {
  const meanings = ["", "differs", "enriched"], shade = (share) => heatColour(share * HEAT_LIMIT);
  const cell = (set, share, mark, column) => {
    if (share === null) return html("td", { class: "untested", title: "no value" }, mark ? "\u25cb" : "");
    const title = [`${DATA.contrasts[column]}: ${formatNumber(share * across.limit)}`, meanings[mark]].filter(Boolean).join(", ");
    const style = `background: ${shade(share)}; color: ${Math.abs(share) > 0.6 ? "#fff" : "inherit"}`;
    return html("td", { style, title, onclick: () => open(set, column) }, ["", "\u25cb", "\u25cf"][mark]);
  };
  const [heading, names] = across.names;
  const isCrowded = DATA.contrasts.length > 8 || host.clientWidth < 700;
  const head = html("tr", {}, html("th", { class: "corner" }, heading), names.map((name) => html("th", { title: name }, html("span", {}, shortened(name, 44)))));
  const body = across.sets.map((set, line) => html("tr", {},
    html("th", { title: nameOf(set) }, shortened(nameOf(set), host.clientWidth < 700 ? 26 : 64)),
    across.shades[line].map((share, column) => cell(set, share, across.marks[line][column], column))));
  const ramp = html("span", { class: "ramp", style: `background: linear-gradient(90deg, ${[-1, 0, 1].map(shade)})` });
  const marks = across.marks.flat().includes(2) ? "\u25cf enriched, \u25cb differs" : "\u25cb differs";
  host.replaceChildren(
    html("p", { class: "hint" }, `${across.measure}: ${signed(-across.limit)} `, ramp, ` ${across.limit}; ${marks}; grey has no value. Each comparison's first themes are shown. Choose a cell to open it.`),
    html("div", { class: "scroll" }, html("table", { class: isCrowded && "crowded" }, html("thead", {}, head), html("tbody", {}, body))),
  );
}
