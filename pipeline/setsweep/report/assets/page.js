// The page's state: which comparison and test are shown, and what the table is filtered by.

const state = { contrast: null, view: null, rows: [], theme: null, width: 0 };
const openRow = (row) => openDetail(row, state.contrast, showTheme);
const enrichedTables = { up: new PagedTable(byId("up"), 8, openRow), down: new PagedTable(byId("down"), 8, openRow) };
const themes = new PagedTable(byId("themes"), 15, openRow);
const sets = new PagedTable(byId("sets"), 25, openRow, { isCounted: true });

function filterSets() {
  const { tops, features } = state.contrast, { theme } = state;
  const [onlySignificant, onlyEnriched] = ["only-significant", "only-enriched"].map((id) => byId(id).checked);
  const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const text = (row) => (row.text ??= [row.id, row.name, DATA.descriptions[row.set], row.collection, ...Array.from(tops[row.set], (f) => features[f])].join("\n").toLowerCase());
  const fits = (row) => (row.significant || !onlySignificant) && (row.way || !onlyEnriched)
    && (!theme || row[theme.column] === theme.leader) && words.every((word) => text(row).includes(word));
  sets.show(state.rows.filter(fits), pick("id name size p adjusted differing effect z enrichedOnly part leading"));
  byId("clear-theme").hidden = !theme;
}

function showTheme(column, leader) {
  state.theme = { column, leader };
  byId("clear-theme").textContent = `Theme: ${shortened(nameOf(leader), 40)} \u00d7`;
  byId("search").value = "";
  filterSets();
  byId("all").scrollIntoView();
}

// Where none is enriched, the nearest sets are shown instead.
function showEnriched() {
  const { contrast, rows } = state, found = enrichedRows(contrast, rows);
  const leaders = found.length
    ? found.filter((row) => row.enrichedTheme === row.set).map((row) => ({ ...row, leaning: row.way, rank: row.enrichedRank }))
    : nearestRows(contrast, rows);
  const plot = dotPlot(leaders, state.width < 760 ? 110 : 250);
  const dots = { heading: () => ["Enrichment z", plot.axis()], show: plot.dot, class: "plot" };
  byId("enriched-hint").textContent = found.length
    ? `Sets that move up, or down, more than the other ${DATA.units}, each theme under its most significant set. A dot's area shows the set's size.`
    : contrast.noEnrichment;
  for (const [way, table] of Object.entries(enrichedTables)) {
    const shown = leaders.filter((row) => row.leaning === way), count = found.filter((row) => row.way === way).length;
    const grouping = shown.length < count ? ` in ${counted(shown.length, "theme")}` : "";
    const tally = count ? `${counted(count, "set")}${grouping}` : "the nearest, not significant";
    const name = { ...COLUMNS.name, key: null, label: html("span", { class: `side ${count ? way : "nearest"}` }, `${contrast.sides[way]}: ${tally}`) };
    table.host.hidden = !shown.length;
    table.show(shown, [name, dots, ...pick(`part enrichedAdjusted ${count ? "enrichedSets" : "size"} enrichedDiffering enrichedLeading`)]);
  }
}

function showDiffering() {
  const { contrast, rows, view } = state, { found, lone, themes: count } = view.counts;
  const changed = view.mostChanged.map((set, rank) => ({ ...rows.find((row) => row.set === set), rank }));
  const leaders = rows.filter((row) => row.theme === row.set), isGrouped = count !== null && count < found;
  const grouping = isGrouped ? ` in ${counted(count, "theme")}, each under its most significant ${DATA.noun}` : "";
  const resting = lone ? ` ${formatCount(lone)} of them rest${lone === 1 ? "s" : ""} on one ${DATA.unit}.` : "";
  const order = changed.length ? ` Listed are those with the largest share of differing ${DATA.units}.` : "";
  byId("most-differ").textContent = view.mostDiffer;
  byId("most-differ").hidden = !view.mostDiffer;
  byId("themes-hint").textContent = found
    ? `${counted(found, DATA.noun)}${grouping}.${resting}${order} Choose a row to see what drives it; ${contrast.direction}.`
    : `No ${DATA.noun} differs significantly. The table below lists those that were tested.`;
  byId("themes").hidden = !found;
  if (changed.length) themes.show(changed, pick("name share adjusted effect leading"));
  else themes.show(leaders, pick(`name ${isGrouped ? "sets" : ""} adjusted ${DATA.hasAnswers ? "differing" : "size"} effect leading`));
}

function openIn(set, column) {
  byId("contrast").selectedIndex = column;
  showView();
  openRow(state.rows.find((row) => row.set === set));
}

function drawToWidth() {
  state.width = window.innerWidth;
  showEnriched();
  if (DATA.across.length) drawAcross(byId("across"), DATA.across[byId("test").selectedIndex], openIn);
  if (!DATA.isRanked) drawEffects(byId("effects"), state.rows, openRow);
  if (DATA.hasP) drawHistogram(byId("histogram"), state.view.histogram, DATA.noun);
}

function showView() {
  const contrast = contrastAt(byId("contrast").selectedIndex), view = contrast.views[byId("test").selectedIndex];
  Object.assign(state, { contrast, view, rows: rowsOf(contrast, view), theme: null });
  byId("tested").textContent = `Tested: ${contrast.tested}; ${contrast.direction}.`;
  byId("cut").hidden = state.rows.length === view.counts.tested;
  byId("cut").textContent = `To keep this page small, it lists and plots the best ${formatCount(state.rows.length)} of this comparison's ${counted(view.counts.tested, DATA.noun)}. ${DATA.hasAllRows ? "All are in results.tsv" : "setsweep show gives any other"}.`;
  byId("brain").hidden = !view.slices;
  if (view.slices) byId("slices").src = `data:image/png;base64,${view.slices}`;
  byId("agreement-figure").hidden = DATA.tests.length < 2;
  drawAgreement(byId("agreement"), DATA.tests, contrast.shared);
  if (DATA.hasP) showDiffering();
  filterSets();
  drawToWidth();
}

fill(byId("contrast"), { onchange: showView }, DATA.contrasts.map((name) => html("option", {}, name)));
fill(byId("test"), { onchange: showView }, DATA.tests.map((test) => html("option", {}, test)));
byId("search").addEventListener("input", filterSets);
for (const id of ["only-significant", "only-enriched"]) byId(id).addEventListener("change", filterSets);
byId("clear-theme").addEventListener("click", () => { state.theme = null; filterSets(); });
window.addEventListener("resize", () => window.innerWidth !== state.width && drawToWidth());
if (DATA.samples) drawSamples(byId("sample-panels"), DATA.samples);
showView();
