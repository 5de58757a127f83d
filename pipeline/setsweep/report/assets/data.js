// Reading the data. A comparison's own part is parsed when it is first shown.

const [sharedPart, ...contrastParts] = document.querySelectorAll("script.data");
const DATA = JSON.parse(sharedPart.textContent);
const parsedContrasts = [];
const nameOf = (set) => DATA.names[set] || DATA.ids[set];

function decoded(base64, Type) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let place = 0; place < text.length; place += 1) bytes[place] = text.charCodeAt(place);
  return new Type(bytes.buffer);
}

function unpacked({ sizes, width, content }) {
  const flat = decoded(content, width === 2 ? Uint16Array : Uint32Array);
  let end = 0;
  return sizes.map((size) => flat.subarray(end, (end += size)));
}

function contrastAt(place) {
  if (!parsedContrasts[place]) {
    const own = JSON.parse(contrastParts[place].textContent);
    const arrays = { heat: decoded(own.heat, Int8Array), tops: unpacked(own.tops), positions: decoded(own.positions ?? "", Uint16Array) };
    parsedContrasts[place] = { ...own, ...arrays };
  }
  return parsedContrasts[place];
}

// Enrichment does not depend on the test, so a set that this one skipped is taken from another.
function enrichedRows(contrast, rows) {
  const own = rows.filter((row) => row.way);
  if (own.length === contrast.enriched.length) return own;
  const all = [...contrast.views.flatMap((view) => rowsOf(contrast, view).filter((row) => row.way)), ...own];
  return [...new Map(all.map((row) => [row.set, row])).values()];
}

function rowsOf(contrast, { columns }) {
  const sizes = tally(columns.theme), enrichedSizes = tally(contrast.enriched.map(([, , theme]) => theme));
  const enriched = new Map(contrast.enriched.map(([set, way, enrichedTheme, leading], enrichedRank) =>
    [set, { way, enrichedTheme, leading, enrichedRank, enrichedThemeSize: enrichedSizes.get(enrichedTheme) }]));
  return columns.set.map((set, rank) => {
    const row = { rank, id: DATA.ids[set], name: nameOf(set), collection: DATA.collections[DATA.collection[set]] };
    for (const name in columns) row[name] = columns[name][rank];
    row.themeSize = row.theme < 0 ? 0 : sizes.get(row.theme);
    return Object.assign(row, enriched.get(set));
  });
}
