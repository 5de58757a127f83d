// One set: its leading features' contributions, beside a heat map of their values by group.

const HEAT_LIMIT = 2.5;

function heatColour(value) {
  const end = value < 0 ? [33, 102, 172] : [178, 24, 43];
  return blend([247, 247, 247], end, Math.min(Math.abs(value) / HEAT_LIMIT, 1));
}

function drawBars(contrast, top, total, { left, right, y, step }) {
  const values = top.map((feature) => contrast.t[feature]);
  const low = Math.min(0, ...values), high = Math.max(0, ...values);
  const x = (value) => left + ((value - low) / (high - low || 1)) * (right - 42 - left);
  const bottom = y(top.length), marks = [...new Set([low, 0, high])];
  return [
    values.map((t, place) => {
      const weight = top.weights?.[place] ?? 1, share = (100 * (weight * t) ** 2) / (total || 1), name = contrast.features[top[place]];
      const box = { x: x(Math.min(t, 0)), y: y(place) + 2, width: Math.abs(x(t) - x(0)), height: step - 4 };
      return [
        svg("text", { x: left - 8, y: y(place) + 13, "text-anchor": "end" }, shortened(name, 19), svg("title", {}, weight === 1 ? name : `${name}, weight ${formatNumber(weight)}`)),
        svg("rect", { ...box, fill: contrast.hasParts ? COLOURS.muted : t < 0 ? COLOURS.down : COLOURS.up, "fill-opacity": weight < 0 ? 0.4 : 1 }, svg("title", {}, `t = ${t}`)),
        svg("text", { x: right, y: y(place) + 13, "text-anchor": "end" }, `${share.toFixed(share < 10 ? 1 : 0)}%`),
      ];
    }),
    svg("path", { d: `M${x(0)},${y(0)}V${bottom}M${left},${bottom}H${x(high)}`, stroke: COLOURS.ink }),
    marks.filter((value) => value === 0 || Math.abs(x(value) - x(0)) > 22)
      .map((value) => svg("text", { x: x(value), y: bottom + 14, "text-anchor": "middle" }, value ? value.toFixed(1) : "0")),
    svg("text", { x: (left + x(high)) / 2, y: bottom + 32, "text-anchor": "middle" }, contrast.hasParts ? "Strength, as a t" : DATA.isRanked ? "Statistic" : "t statistic"),
    svg("text", { x: right, y: y(0) - 6, "text-anchor": "end" }, "Share of \u03a3t\u00b2"),
  ];
}

function drawHeat(contrast, top, { left, right, y, step }) {
  const { samples, groups, heat } = contrast, order = contrast.sizes.map(([group]) => group), gap = order.length > 10 ? 1 : 5;
  const width = (right - left - gap * (order.length - 1)) / samples.length, bottom = y(top.length), middle = (left + right) / 2;
  const x = (column) => left + column * width + gap * order.indexOf(groups[column]);
  const isFilled = (feature, column, cell = feature * samples.length + column) => contrast.isFilled[cell >> 3] & (128 >> cell % 8);
  const cells = top.map((feature, place) => samples.map((sample, column) => {
    const value = heat[feature * samples.length + column] / DATA.heatSteps;
    const box = { x: x(column), y: y(place), width, height: step, fill: Number.isNaN(value) ? "#ddd" : heatColour(value) };
    return svg("rect", box, svg("title", {}, isFilled(feature, column) ? `${sample}: filled` : sample));
  }));
  const dots = top.flatMap((feature, place) => samples.flatMap((_, column) => isFilled(feature, column)
    ? [svg("circle", { cx: x(column) + width / 2, cy: y(place) + step / 2, r: Math.min(2.5, width / 3), fill: "#fff", stroke: COLOURS.ink, "stroke-width": 0.6 })]
    : []));
  const names = contrast.sizes.map(([group, size]) => {
    const start = x(groups.indexOf(group)), end = x(groups.lastIndexOf(group)) + width;
    const room = Math.floor((end - start) / 7), isRoomy = room >= 10 || order.length <= 2;
    const label = isRoomy ? `${shortened(group, Math.max(room - 6, 4))} (${formatCount(size)})` : room > 1 ? shortened(group, room) : "";
    return svg("text", { x: (start + end) / 2, y: y(0) - 6, "text-anchor": "middle" }, label, svg("title", {}, group));
  });
  const scale = Array.from({ length: 21 }, (_, place) =>
    svg("rect", { x: middle - 52.5 + 5 * place, y: bottom + 7, width: 5, height: 9, fill: heatColour((place / 10 - 1) * HEAT_LIMIT) }));
  return [
    svg("g", { "shape-rendering": "crispEdges", class: "heat" }, cells),
    svg("g", { class: "filled", "pointer-events": "none" }, dots),
    svg("g", { "shape-rendering": "crispEdges" }, scale),
    names,
    svg("text", { x: middle - 57, y: bottom + 16, "text-anchor": "end" }, `\u2212${HEAT_LIMIT}`),
    svg("text", { x: middle + 57, y: bottom + 16 }, `${HEAT_LIMIT}`),
    svg("text", { x: middle, y: bottom + 32, "text-anchor": "middle" }, `Standardised value${contrast.orderedBy ? `, in the order of ${shortened(contrast.orderedBy, 24)}` : ""}`),
  ];
}

