// Reading the data. A comparison's section is parsed when it is first shown.

function decoded(base64, Type) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place += 1) bytes[place] = text.charCodeAt(place);
  return new Type(bytes.buffer);
}

// Any of the forms of report/packing.py.
function unpacked({ content, bits, scale, digits, texts, codes, sizes, weights }) {
  if (texts) return unpacked(codes).map((code) => texts[code]);
  if (digits) return Array.from(decoded(content, Float32Array), (value) => Number(value.toPrecision(digits)));
  if (sizes) {
    const flat = decoded(content, bits === 16 ? Uint16Array : Uint32Array);
    const flatWeights = weights && decoded(weights.content, Float32Array);
    let end = 0;
    return unpacked(sizes).map((size) => Object.assign(flat.subarray(end, (end += size)), { weights: flatWeights?.subarray(end - size, end) }));
  }
  const steps = decoded(content, { 8: Int8Array, 16: Int16Array, 32: Int32Array }[bits]);
  return Array.from(steps, (step) => (step === -(2 ** (bits - 1)) ? null : step / scale));
}

const [sharedSection, ...contrastSections] = document.querySelectorAll("script.data");
const DATA = JSON.parse(sharedSection.textContent);
const collections = unpacked(DATA.collections);
const featureNames = new Map(unpacked(DATA.featureRows).map((row, place) => [row, DATA.featureNames[place]]));
const parsedContrasts = [];
const nameOf = (set) => DATA.names[set] || DATA.ids[set];

function contrastAt(place) {
  if (!parsedContrasts[place]) {
    const section = JSON.parse(contrastSections[place].textContent), sets = unpacked(section.sets);
    const bySet = (values) => Object.fromEntries(sets.map((set, at) => [set, values[at]]));
    const columnsOf = (view) => Object.fromEntries(Object.entries(view.columns).map(([name, cells]) => [name, unpacked(cells)]));
    parsedContrasts[place] = {
      ...section,
      order: sets,
      features: unpacked(section.rows).map((row) => featureNames.get(row)),
      t: unpacked(section.t),
      tops: bySet(unpacked(section.tops)),
      totals: bySet(unpacked(section.totals).map(Math.exp)),
      heat: decoded(section.heat, Int8Array),
      isFilled: section.isFilled ? decoded(section.isFilled, Uint8Array) : [],
      rankings: new Map(section.rankings),
      views: section.views.map((view) => ({ ...view, columns: columnsOf(view) })),
    };
  }
  return parsedContrasts[place];
}

// Enrichment does not depend on the test, so a set that this one lacks is taken from another.
function enrichedRows(contrast, rows) {
  const inView = rows.filter((row) => row.way);
  if (inView.length === contrast.enriched.length) return inView;
  const all = [...contrast.views.flatMap((view) => rowsOf(contrast, view).filter((row) => row.way)), ...inView];
  return [...new Map(all.map((row) => [row.set, row])).values()];
}

function nearestRows(contrast, rows) {
  const inAnyView = (set) => contrast.views.flatMap((view) => rowsOf(contrast, view)).find((row) => row.set === set);
  return contrast.nearest.map(([set, leaning, leading], rank) => ({ ...(rows.find((row) => row.set === set) ?? inAnyView(set)), leaning, leading, rank }));
}

function rowsOf(contrast, { columns }) {
  const enrichedSizes = tally(contrast.enriched.map(([, , theme]) => theme));
  const enriched = new Map(contrast.enriched.map(([set, way, enrichedTheme, leading], enrichedRank) =>
    [set, { way, enrichedTheme, leading, enrichedRank, enrichedThemeSize: enrichedSizes.get(enrichedTheme) }]));
  return columns.set.map((set, rank) => {
    const row = { rank, id: DATA.ids[set], name: nameOf(set), collection: collections[set] };
    for (const name in columns) row[name] = columns[name][rank];
    return Object.assign(row, enriched.get(set));
  });
}
