// Draws each ratio as a bar from 1, on a log scale, so that twice as fast and twice as slow look alike.
const COLOURS = {
  node20: "#8fbf7f",
  node: "#2e7d32",
  deno: "#3565b0",
  bun: "#d98324",
};
const TICKS = [0.25, 0.5, 1, 2, 4, 8];
const [WIDTH, LEFT, TOP, ROW, GAP] = [880, 230, 70, 13, 10];

const x = (ratio) => Math.round(LEFT + 40 + 100 * Math.log2(Math.min(10, Math.max(0.2, ratio)) / TICKS[0]));
const text = (left, top, content, attributes = "") => `<text x="${left}" y="${top}" ${attributes}>${content}</text>`;

export function drawChart(results, runtimeNames) {
  const bars = [];
  let y = TOP;
  for (const [i, { title, runtime, ratio, peerName }] of results.entries()) {
    if (title !== results[i - 1]?.title) {
      bars.push(text(12, (y += GAP) + 10, title, 'font-size="12"'));
    }
    const [from, to] = [x(Math.min(1, ratio.median)), x(Math.max(1, ratio.median))];
    bars.push(
      `<rect x="${from}" y="${y}" width="${Math.max(1, to - from)}" height="${ROW - 2}" fill="${COLOURS[runtime]}"/>`,
      text(to + 5, y + 9, `${ratio.median.toFixed(2)}× ${peerName}`, 'font-size="10"'),
    );
    y += ROW;
  }
  const grid = TICKS.flatMap((
    tick,
  ) => [
    `<path d="M${x(tick)} ${TOP}V${y + 4}" stroke="${tick === 1 ? "#333" : "#e4e4e4"}"/>`,
    text(x(tick), TOP - 6, `${tick}×`, 'font-size="11" text-anchor="middle"'),
  ]);
  const legend = Object.entries(runtimeNames).flatMap((
    [runtime, name],
    i,
  ) => [
    `<rect x="${12 + i * 80}" y="33" width="10" height="10" fill="${COLOURS[runtime]}"/>`,
    text(26 + i * 80, 42, name, 'font-size="11"'),
  ]);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y + 16}" font-family="sans-serif" fill="#222">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(
      12,
      22,
      "The peer's cost over netkit's: to the right of 1×, netkit is faster",
      'font-size="14" font-weight="bold"',
    ),
    ...legend,
    ...grid,
    ...bars,
    "</svg>\n",
  ].join("\n");
}