function drawFeatures(contrast, set, width) {
  const top = Object.assign([...contrast.tops[set]], { weights: contrast.tops[set].weights }), step = 18, panel = top.length * step + 66;
  const longest = Math.min(Math.max(...top.map((feature) => contrast.features[feature].length)), 19);
  const left = 16 + (DATA.isOfImages ? 6.6 : 8.4) * longest, isNarrow = width < 640 && !DATA.isRanked, split = isNarrow || DATA.isRanked ? width - 2 : left + 0.34 * (width - left);
  const rowsFrom = (start) => ({ y: (place) => start + 24 + place * step, step });
  const labels = top.map((feature, place) =>
    svg("text", { x: left - 8, y: rowsFrom(panel).y(place) + 13, "text-anchor": "end" }, shortened(contrast.features[feature], 19)));
  return svg(
    "svg",
    { width, height: isNarrow ? 2 * panel : panel, role: "img", "aria-label": `Leading ${DATA.units}`, id: "drivers" },
    drawBars(contrast, top, contrast.totals[set], { left, right: split, ...rowsFrom(0) }),
    DATA.isRanked ? [] : drawHeat(contrast, top, { left: isNarrow ? left : split + 16, right: width - 2, ...rowsFrom(isNarrow ? panel : 0) }),
    isNarrow ? labels : [],
  );
}

function answerOnEnrichment(row, contrast) {
  if (!Number.isFinite(row.z)) return `Not tested: ${contrast.whyUntested}.`;
  const verdict = html("strong", { class: row.way ?? false }, row.way ? `Yes, ${row.way}${inPart(row.part)}.` : "No.");
  return [verdict, ` z = ${signed(row.z)}, adjusted p ${row.isAtFloor ? "\u2264" : "="} ${formatP(row.logEnriched)}. `];
}

function answersOnDifference(contrast, set) {
  return contrast.views.flatMap(({ columns }, test) => {
    const place = columns.set.indexOf(set), cell = (name) => columns[name][place];
    if (place < 0) return [];
    if (cell("logP") === null) return html("div", {}, "Not tested: the list has no p-values.");
    const facts = [`p = ${formatP(cell("logP"))}, adjusted ${formatP(cell("logAdjusted"))}`, cell("restsOn") && `it rests on ${cell("restsOn")} alone`, cell("note")];
    return html("div", {}, html("strong", {}, cell("significant") ? "Yes" : "Not significantly"), `, by ${DATA.tests[test]}: ${facts.filter(Boolean).join("; ")}. `);
  });
}

function answerOnAmount(row) {
  const mean = Number.isFinite(row.mean) && `mean difference ${signed(row.mean)}${inPart(row.part)}`;
  const listed = [mean, row.effect !== null && `effect ${row.effect.toFixed(2)}`, `standout ${signed(row.standout.toFixed(1))}`].filter(Boolean).join(", ");
  const sizes = `${listed[0].toUpperCase()}${listed.slice(1)}.`;
  if (!DATA.hasAnswers) return sizes;
  const bound = row.atLeast
    ? [html("strong", {}, `At least ${formatCount(row.atLeast)} of ${counted(row.size, DATA.unit)}`), `, with ${DATA.confidence} confidence`]
    : `No lower bound on how many ${DATA.units} differ`;
  return [bound, `. ${sizes}`];
}

function openDetail(row, contrast, showTheme) {
  const dialog = byId("detail"), body = byId("detail-body"), top = contrast.tops[row.set];
  const isWeighted = top.weights?.some((weight) => weight !== 1);
  const isCut = top.some((feature) => (feature + 1) * contrast.samples.length > contrast.heat.length);
  const toTheme = (column, size) => size > 1
    ? html("button", { class: "link", onclick: () => { dialog.close(); showTheme(column, row[column]); } }, `Its theme: ${counted(size, DATA.noun)}`)
    : [];
  const answer = (question, ...content) => [html("dt", {}, question), html("dd", {}, content)];
  const differences = answersOnDifference(contrast, row.set);
  fill(differences.at(-1), {}, [toTheme("theme", row.themeSize)]);
  byId("detail-name").textContent = row.name;
  body.replaceChildren(
    html("p", { class: "hint" }, `${DATA.descriptions[row.set]} ${row.id} in ${row.collection}: ${counted(row.size, DATA.unit)}. ${contrast.name}; ${contrast.direction}.`),
    html("dl", {},
      answer("Enriched?", answerOnEnrichment(row, contrast), toTheme("enrichedTheme", row.enrichedThemeSize)),
      answer("Differs?", differences),
      answer("How much?", answerOnAmount(row))),
  );
  dialog.showModal();
  const width = body.clientWidth - 16;
  body.append(
    ...(contrast.scores ? [html("h3", {}, DATA.survivalCaution ? "Survival by its score" : `${DATA.scoreName} by sample`), drawScores(contrast, row.set, width)] : []),
    html("h3", {}, `Its ${DATA.units} among all`),
    drawBarcode(contrast, row, width),
    html("h3", {}, `The ${counted(top.length, DATA.unit)} with the largest ${DATA.isRanked ? "|statistic|" : "|t|"}${isWeighted ? " times weight" : ""}`),
    top.weights?.some((weight) => weight < 0) ? html("p", { class: "hint" }, "Pale bars have a negative weight: they fall when the set is more active.") : "",
    row.filled ? html("p", { class: "hint" }, `${Math.max(Math.round(100 * row.filled), 1)}% of this set's values were missing and are filled. Dots mark them.`) : "",
    isCut ? html("p", { class: "hint" }, "Grey rows were left out to keep this page small; setsweep show draws them.") : "",
    drawFeatures(contrast, row.set, width),
  );
}
