// Kaplan-Meier curves of the samples above one set's median score, and of the rest.

function kaplanMeier(samples) {
  const ordered = [...samples].sort((a, b) => a.time - b.time || b.isEvent - a.isEvent);
  let share = 1;
  return ordered.map((sample, place) => ({ ...sample, share: (share *= 1 - sample.isEvent / (ordered.length - place)) }));
}

function drawSurvival(contrast, scores, width) {
  const samples = Array.from(scores, (score, at) => ({ score, time: contrast.outcomes[at], isEvent: contrast.scores.groups[at] === "event" }));
  const median = [...scores].sort((a, b) => a - b)[(scores.length - 1) >> 1], last = Math.max(...contrast.outcomes);
  const left = 56, right = Math.min(width - 24, left + 560), bottom = 210;
  const x = (time) => left + (time / last) * (right - left), y = (share) => bottom - share * (bottom - 30);
  const curve = (name, place, half) => {
    const steps = kaplanMeier(half), colour = [COLOURS.up, COLOURS.down][place];
    const line = steps.map(({ time, share }) => `H${x(time)}V${y(share)}`).join("");
    const censored = steps.filter(({ isEvent }) => !isEvent).map(({ time, share }) => `M${x(time)},${y(share) - 3}v6`).join("");
    const label = `${name} score (${counted(half.filter(({ isEvent }) => isEvent).length, "event")} in ${formatCount(half.length)})`;
    return [
      svg("path", { d: `M${x(0)},${y(1)}${line}`, stroke: colour, fill: "none", "stroke-width": 1.6, class: "curve" }),
      svg("path", { d: censored, stroke: colour }),
      svg("text", { x: right, y: 12 + 15 * place, "text-anchor": "end", style: `fill: ${colour}` }, label),
    ];
  };
  return svg(
    "svg",
    { width, height: bottom + 36, role: "img", "aria-label": "Kaplan-Meier curves by score", id: "scores" },
    svg("path", { d: `M${left},${y(1)}V${bottom}H${right}`, stroke: COLOURS.muted, fill: "none" }),
    ticks(last, 5).map((time) => caption(x(time), bottom + 15, formatNumber(time))),
    [0, 0.5, 1].map((share) => caption(left - 6, y(share) + 4, `${100 * share}%`, "end")),
    caption((left + right) / 2, bottom + 30, shortened(contrast.orderedBy, 40)),
    upright(12, y(0.5), "Without an event"),
    curve("high", 0, samples.filter(({ score }) => score > median)),
    curve("low", 1, samples.filter(({ score }) => score <= median)),
  );
}
