// One set's score in each sample: a row of dots for each group, or dots against the outcome.

function drawScores(contrast, set, width) {
  const { samples, groups, steps, low, high } = contrast.scores, place = contrast.order.indexOf(set);
  const bytes = decoded(steps, Uint8Array).subarray(place * samples.length, (place + 1) * samples.length);
  if (!bytes.length) return html("p", { class: "hint" }, "Its scores were left out to keep this page small; setsweep show --scores draws them.");
  if (DATA.survivalCaution) return html("div", {}, html("p", { class: "hint" }, DATA.survivalCaution), drawSurvival(contrast, bytes, width));
  const range = [low, high].map((each) => unpacked(each)[place]), names = [...new Set(groups)], { outcomes } = contrast;
  const shares = Array.from(bytes, (step) => step / 255), left = outcomes ? 64 : Math.min(170, width / 3), right = Math.min(width - 24, left + 560);
  const bottom = outcomes ? 190 : 10 + 30 * names.length, across = (share) => left + 10 + share * (right - left - 20);
  const ends = outcomes && [Math.min(...outcomes), Math.max(...outcomes)], upward = (share) => bottom - 10 - share * (bottom - 20);
  const middle = (name) => 22 + 30 * names.indexOf(name);
  const position = (at) => outcomes
    ? { cx: across((outcomes[at] - ends[0]) / (ends[1] - ends[0] || 1)), cy: upward(shares[at]) }
    : { cx: across(shares[at]), cy: middle(groups[at]) + 16 * (((at * 0.618) % 1) - 0.5) };
  const dots = samples.map((sample, at) => svg(
    "circle",
    { ...position(at), r: samples.length > 100 ? 2.4 : 3.6, fill: PALETTE[names.indexOf(groups[at]) % PALETTE.length], opacity: 0.75 },
    svg("title", {}, `${sample} (${groups[at]}): ${formatNumber(range[0] + shares[at] * (range[1] - range[0]))}`)));
  const labelled = (name) => {
    const members = shares.filter((_, at) => groups[at] === name), mean = across(sum(members) / members.length);
    return [caption(left - 8, middle(name) + 4, shortened(name, Math.floor(left / 8)), "end"), svg("path", { d: `M${mean},${middle(name) - 12}v24`, stroke: COLOURS.ink })];
  };
  return svg(
    "svg",
    { width, height: bottom + 36, role: "img", "aria-label": `${DATA.scoreName} by sample`, id: "scores" },
    svg("path", { d: `M${left},4V${bottom}H${right}`, stroke: COLOURS.muted, fill: "none" }),
    (ends || range).map((value, share) => caption(across(share), bottom + 15, formatNumber(value))),
    caption((left + right) / 2, bottom + 30, outcomes ? shortened(contrast.orderedBy, 40) : `${DATA.scoreName}, with each group's mean`),
    outcomes ? [range.map((value, share) => caption(left - 6, upward(share) + 4, formatNumber(value), "end")), upright(12, bottom / 2, DATA.scoreName)] : names.map(labelled),
    dots,
  );
}
