// The columns that the tables of sets choose from.

const numeric = (label, key, format, more = {}) =>
  ({ label, key: (row) => key(row) ?? NaN, show: (row) => (key(row) === null ? "" : format(key(row), row)), class: "number", direction: -1, ...more });
const ARROWS = { up: "\u202f\u2191", down: "\u202f\u2193" };
const arrowed = (name, way) => [html("span", { class: way }, `${shortened(name, 24)}${ARROWS[way]}`), " "];

function leadingFeatures(row) {
  const { tops, features, t, hasParts } = state.contrast;
  if (row.restsOn) return html("span", { class: "lone" }, `rests on ${shortened(row.restsOn, 24)} alone`);
  const first = Array.from(tops[row.set].slice(0, DATA.isOfImages ? 2 : 3));
  if (hasParts) return first.map((feature) => shortened(features[feature], 24)).join(", ");
  return first.map((feature) => arrowed(features[feature], t[feature] < 0 ? "down" : "up"));
}

function atLeast(count, row) {
  if (!count) return html("span", { class: "id" }, html("span", { class: "wide" }, "no bound, "), html("span", { class: "narrow" }, "? "), `of ${formatCount(row.size)}`);
  const words = [html("span", { class: "wide" }, "at least "), html("span", { class: "narrow" }, "\u2265\u202f")];
  return html("span", {}, words, `${formatCount(count)} of ${formatCount(row.size)}`);
}

const COLUMNS = {
  id: { label: "Id", key: (row) => (DATA.isOfImages ? Number(row.id) : row.id), show: (row) => row.id, class: "id wide" },
  name: { label: "Name", key: (row) => row.name.toLowerCase(), show: (row) => html("button", {}, row.name.split(/(?<=_)/).map((part) => [part, html("wbr")])), class: "name" },
  sets: numeric(DATA.noun === "set" ? "Sets" : "Regions", (row) => row.themeSize, formatCount, { class: "number wide" }),
  size: numeric("Size", (row) => row.size, formatCount, { class: "number wide" }),
  p: numeric("p", (row) => row.logP, formatP, { direction: 1, class: "number wide" }),
  adjusted: numeric("Adj. p", (row) => row.logAdjusted, formatP, { direction: 1, isDefault: true }),
  differing: numeric("Differing", (row) => row.atLeast, atLeast),
  share: numeric("Differing", (row) => row.atLeast / row.size, (_, row) => atLeast(row.atLeast, row), { isDefault: true }),
  effect: numeric("Effect", (row) => row.effect, (value) => value.toFixed(2), { class: "number wide" }),
  z: numeric("Enrich. z", (row) => row.z, (z, row) => html("span", { class: row.way ? `enriched ${row.way}` : false }, signed(z.toFixed(1))), { class: "number wide" }),
  part: { label: "In", key: (row) => row.part, show: (row) => row.part },
  leading: { label: `Leading ${DATA.units}`, show: leadingFeatures, class: "wide" },
  enrichedSets: numeric("Sets", (row) => row.enrichedThemeSize, formatCount, { class: "number wide" }),
  enrichedAdjusted: numeric("Adj. p", (row) => row.logEnriched, (logP, row) => `${row.isAtFloor ? "\u2264\u202f" : ""}${formatP(logP)}`, { direction: 1, isDefault: true }),
  enrichedDiffering: numeric("Differing", (row) => row.atLeast, atLeast, { class: "number wide" }),
  enrichedLeading: { label: `Leading ${DATA.units}`, show: (row) => row.leading.map(([name, way]) => arrowed(name, way)), class: "wide leading" },
};

COLUMNS.enrichedOnly = COLUMNS.enrichedAdjusted;

function pick(names) {
  const lacking = { part: !state.contrast.hasParts, id: !DATA.names.some(Boolean), differing: !DATA.hasAnswers || !DATA.hasP, p: !DATA.hasP, adjusted: !DATA.hasP, enrichedDiffering: !DATA.hasP, enrichedOnly: DATA.hasP, effect: DATA.isRanked, z: !state.rows.some((row) => Number.isFinite(row.z)) };
  return names.split(" ").filter((name) => name && !lacking[name]).map((name) => COLUMNS[name]);
}
