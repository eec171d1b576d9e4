"use strict";
// Draws the two crack faces at any load of a stored cycle. Between stored loads the gaps are interpolated.
(() => {
  const cycles = JSON.parse(document.getElementById("face-data").textContent);
  const [canvas, which, level, zoom, play, readout] = ["faces", "which", "level", "zoom", "play", "readout"].map(
    (id) => document.getElementById(id),
  );
  const pen = canvas.getContext("2d");
  const margin = 30;

  function gapsAt(cycle, load) {
    const above = cycle.loads.findIndex((stored) => stored >= load);
    const upper = above < 0 ? cycle.loads.length - 1 : Math.max(1, above);
    const share = (load - cycle.loads[upper - 1]) / (cycle.loads[upper] - cycle.loads[upper - 1] || 1);
    return cycle.gaps[upper].map((gap, node) => share * gap + (1 - share) * cycle.gaps[upper - 1][node]);
  }

  // In three dimensions the gaps are means, and the contact is that of the nearest stored load.
  function touchingAt(cycle, load, gaps, widest) {
    if (!cycle.touching) return gaps.map((gap) => gap <= 1e-9 * widest);
    const misses = cycle.loads.map((stored) => Math.abs(stored - load));
    return cycle.touching[misses.indexOf(Math.min(...misses))];
  }

  function draw() {
    const cycle = cycles[which.selectedIndex];
    const load = cycle.loads[0] + (1 - cycle.loads[0]) * Number(level.value);
    const gaps = gapsAt(cycle, load);
    const span = cycle.behind[0] * (Math.min(1, cycle.zone / cycle.behind[0]) ** Number(zoom.value));
    const first = Math.max(0, cycle.behind.findIndex((distance) => distance <= span) - 1);
    const widest = Math.max(...cycle.gaps.at(-1).slice(first)) || 1;
    const middle = canvas.height / 2;
    const x = (node) => (canvas.width - 2 * margin) * (1 - cycle.behind[node] / span);
    const y = (node) => ((middle - margin) * gaps[node]) / widest;

    pen.fillStyle = "#c9d3dc";
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.beginPath();
    for (let node = first; node < gaps.length; node++) pen.lineTo(x(node), middle - y(node));
    for (let node = gaps.length - 1; node >= first; node--) pen.lineTo(x(node), middle + y(node));
    pen.fillStyle = "#fff";
    pen.fill();
    pen.stroke();
    pen.fillStyle = "#d55e00";
    const touching = touchingAt(cycle, load, gaps, widest);
    for (let node = first; node < gaps.length - 1; node++) {
      if (!touching[node]) continue;
      const left = (x(Math.max(first, node - 1)) + x(node)) / 2;
      pen.fillRect(left, middle - 2, Math.max(2, (x(node) + x(node + 1)) / 2 - left), 4);
    }
    readout.textContent =
      `Load ${load.toFixed(2)} of the maximum. The view is ${span.toPrecision(3)} mm long, and the widest gap ` +
      `at maximum load is ${widest.toPrecision(3)} µm. Orange marks contact` +
      (cycle.touching ? " at any depth." : ".");
  }

  let timer = null;
  play.addEventListener("click", () => {
    clearInterval(timer);
    const began = performance.now();
    timer = timer ? null : setInterval(() => {
      level.value = (1 - Math.cos((performance.now() - began) / 700)) / 2;
      draw();
    }, 40);
    play.textContent = timer ? "Pause" : "Play";
  });
  for (const control of [which, level, zoom]) control.addEventListener("input", draw);
  which.selectedIndex = cycles.length - 1;
  draw();
})();
